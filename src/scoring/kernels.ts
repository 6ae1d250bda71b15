/** The kernels of kernel ridge regression. Fitting and scoring use this one definition. */
import type { Columns } from './features.js';
import type { Kernel, KernelRidgeModel } from './models.js';

export type KernelSettings = Pick<KernelRidgeModel, 'kernel' | 'gamma' | 'degree' | 'coef0'>;

/** Fills `out` with the kernel between one row of `x` and each of the first `out.length` training rows. */
export type KernelRow = (x: Columns, row: number, out: Float64Array) => void;

/** Adds to each sum the term for one feature, between `value` and that training row's. */
type AddTerms = (sums: Float64Array, fit: Float64Array, value: number) => void;

const products: AddTerms = (sums, fit, value) => {
  for (let i = 0; i < sums.length; i++) sums[i] += value * fit[i];
};

const squares: AddTerms = (sums, fit, value) => {
  for (let i = 0; i < sums.length; i++) sums[i] += (value - fit[i]) * (value - fit[i]);
};

const distances: AddTerms = (sums, fit, value) => {
  for (let i = 0; i < sums.length; i++) sums[i] += Math.abs(value - fit[i]);
};

const chiSquares: AddTerms = (sums, fit, value) => {
  for (let i = 0; i < sums.length; i++) {
    const total = value + fit[i];
    if (total !== 0) sums[i] += ((value - fit[i]) * (value - fit[i])) / total;
  }
};

/** Turns the sums over all features into the kernel's values. */
type Finish = (sums: Float64Array, settings: KernelSettings) => void;

const decay: Finish = (sums, { gamma }) => {
  for (let i = 0; i < sums.length; i++) sums[i] = Math.exp(-gamma * sums[i]);
};

const power: Finish = (sums, { gamma, coef0, degree }) => {
  for (let i = 0; i < sums.length; i++) sums[i] = (gamma * sums[i] + coef0) ** degree;
};

const squash: Finish = (sums, { gamma, coef0 }) => {
  for (let i = 0; i < sums.length; i++) sums[i] = Math.tanh(gamma * sums[i] + coef0);
};

const negate: Finish = (sums) => {
  for (let i = 0; i < sums.length; i++) sums[i] = -sums[i];
};

const RECIPES: Record<Kernel, readonly [AddTerms, Finish?]> = {
  linear: [products],
  cosine: [products],
  poly: [products, power],
  polynomial: [products, power],
  sigmoid: [products, squash],
  rbf: [squares, decay],
  laplacian: [distances, decay],
  chi2: [chiSquares, decay],
  additive_chi2: [chiSquares, negate],
};

export function needsNonNegative(kernel: Kernel): boolean {
  return RECIPES[kernel][0] === chiSquares;
}

export function kernelRowOf(settings: KernelSettings, xFit: Columns): KernelRow {
  const [addTerms, finish] = RECIPES[settings.kernel];
  const isCosine = settings.kernel === 'cosine';
  const norms = isCosine && xFit[0].map((_, row) => normOf(xFit, row));
  const fit = norms ? xFit.map((column) => column.map((value, row) => value / norms[row])) : xFit;
  return (x, row, out) => {
    const norm = isCosine ? normOf(x, row) : 1;
    out.fill(0);
    for (let feature = 0; feature < fit.length; feature++) addTerms(out, fit[feature], x[feature][row] / norm);
    finish?.(out, settings);
  };
}

/** 1 for a row of zeros, whose cosine with any other is then 0. */
function normOf(x: Columns, row: number): number {
  return Math.hypot(...x.map((column) => column[row])) || 1;
}
