/** Models see every column as doubles, with NaN for null. */
import { OrcaError, show } from '../base/errors.js';
import type { Column, FixedColumn } from '../data/column.js';
import { int64ToNumbers } from '../data/int64.js';
import { columnIndex, type Fields } from '../data/schema.js';
import { isNumeric } from '../data/types.js';

/** Columns of one length. They may be a batch's own memory, and must not be changed. */
export type Columns = readonly Float64Array[];

/** The position of a column that a model can read. */
export function numericIndex(fields: Fields, name: string): number {
  const index = columnIndex(fields, name);
  const { type } = fields[index];
  if (isNumeric(type)) return index;
  const fault = `column ${show(name)} is ${type}, and a model takes numbers and BOOL`;
  throw new OrcaError('INVALID_SCHEMA', `${fault}. Compute a number from it first`);
}

export function doublesOf(column: Column): Float64Array {
  const { values, nulls } = column as FixedColumn;
  if (values instanceof Float64Array) return values;
  const doubles = values instanceof BigInt64Array ? int64ToNumbers(values) : new Float64Array(values);
  if (nulls) for (let row = 0; row < nulls.length; row++) if (nulls[row]) doubles[row] = NaN;
  return doubles;
}

/** The first null row, or -1. */
export function firstNull(values: Float64Array): number {
  for (let row = 0; row < values.length; row++) if (Number.isNaN(values[row])) return row;
  return -1;
}

export function zeroForNull(values: Float64Array): Float64Array {
  return firstNull(values) < 0 ? values : values.map((value) => value || 0);
}

/** The columns of a matrix that is given as rows. */
export function transposed(rows: readonly (readonly number[])[]): Columns {
  return rows[0].map((_, column) => Float64Array.from(rows, (row) => row[column]));
}
