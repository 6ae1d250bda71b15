/**
 * Bluestein's transform of any length. With the chirp `w[k] = exp(-πi k² / n)`, `X[k] / w[k]` is the convolution of
 * `x w` with `1 / w`, and transforms of a power of two compute that.
 *
 * The usual form pads to the power of two above `2n`, which for 65,537 is 262,144. Here the input is cut into parts
 * whose convolutions add up, so a length just above a power of two costs one more transform, not a doubling.
 */
import { cached } from './cache.js';
import { addProducts, LARGEST_POWER, powerOfTwoFrom, powerPlan, rootsAt, type Plan } from './plan.js';

/** Its result holds only the frequencies from 0 to `last`. */
export function chirpPlan(n: number, last: number): Plan {
  return cached(`chirp ${n} ${last}`, () => new ChirpPlan(n, last));
}

/** A cyclic convolution of `size` gives `last` right values from a part of `size - last + 1`. */
function cheapestSize(n: number, last: number): number {
  const transforms = (size: number): number => Math.ceil(n / (size - last + 1)) + 1;
  let size = powerOfTwoFrom(last);
  while (size < LARGEST_POWER && 2 * transforms(2 * size) < transforms(size)) size *= 2;
  return size;
}

/** Adds every other value in `[start, end)`. Halving keeps the rounding as small as that of the other frequencies. */
function sumOfPart(pairs: Float64Array, start: number, end: number): number {
  if (end - start > 128) {
    const middle = start + 2 * ((end - start) >> 2);
    return sumOfPart(pairs, start, middle) + sumOfPart(pairs, middle, end);
  }
  let sum = 0;
  for (let i = start; i < end; i += 2) sum += pairs[i];
  return sum;
}

class ChirpPlan implements Plan {
  readonly input: Float64Array;
  readonly byteLength: number;
  private readonly inner: Plan;
  private readonly size: number;
  private readonly partLength: number;
  private readonly chirp: Float64Array;
  /** For each part, the spectrum of the stretch of `1 / w` that it meets. */
  private readonly filters: Float64Array[] = [];
  private readonly sum: Float64Array;

  constructor(
    private readonly n: number,
    private readonly last: number,
  ) {
    this.size = cheapestSize(n, last);
    this.partLength = this.size - last + 1;
    this.inner = powerPlan(this.size);
    this.input = new Float64Array(2 * n);
    this.sum = new Float64Array(2 * this.size);
    this.chirp = rootsAt(n, 2 * n, (k) => k * k);
    for (let start = 0; start < n; start += this.partLength) this.filters.push(this.filterOf(start));
    const held = [this.inner, this.input, this.sum, this.chirp, ...this.filters];
    this.byteLength = held.reduce((bytes, { byteLength }) => bytes + byteLength, 0);
  }

  forward(): Float64Array {
    const { inner, sum } = this;
    sum.fill(0);
    this.filters.forEach((filter, part) => {
      this.layOut(part * this.partLength);
      addProducts(sum, inner.forward(), filter);
    });
    inner.input.set(sum);
    return this.finish(inner.forward());
  }

  /** Frequency k will lie at place `k - 1` of the convolution. */
  private filterOf(start: number): Float64Array {
    const { inner, chirp, size, last, n } = this;
    inner.input.fill(0);
    for (let lag = 1 - Math.min(this.partLength, n - start); lag < last; lag++) {
      const from = 2 * Math.abs(lag + 1 - start);
      const to = 2 * (lag & (size - 1));
      inner.input[to] = chirp[from] / size;
      inner.input[to + 1] = -chirp[from + 1] / size;
    }
    return inner.forward().slice();
  }

  private layOut(start: number): void {
    const { input, chirp } = this;
    const part = this.inner.input;
    const end = 2 * Math.min(start + this.partLength, this.n);
    let to = 0;
    for (let i = 2 * start; i < end; i += 2, to += 2) {
      part[to] = input[i] * chirp[i] - input[i + 1] * chirp[i + 1];
      part[to + 1] = input[i] * chirp[i + 1] + input[i + 1] * chirp[i];
    }
    part.fill(0, to);
  }

  /** Writes the result over the input. A forward transform read backwards is an inverse one. */
  private finish(backwards: Float64Array): Float64Array {
    const { input, chirp, size, last } = this;
    // Frequency 0 is a plain sum. Leaving it out lets a length of 2^k + 1 fit where 2^k does.
    for (const part of [0, 1]) input[part] = sumOfPart(input, part, input.length);
    for (let k = 1; k <= last; k++) {
      const from = 2 * ((1 - k) & (size - 1));
      input[2 * k] = backwards[from] * chirp[2 * k] - backwards[from + 1] * chirp[2 * k + 1];
      input[2 * k + 1] = backwards[from] * chirp[2 * k + 1] + backwards[from + 1] * chirp[2 * k];
    }
    return input;
  }
}
