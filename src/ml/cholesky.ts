/**
 * Solves a symmetric positive definite system in the memory of its lower triangle. ml-matrix's decomposition needs two
 * full matrices, and reads two numbers for each product where this reads one, on rows that stay in the cache.
 */
import { addMultiple, dot } from '../scoring/scorers.js';

/** Row `i` has `i + 1` entries. */
export type Triangle = readonly Float64Array[];

/** The rows that are finished together, so that each earlier row is fetched from memory once for all of them. */
const PANEL = 32;

export function emptyTriangle(size: number): Triangle {
  return Array.from({ length: size }, (_, row) => new Float64Array(row + 1));
}

/** Overwrites the matrix. Undefined if it is not positive definite by more than rounding. */
export function solvePositive(matrix: Triangle, right: Float64Array): Float64Array | undefined {
  if (!decompose(matrix)) return undefined;
  const x = right.slice();
  for (let i = 0; i < x.length; i++) x[i] = (x[i] - dot(x.subarray(0, i), matrix[i])) / matrix[i][i];
  for (let i = x.length - 1; i >= 0; i--) addMultiple(x.subarray(0, i), matrix[i], -(x[i] /= matrix[i][i]));
  return x;
}

function decompose(rows: Triangle): boolean {
  for (let start = 0; start < rows.length; start += PANEL) {
    const end = Math.min(start + PANEL, rows.length);
    const tiled = end - ((end - start) % 4);
    for (let j = 0; j < start; j += 2) for (let i = start; i < tiled; i += 4) finishTile(rows, i, j);
    for (let i = start; i < end; i++) if (!finishRow(rows, i, i < tiled ? start : 0)) return false;
  }
  return true;
}

function finishRow(rows: Triangle, i: number, from: number): boolean {
  const row = rows[i];
  for (let j = from; j < i; j++) row[j] = (row[j] - dot(row.subarray(0, j), rows[j])) / rows[j][j];
  const rest = row[i] - dot(row.subarray(0, i), row);
  const isPositive = rest > 16 * Number.EPSILON * row[i];
  row[i] = Math.sqrt(rest);
  return isPositive;
}

/** Columns `j` and `j + 1` of the four rows from `i`. The eight sums stay in registers. */
function finishTile(rows: Triangle, i: number, j: number): void {
  const [a, b, c, d, p, q] = [rows[i], rows[i + 1], rows[i + 2], rows[i + 3], rows[j], rows[j + 1]];
  // prettier-ignore
  let ap = 0, aq = 0, bp = 0, bq = 0, cp = 0, cq = 0, dp = 0, dq = 0;
  for (let k = 0; k < j; k++) {
    // prettier-ignore
    const pk = p[k], qk = q[k], ak = a[k], bk = b[k], ck = c[k], dk = d[k];
    ap += ak * pk;
    aq += ak * qk;
    bp += bk * pk;
    bq += bk * qk;
    cp += ck * pk;
    cq += ck * qk;
    dp += dk * pk;
    dq += dk * qk;
  }
  finishPair(a, p, q, j, ap, aq);
  finishPair(b, p, q, j, bp, bq);
  finishPair(c, p, q, j, cp, cq);
  finishPair(d, p, q, j, dp, dq);
}

function finishPair(row: Float64Array, p: Float64Array, q: Float64Array, j: number, byP: number, byQ: number): void {
  row[j] = (row[j] - byP) / p[j];
  row[j + 1] = (row[j + 1] - byQ - row[j] * q[j]) / q[j + 1];
}
