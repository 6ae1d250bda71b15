/** Least squares from the triangular factor of the features with the target beside them. */
import { Matrix, QrDecomposition, SingularValueDecomposition } from 'ml-matrix';
import { dot } from '../../scoring/scorers.js';

export interface Solution {
  readonly beta: number[];
  /** The standard error of each coefficient, if the residuals had a variance of 1. */
  readonly unitErrors: number[];
  readonly rank: number;
  /** The sum of the squared residuals. */
  readonly residualSquares: number;
  /** The sum of squares that the features explain: about the mean with an intercept, and else about zero. */
  readonly explainedSquares: number;
}

const squaresOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value * value, 0);

export function solve(factor: Matrix, rows: number, intercept: boolean): Solution {
  const last = factor.columns - 1;
  const r = factor.subMatrix(0, last - 1, 0, last - 1);
  const target = factor.getColumn(last).slice(0, last);
  // Rank is judged on columns of equal length, so that it does not depend on their units.
  const lengths = target.map((_, column) => Math.hypot(...r.getColumn(column)) || 1);
  const scaled = r.clone().divRowVector(lengths);
  const noise = 8 * Number.EPSILON * Math.max(last, Math.sqrt(rows));
  const { inverse, unreached } = invert(scaled, lengths, noise);
  const dependent = unreached.map((direction) => dot(Float64Array.from(direction), Float64Array.from(target)));
  // The first entry is the part that the mean explains.
  const varying = squaresOf(target.slice(Number(intercept)));
  const lost = Math.min(varying, squaresOf(dependent));
  const rank = last - unreached.length;
  return {
    beta: inverse.mmul(Matrix.columnVector(target)).getColumn(0),
    unitErrors: inverse.to2DArray().map((row) => Math.hypot(...row)),
    rank,
    residualSquares: factor.get(last, last) ** 2 + lost,
    explainedSquares: rank > Number(intercept) ? varying - lost : 0,
  };
}

/** The pseudo-inverse of the unscaled factor, and a basis of the directions that its columns do not reach. */
function invert(scaled: Matrix, lengths: number[], noise: number): { inverse: Matrix; unreached: number[][] } {
  const plain = invertTriangle(scaled);
  // The norms bound the least and the greatest singular value, which saves most fits the SVD.
  if (plain.norm() * scaled.norm() * noise < 1) return { inverse: plain.divColumnVector(lengths), unreached: [] };
  const { diagonal, leftSingularVectors: u, rightSingularVectors: v } = new SingularValueDecomposition(scaled);
  const reciprocals = diagonal.map((value) => (value > noise * diagonal[0] ? 1 / value : 0));
  const dropped = [...reciprocals.keys()].filter((i) => reciprocals[i] === 0);
  const inverse = v.clone().mulRowVector(reciprocals).mmul(u.transpose()).divColumnVector(lengths);
  if (dropped.length === 0) return { inverse, unreached: [] };
  // The solution of least norm, in the user's units, has no part in the null space. Unscaling would magnify its noise.
  const directions = dropped.map((i) =>
    v.getColumn(i).map((value, j) => (Math.abs(value) > noise ? value / lengths[j] : 0)),
  );
  const nullSpace = new QrDecomposition(new Matrix(directions).transpose()).orthogonalMatrix;
  return {
    inverse: inverse.sub(nullSpace.mmul(nullSpace.transpose().mmul(inverse))),
    unreached: dropped.map((i) => u.getColumn(i)),
  };
}

/** By back substitution. A zero on the diagonal gives entries that are not finite. */
function invertTriangle(upper: Matrix): Matrix {
  const rows = upper.to2DArray().map((row) => Float64Array.from(row));
  const inverse = Matrix.zeros(rows.length, rows.length);
  for (let column = 0; column < rows.length; column++) {
    const solution = new Float64Array(column + 1);
    for (let i = column; i >= 0; i--) solution[i] = (Number(i === column) - dot(solution, rows[i])) / rows[i][i];
    solution.forEach((value, i) => inverse.set(i, column, value));
  }
  return inverse;
}
