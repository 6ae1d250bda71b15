/**
 * The cosine between templates and every window of a signal, by transforms of overlapping blocks.
 *
 * A transform's rounding is in proportion to its whole block, so it is trusted only for the windows that hold a fair
 * share of the block's energy. The block is then transformed again with only the samples of the other windows, until
 * those are all zeros. Each cosine is therefore accurate, however loud its neighbours are.
 */
import { addProducts, LARGEST_POWER, powerOfTwoFrom, powerPlan, type Plan } from './fourier/plan.js';

/** Keeps the error of a cosine near 1e-12. It is below `1 / LARGEST_POWER`, so each round settles some window. */
const LEAST_SHARE = 1e-8;
const LEAST_BLOCK = 32;

/** For each template, the cosine at each start in the data. NaN where the template or the window is all zeros. */
export function cosines(data: Float64Array, templates: readonly Float64Array[]): Float64Array[] {
  const width = templates[0].length;
  const starts = data.length - width + 1;
  const size = powerOfTwoFrom(Math.min(Math.max(4 * width, LEAST_BLOCK), data.length, LARGEST_POWER));
  const results = templates.map(() => new Float64Array(starts).fill(NaN));
  const columns = templates.flatMap((template, i) => {
    const unit = template.slice();
    return normalise(unit) ? [{ unit, result: results[i] }] : [];
  });
  const correlator = new Correlator(powerPlan(size), width, columns);
  for (let start = 0; start < starts; start += size - width + 1) {
    correlator.settleBlock(data.slice(start, start + size), start);
  }
  return results;
}

interface Column {
  readonly unit: Float64Array;
  readonly result: Float64Array;
}

class Correlator {
  /** The data is real, so one transform serves two templates: one as its real part and one as its imaginary part. */
  private readonly pairs: { readonly filter: Float64Array; readonly results: Float64Array[] }[] = [];
  private readonly size: number;
  private readonly spectrum: Float64Array;
  private readonly energies: Float64Array;

  constructor(
    private readonly plan: Plan,
    private readonly width: number,
    columns: readonly Column[],
  ) {
    this.size = plan.input.length / 2;
    this.spectrum = new Float64Array(2 * this.size);
    this.energies = new Float64Array(this.size);
    for (let i = 0; i < columns.length; i += 2) {
      const pair = columns.slice(i, i + 2);
      plan.input.fill(0);
      // Laid out backwards, which turns the convolution into a correlation.
      pair.forEach(({ unit }, part) =>
        unit.forEach((value, j) => (plan.input[this.back(j) + part] = value / this.size)),
      );
      this.pairs.push({ filter: plan.forward().slice(), results: pair.map(({ result }) => result) });
    }
  }

  /** Writes the cosines of the windows that lie within the block, which it uses up. */
  settleBlock(block: Float64Array, start: number): void {
    const { width, energies } = this;
    const scaled = new Float64Array(block.length);
    let open: number[] = [];
    for (let i = 0; i + width <= block.length; i++) open.push(i);
    while (open.length > 0) {
      scaled.set(block);
      if (!normalise(scaled)) return;
      windowEnergies(scaled, width, energies);
      const trusted = open.filter((i) => energies[i] >= LEAST_SHARE);
      this.write(scaled, trusted, start);
      open = open.filter((i) => energies[i] < LEAST_SHARE);
      let covered = 0;
      for (const i of open) {
        if (i > covered) block.fill(0, covered, i);
        covered = i + width;
      }
      block.fill(0, covered);
    }
  }

  private write(block: Float64Array, windows: readonly number[], start: number): void {
    const { plan, spectrum, energies } = this;
    plan.input.fill(0);
    for (let i = 0; i < block.length; i++) plan.input[2 * i] = block[i];
    spectrum.set(plan.forward());
    for (const { filter, results } of this.pairs) {
      addProducts(plan.input.fill(0), spectrum, filter);
      // A forward transform read backwards is an inverse one.
      const products = plan.forward();
      results.forEach((result, part) => {
        for (const i of windows) {
          result[start + i] = Math.max(-1, Math.min(1, products[this.back(i) + part] / Math.sqrt(energies[i])));
        }
      });
    }
  }

  /** Where the complex value at place `-index` lies. */
  private back(index: number): number {
    return 2 * (-index & (this.size - 1));
  }
}

/** Scales the values to an energy of 1, without overflow. False if they are all zeros. */
function normalise(values: Float64Array): boolean {
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]));
  if (peak === 0) return false;
  let energy = 0;
  for (let i = 0; i < values.length; i++) energy += (values[i] /= peak) * values[i];
  const norm = Math.sqrt(energy);
  for (let i = 0; i < values.length; i++) values[i] /= norm;
  return true;
}

/** A window is the end of one stretch of `width` and the start of the next, so nothing is ever subtracted. */
function windowEnergies(values: Float64Array, width: number, energies: Float64Array): void {
  const starts = values.length - width + 1;
  for (let first = 0; first < starts; first += width) {
    for (let i = first + width - 1, tail = 0; i >= first; i--) energies[i] = tail += values[i] * values[i];
    const end = Math.min(first + width, starts);
    for (let i = first + 1, head = 0; i < end; i++) energies[i] += head += values[i + width - 1] ** 2;
  }
}
