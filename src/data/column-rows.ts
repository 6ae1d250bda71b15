/** Picks and joins the rows of columns. */
import { lengthened, uninitialised } from './allocate.js';
import { codedColumn, columnOf, fixedColumn, lengthOf, scalarAt } from './column.js';
import type { CodedColumn, Column, FixedColumn } from './column.js';
import { gather, gatherCodes, gatherNulls } from './gather.js';
import { isFixed, isFloating, type DataType, type Scalar } from './types.js';

/** Rows `[start, end)`, sharing the column's memory. */
export function sliceColumn(column: Column, start: number, end: number): Column {
  if (column.kind === 'coded') return codedColumn(column.type, column.codes.subarray(start, end), column.dictionary);
  return fixedColumn(column.type, column.values.subarray(start, end), column.nulls?.subarray(start, end));
}

/** The given rows, in that order. A row of -1 gives null. */
export function takeColumn(column: Column, rows: ArrayLike<number>): Column {
  const list = rows instanceof Int32Array ? rows : new Int32Array(rows);
  if (column.kind === 'coded') return takeCoded(column, list);
  const { type, values, nulls } = column;
  return fixedColumn(type, gather(values, list), isFloating(type) ? undefined : gatherNulls(nulls, list));
}

function takeCoded(column: CodedColumn, rows: Int32Array): Column {
  const { type, codes, dictionary } = column;
  if (!dictionary.isShared && 2 * rows.length < dictionary.values.length) {
    // A few rows must not keep the text of all the others alive.
    return columnOf(
      type,
      Array.from(rows, (row) => (row < 0 ? null : scalarAt(column, row))),
    );
  }
  return codedColumn(type, gatherCodes(codes, rows), dictionary);
}

/** The rows of all the parts, which have this type, one part after another. */
export function concatColumns(type: DataType, parts: readonly Column[]): Column {
  if (parts.length === 0) return columnOf(type, []);
  if (parts.length === 1) return parts[0];
  const length = parts.reduce((total, part) => total + lengthOf(part), 0);
  if (!isFixed(type)) return concatCoded(parts as CodedColumn[], length);
  const values = lengthened((parts[0] as FixedColumn).values, length);
  let nulls: Uint8Array | undefined;
  let start = 0;
  for (let i = 0; i < parts.length; i++) {
    const part = parts[i] as FixedColumn;
    // The first part's values are there already.
    if (i > 0 && part.values.length === 1) values[start] = part.values[0];
    else if (i > 0) values.set(part.values as never, start);
    if (part.nulls) (nulls ??= new Uint8Array(length)).set(part.nulls, start);
    start += part.values.length;
  }
  return fixedColumn(type, values, nulls);
}

function concatCoded(parts: readonly CodedColumn[], length: number): Column {
  const { type, dictionary } = parts[0];
  let start = 0;
  if (parts.every((part) => part.dictionary === dictionary)) {
    const codes = uninitialised(Int32Array, length);
    for (const part of parts) {
      if (part.codes.length === 1) codes[start] = part.codes[0];
      else codes.set(part.codes, start);
      start += part.codes.length;
    }
    return codedColumn(type, codes, dictionary);
  }
  const scalars = new Array<Scalar>(length);
  for (const part of parts) {
    for (let row = 0; row < part.codes.length; row++) scalars[start++] = scalarAt(part, row);
  }
  return columnOf(type, scalars);
}

/** The rows at which a BOOL column is true: not false, and not null. */
export function trueRows(column: Column): Int32Array {
  const { values } = column as FixedColumn;
  const rows = new Int32Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (values[row]) rows[count++] = row;
  return rows.subarray(0, count);
}
