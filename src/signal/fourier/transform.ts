/** The Fourier transform of checked values, of any length from 1 to `MAX_VALUES`. */
import { zeros, type Complex, type Samples } from '../values.js';
import { chirpPlan } from './chirp-plan.js';
import { isPowerOfTwo, powerPlan, rootsOfUnity, type Plan } from './plan.js';

export const NORMS = ['backward', 'forward', 'ortho'] as const;

/** Which of a pair of transforms divides by n: the inverse, the forward one, or each by √n. */
export type Norm = (typeof NORMS)[number];

export interface Direction {
  readonly isInverse: boolean;
  readonly norm: Norm;
}

export const FORWARD: Direction = { isInverse: false, norm: 'backward' };

/** Fills `out`, to whose length the samples are cut or padded with zeros. It may be the samples themselves. */
export function transform(samples: Samples, out: Complex, { isInverse, norm }: Direction): Complex {
  const n = out.re.length;
  const scale = norm === 'ortho' ? 1 / Math.sqrt(n) : isInverse === (norm === 'backward') ? 1 / n : 1;
  const { re, im } = samples;
  if (im) {
    // Swapping the parts before and after makes a transform its own inverse.
    if (isInverse) ofComplex({ re: im, im: re }, { re: out.im, im: out.re }, scale);
    else ofComplex({ re, im }, out, scale);
  } else {
    const imScale = isInverse ? -scale : scale;
    (n % 2 === 0 ? halfOfEven : halfOfOdd)(re, out, scale, imScale);
    mirror(out);
  }
  return out;
}

/** The transform of a matrix that lies row by row, `width` values to a row, cut or padded to `rows` by `columns`. */
export function transform2(
  samples: Samples,
  width: number,
  [rows, columns]: readonly [number, number],
  direction: Direction,
): Complex {
  const out = zeros(rows * columns);
  const rowOf = (values: Float64Array, row: number, length: number): Float64Array =>
    values.subarray(row * length, (row + 1) * length);
  for (let row = 0; row < Math.min(rows, samples.re.length / width); row++) {
    const from = { re: rowOf(samples.re, row, width), im: samples.im && rowOf(samples.im, row, width) };
    transform(from, { re: rowOf(out.re, row, columns), im: rowOf(out.im, row, columns) }, direction);
  }
  const line = zeros(rows);
  for (let column = 0; column < columns; column++) {
    for (let row = 0, at = column; row < rows; row++, at += columns) {
      line.re[row] = out.re[at];
      line.im[row] = out.im[at];
    }
    transform(line, line, direction);
    for (let row = 0, at = column; row < rows; row++, at += columns) {
      out.re[at] = line.re[row];
      out.im[at] = line.im[row];
    }
  }
  return out;
}

function planFor(n: number, lastFrequency = n - 1): Plan {
  return isPowerOfTwo(n) ? powerPlan(n) : chirpPlan(n, lastFrequency);
}

function ofComplex({ re, im }: Complex, out: Complex, scale: number): void {
  const n = out.re.length;
  const plan = planFor(n);
  const { input } = plan;
  const count = Math.min(n, re.length);
  for (let i = 0; i < count; i++) {
    input[2 * i] = re[i];
    input[2 * i + 1] = im[i];
  }
  input.fill(0, 2 * count);
  separate(plan.forward(), n, out, scale, scale);
}

/** The frequencies up to the middle, of an odd number of real values. */
function halfOfOdd(values: Float64Array, out: Complex, reScale: number, imScale: number): void {
  const n = out.re.length;
  const plan = planFor(n, n >> 1);
  const input = plan.input.fill(0);
  const count = Math.min(n, values.length);
  for (let i = 0; i < count; i++) input[2 * i] = values[i];
  separate(plan.forward(), (n + 1) / 2, out, reScale, imScale);
}

/** The same of an even number, which are transformed as half as many complex values and then told apart. */
function halfOfEven(values: Float64Array, { re, im }: Complex, reScale: number, imScale: number): void {
  const n = re.length;
  const half = n / 2;
  const roots = rootsOfUnity((half >> 1) + 1, n);
  const plan = planFor(half);
  plan.input.set(values.length > n ? values.subarray(0, n) : values);
  plan.input.fill(0, values.length);
  const z = plan.forward();
  re[0] = (z[0] + z[1]) * reScale;
  re[half] = (z[0] - z[1]) * reScale;
  im[0] = im[half] = 0;
  for (let k = 1, j = half - 1; k <= j; k++, j--) {
    // The spectra of the values at even places and of those at odd places, the second turned by k / n.
    const evenRe = (z[2 * k] + z[2 * j]) / 2;
    const evenIm = (z[2 * k + 1] - z[2 * j + 1]) / 2;
    const oddRe = (z[2 * k + 1] + z[2 * j + 1]) / 2;
    const oddIm = (z[2 * j] - z[2 * k]) / 2;
    const turnedRe = oddRe * roots[2 * k] - oddIm * roots[2 * k + 1];
    const turnedIm = oddRe * roots[2 * k + 1] + oddIm * roots[2 * k];
    re[k] = (evenRe + turnedRe) * reScale;
    im[k] = (evenIm + turnedIm) * imScale + 0;
    re[j] = (evenRe - turnedRe) * reScale;
    im[j] = (turnedIm - evenIm) * imScale + 0;
  }
}

/** Adding 0 turns -0 into 0, here and elsewhere: the sign would show in print, and in a phase. */
function separate(pairs: Float64Array, count: number, { re, im }: Complex, reScale: number, imScale: number): void {
  for (let k = 0; k < count; k++) {
    re[k] = pairs[2 * k] * reScale + 0;
    im[k] = pairs[2 * k + 1] * imScale + 0;
  }
}

/** The upper half of the spectrum of real values is the conjugate of the lower. */
function mirror({ re, im }: Complex): void {
  for (let k = 1, j = re.length - 1; k < j; k++, j--) {
    re[j] = re[k];
    im[j] = 0 - im[k];
  }
}
