/**
 * Solves (K + alpha / weight) c = y. With S the roots of the weights, that is (S K S + alpha) u = S y and c = S u, which
 * stays symmetric and lets a weight be 0.
 */
import { LuDecomposition, Matrix } from 'ml-matrix';
import { OrcaError } from '../../base/errors.js';
import type { Columns } from '../../scoring/features.js';
import { kernelRowOf, type KernelSettings } from '../../scoring/kernels.js';
import { requireFinite } from '../checks.js';
import { emptyTriangle, solvePositive } from '../cholesky.js';

type Settings = KernelSettings & { readonly alpha: number };

/** Fills `out` with the start of a row of the system. */
type FillRow = (row: number, out: Float64Array) => void;

export function dualCoefficients(x: Columns, y: Float64Array, weights: Float64Array, settings: Settings): Float64Array {
  const roots = weights.map(Math.sqrt);
  const kernelRow = kernelRowOf(settings, x);
  const fillRow: FillRow = (row, out) => {
    kernelRow(x, row, out);
    for (let i = 0; i < out.length; i++) {
      out[i] *= roots[row] * roots[i];
      if (!Number.isFinite(out[i])) throw undefinedKernel(row, i, settings);
    }
    out[row] += settings.alpha;
  };
  const right = y.map((value, row) => value * roots[row]);
  const solution = solveDefinite(fillRow, right) ?? solveIndefinite(fillRow, right);
  const coefficients = solution.map((value, row) => value * roots[row]);
  requireFinite(coefficients);
  return coefficients;
}

function solveDefinite(fillRow: FillRow, right: Float64Array): Float64Array | undefined {
  const triangle = emptyTriangle(right.length);
  triangle.forEach((out, row) => fillRow(row, out));
  return solvePositive(triangle, right);
}

/** The sigmoid and additive chi-squared kernels need this, as can a polynomial one. */
function solveIndefinite(fillRow: FillRow, right: Float64Array): Float64Array {
  const matrix = new Matrix(right.length, right.length);
  const out = new Float64Array(right.length);
  for (let row = 0; row < out.length; row++) {
    fillRow(row, out);
    matrix.setRow(row, out);
  }
  const decomposition = new LuDecomposition(matrix);
  const solution = decomposition.isSingular() ? undefined : decomposition.solve(Matrix.columnVector(right));
  // Rounding can hide that the system is singular, and then the solution does not solve it.
  const missed = solution && matrix.mmul(solution).sub(Matrix.columnVector(right)).norm();
  if (solution && missed! <= 1e-3 * Matrix.columnVector(right).norm()) return Float64Array.from(solution.getColumn(0));
  throw new OrcaError('INVALID_VALUE', 'the system is singular. Scale the features to about 1, or raise alpha');
}

function undefinedKernel(row: number, other: number, { kernel, degree }: Settings): OrcaError {
  const isRoot = kernel.startsWith('poly') && !Number.isInteger(degree);
  const remedy = isRoot ? 'Use a whole degree, or raise coef0' : 'Scale the features to about 1';
  const fault = `the ${kernel} kernel of rows ${other} and ${row} is not a finite number`;
  return new OrcaError('INVALID_VALUE', `${fault}. ${remedy}`);
}
