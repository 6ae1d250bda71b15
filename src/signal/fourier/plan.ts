/** A plan holds the tables and the working memory for the transform of one length. Nothing here checks its input. */
import { createRequire } from 'node:module';
import type FFT from 'fft.js';
import { cached, type Sized } from './cache.js';

/** Complex numbers lie in an array as real part, imaginary part, real part, and so on. */
export interface Plan extends Sized {
  /** Room for the caller to lay out the input. */
  readonly input: Float64Array;
  /** The forward transform of `input`, unscaled. It is valid until any plan is next used. */
  forward(): Float64Array;
}

/** Beyond it the table of fft.js no longer fits one of V8's fast arrays. */
export const LARGEST_POWER = 2 ** 24;

export function isPowerOfTwo(n: number): boolean {
  return (n & (n - 1)) === 0;
}

export function powerOfTwoFrom(n: number): number {
  return n <= 1 ? 1 : 2 ** (32 - Math.clz32(n - 1));
}

export function powerPlan(n: number): Plan {
  return cached(`power ${n}`, () => new PowerPlan(n));
}

class PowerPlan implements Plan {
  readonly input: Float64Array;
  readonly byteLength: number;
  private readonly output: Float64Array;
  /** A single value is its own transform, and fft.js refuses it. */
  private readonly library: FFT | undefined;

  constructor(n: number) {
    this.input = new Float64Array(2 * n);
    this.output = n > 1 ? new Float64Array(2 * n) : this.input;
    // Formulas can call `fft`, and the root of the package must not load the library for those that do not.
    const Library = createRequire(import.meta.url)('fft.js') as typeof FFT;
    this.library = n > 1 ? new Library(n) : undefined;
    this.byteLength = 56 * n;
  }

  forward(): Float64Array {
    this.library?.transform(this.output, this.input);
    return this.output;
  }
}

/** `exp(-2πi k / period)` for each k below `count`. */
export function rootsOfUnity(count: number, period: number): Float64Array {
  return cached(`roots ${count} ${period}`, () => rootsAt(count, period, (k) => k));
}

/** `exp(-2πi steps(k) / period)` for each k below `count`. Whole turns are taken off in integers, which is exact. */
export function rootsAt(count: number, period: number, steps: (k: number) => number): Float64Array {
  const roots = new Float64Array(2 * count);
  for (let k = 0; k < count; k++) {
    // The nearest quarter turn is made by swapping and negating, so the angle that is left is small.
    const quarters = 4 * (steps(k) % period);
    const whole = Math.round(quarters / period);
    const angle = (Math.PI * (quarters - whole * period)) / (2 * period);
    const cos = Math.cos(angle);
    const sin = Math.sin(angle);
    const sign = whole & 2 ? -1 : 1;
    roots[2 * k] = sign * (whole & 1 ? -sin : cos);
    roots[2 * k + 1] = -sign * (whole & 1 ? cos : sin);
  }
  return roots;
}

/** Adds the products of two complex arrays, element by element, to `sum`. */
export function addProducts(sum: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < sum.length; i += 2) {
    sum[i] += a[i] * b[i] - a[i + 1] * b[i + 1];
    sum[i + 1] += a[i] * b[i + 1] + a[i + 1] * b[i];
  }
}
