/**
 * A column is never changed once it is built, so batches, tables and engines share columns and slices freely.
 *
 * Numbers lie in a typed array. Text, bytes and arrays are codes into a dictionary, so that moving rows about is
 * typed-array work for every type.
 */
import { ARRAY_OF, isFixed, isFloating, type DataType, type FixedArray, type FixedType, type Scalar } from './types.js';

export interface FixedColumn {
  readonly kind: 'fixed';
  readonly type: FixedType;
  /** A floating null is NaN. Any other null is 0 here, and marked in `nulls`. */
  readonly values: FixedArray;
  /** 1 for a null row. May be absent when there is none, and always is for floating types. */
  readonly nulls: Uint8Array | undefined;
}

export interface Dictionary {
  /** May grow at its end; an entry never changes. Entries may repeat, and may be null. */
  readonly values: readonly Scalar[];
  /** True when many rows or batches use each entry, so that work on an entry is worth remembering. */
  readonly isShared: boolean;
}

export interface CodedColumn {
  readonly kind: 'coded';
  readonly type: Exclude<DataType, FixedType>;
  /** Positions in the dictionary; -1 for every null row. */
  readonly codes: Int32Array;
  readonly dictionary: Dictionary;
}

export type Column = FixedColumn | CodedColumn;

export function fixedColumn(type: FixedType, values: FixedArray, nulls?: Uint8Array): FixedColumn {
  return { kind: 'fixed', type, values, nulls };
}

export function codedColumn(type: CodedColumn['type'], codes: Int32Array, dictionary: Dictionary): CodedColumn {
  return { kind: 'coded', type, codes, dictionary };
}

export function lengthOf(column: Column): number {
  return column.kind === 'fixed' ? column.values.length : column.codes.length;
}

export function isNullAt(column: Column, row: number): boolean {
  if (column.kind === 'coded') return column.codes[row] < 0;
  return column.nulls ? column.nulls[row] === 1 : Number.isNaN(column.values[row]);
}

export function scalarAt(column: Column, row: number): Scalar {
  if (isNullAt(column, row)) return null;
  return column.kind === 'fixed' ? column.values[row] : column.dictionary.values[column.codes[row]];
}

export function scalarsOf(column: Column): Scalar[] {
  const scalars = new Array<Scalar>(lengthOf(column));
  for (let row = 0; row < scalars.length; row++) scalars[row] = scalarAt(column, row);
  return scalars;
}

/** A column of these values. It may keep the array, which must then not change. */
export function columnOf(type: DataType, scalars: readonly Scalar[]): Column {
  const { length } = scalars;
  if (!isFixed(type)) {
    const codes = new Int32Array(length);
    for (let row = 0; row < length; row++) codes[row] = scalars[row] === null ? -1 : row;
    return codedColumn(type, codes, { values: scalars, isShared: false });
  }
  const values = new ARRAY_OF[type](length);
  let nulls: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    const scalar = scalars[row];
    if (scalar !== null) values[row] = scalar as never;
    else if (isFloating(type)) values[row] = NaN;
    else (nulls ??= new Uint8Array(length))[row] = 1;
  }
  return fixedColumn(type, values, nulls);
}

/** A column that holds one value in every row. */
export function constantColumn(type: DataType, scalar: Scalar, length: number): Column {
  if (!isFixed(type)) {
    const codes = new Int32Array(length).fill(scalar === null ? -1 : 0);
    return codedColumn(type, codes, { values: [scalar], isShared: true });
  }
  const values = new ARRAY_OF[type](length);
  if (scalar !== null || isFloating(type)) return fixedColumn(type, values.fill((scalar ?? NaN) as never));
  return fixedColumn(type, values, new Uint8Array(length).fill(1));
}
