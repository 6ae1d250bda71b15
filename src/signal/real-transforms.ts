/** The transforms from real values to real values: cosine, sine and wavelet. */
import { within } from '../base/errors.js';
import { rootsOfUnity } from './fourier/plan.js';
import { FORWARD, transform } from './fourier/transform.js';
import { zeros, invalid, readVector, type Vector } from './values.js';

/** The orthonormal DCT-II of a vector of any length, in O(n log n). */
export function dct(x: Vector): Float64Array {
  const values = within('dct', () => readVector('x', x));
  const n = values.length;
  // Makhoul's order, the even places upwards and then the odd ones downwards, needs no padding.
  const result = new Float64Array(n);
  for (let i = 0; i < n; i++) result[i & 1 ? n - 1 - (i >> 1) : i >> 1] = values[i];
  const { re, im } = transform({ re: result }, zeros(n), FORWARD);
  const roots = rootsOfUnity(n, 4 * n);
  const scale = Math.sqrt(2 / n);
  result[0] = re[0] / Math.sqrt(n);
  for (let k = 1; k < n; k++) result[k] = (re[k] * roots[2 * k] - im[k] * roots[2 * k + 1]) * scale;
  return result;
}

/** The unscaled DST-I of a vector of any length, in O(n log n). Done twice, it multiplies by `2(n + 1)`. */
export function dst(x: Vector): Float64Array {
  const values = within('dst', () => readVector('x', x));
  const n = values.length;
  const period = 2 * (n + 1);
  // The negated odd extension, whose spectrum is i times the result.
  const extended = new Float64Array(period);
  for (let i = 1; i <= n; i++) {
    extended[i] = -values[i - 1];
    extended[period - i] = values[i - 1];
  }
  return transform({ re: extended }, zeros(period), FORWARD).im.slice(1, n + 1);
}

/** A row of `dwt`. */
export interface WaveletCoefficients {
  /** The approximation: the sum of two neighbours, over √2. */
  cA: number;
  /** The detail: their difference, over √2. */
  cD: number;
}

/** One level of the Haar wavelet transform: a row for each two values. An odd length repeats its last value. */
export function dwt(x: Vector): WaveletCoefficients[] {
  const values = within('dwt', () => readVector('x', x));
  const details = haar(values, -1);
  return Array.from(haar(values, 1), (cA, i) => ({ cA, cD: details[i] }));
}

/** The inverse of `dwt`, from its two columns. The result is twice as long as each. */
export function idwt(cA: Vector, cD: Vector): Float64Array {
  return within('idwt', () => {
    const [sums, details] = [readVector('cA', cA), readVector('cD', cD)];
    if (sums.length !== details.length) throw invalid(`cA has ${sums.length} values, but cD has ${details.length}`);
    const values = new Float64Array(2 * sums.length);
    for (let i = 0; i < sums.length; i++) {
      values[2 * i] = (sums[i] + details[i]) / Math.SQRT2;
      values[2 * i + 1] = (sums[i] - details[i]) / Math.SQRT2;
    }
    return values;
  });
}

/** The approximations for a sign of 1, and the details for -1. */
export function haar(values: Float64Array, sign: 1 | -1): Float64Array {
  const last = values.length - 1;
  const result = new Float64Array((last >> 1) + 1);
  for (let i = 0; i < result.length; i++) {
    result[i] = (values[2 * i] + sign * values[Math.min(2 * i + 1, last)]) / Math.SQRT2;
  }
  return result;
}
