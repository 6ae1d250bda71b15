/**
 * The triangular factor R of a matrix that arrives a block of rows at a time. Householder reflections fold each block
 * in, so memory does not grow with the rows, and the condition number is never squared as in the normal equations.
 */
import { Matrix } from 'ml-matrix';
import type { Columns } from '../../scoring/features.js';
import { addMultiple, dot } from '../../scoring/scorers.js';

export class RunningQr {
  private readonly r: Matrix;
  /** With an intercept: the first row, which is taken off every row so that a large offset costs no digits. */
  private origin: number[] | undefined;

  /** With `intercept`, a column of ones comes before the `width` others. */
  constructor(
    width: number,
    private readonly intercept: boolean,
  ) {
    this.r = Matrix.zeros(width + Number(intercept), width + Number(intercept));
  }

  /** Overwrites the block. */
  add(block: Columns): void {
    if (!this.intercept) return this.fold(block);
    const ones = new Float64Array(block[0].length).fill(1);
    const origin = (this.origin ??= block.map((column) => column[0]));
    block.forEach((column, i) => addMultiple(column, ones, -origin[i]));
    this.fold([ones, ...block]);
  }

  /** The factor of the rows as they were given. Their origin is a multiple of the ones, and so touches only row 0. */
  factor(): Matrix {
    const r = this.r.clone();
    this.origin?.forEach((value, i) => r.set(0, i + 1, r.get(0, i + 1) + value * r.get(0, 0)));
    return r;
  }

  private fold(block: Columns): void {
    const { r } = this;
    for (const [j, column] of block.entries()) {
      const below = dot(column, column);
      if (below === 0) continue;
      // The reflection takes (diagonal, column) to (norm, 0). Its sign keeps `head` free of cancellation.
      const diagonal = r.get(j, j);
      const norm = Math.sqrt(diagonal * diagonal + below) * (diagonal > 0 ? -1 : 1);
      const head = diagonal - norm;
      r.set(j, j, norm);
      for (let k = j + 1; k < block.length; k++) {
        const share = (r.get(j, k) + dot(column, block[k]) / head) / norm;
        r.set(j, k, r.get(j, k) + share * head);
        addMultiple(block[k], column, share);
      }
    }
  }
}
