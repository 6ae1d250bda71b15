/** Leaves out rows of a stream table that a query cannot use, which costs far less than copying them to DuckDB. */
import type { Column, FixedColumn } from '../data/column.js';
import type { Scalar } from '../data/types.js';

/** It may let through any row, since DuckDB tests them all again. So its bounds are inclusive, and it ignores nulls. */
export type Sieve =
  | { readonly join: 'AND' | 'OR'; readonly parts: readonly Sieve[] }
  | { readonly position: number; readonly among: ReadonlySet<Scalar> }
  | { readonly position: number; readonly least: number | bigint }
  | { readonly position: number; readonly most: number | bigint };

/** The rows that pass, in order. */
export function sifted(sieve: Sieve, columns: readonly Column[], length: number): Int32Array {
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[row] = row;
  return passing(sieve, columns, rows);
}

function passing(sieve: Sieve, columns: readonly Column[], rows: Int32Array): Int32Array {
  if (rows.length === 0) return rows;
  if ('join' in sieve) {
    if (sieve.join === 'AND') return sieve.parts.reduce((left, part) => passing(part, columns, left), rows);
    const hasPassed = new Uint8Array(rows.at(-1)! + 1);
    for (const part of sieve.parts) for (const row of passing(part, columns, rows)) hasPassed[row] = 1;
    return kept(rows, (row) => hasPassed[row] === 1);
  }
  const column = columns[sieve.position];
  if ('among' in sieve && column.kind === 'coded') {
    const { codes, dictionary } = column;
    return kept(rows, (row) => codes[row] >= 0 && sieve.among.has(dictionary.values[codes[row]]));
  }
  const { values } = column as FixedColumn;
  if ('among' in sieve) return kept(rows, (row) => sieve.among.has(values[row]));
  return kept(rows, 'least' in sieve ? (row) => values[row] >= sieve.least : (row) => values[row] <= sieve.most);
}

/** Several times as fast as `filter`. */
function kept(rows: Int32Array, passes: (row: number) => boolean): Int32Array {
  const result = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (passes(rows[i])) result[count++] = rows[i];
  return result.subarray(0, count);
}
