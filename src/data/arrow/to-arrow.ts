import * as arrow from 'apache-arrow';
import { byteLength, joinBytes } from '../bytes.js';
import { columnOf, isNullAt, lengthOf, scalarsOf, type CodedColumn, type Column, type FixedColumn } from '../column.js';
import { distinctSymbols } from '../dictionary.js';
import { int64FromNumbers } from '../int64.js';
import type { Fields } from '../schema.js';
import { daysFromMonth } from '../temporal/calendar.js';
import { elementOf, isArray, isFloating, type FixedType, type Scalar } from '../types.js';

/** The field metadata that holds our type, since Arrow has no MONTH or MINUTE. */
export const TYPE_KEY = 'orcastream.type';

const ARROW_TYPES: Record<FixedType, () => arrow.DataType> = {
  BOOL: () => new arrow.Bool(),
  CHAR: () => new arrow.Int8(),
  SHORT: () => new arrow.Int16(),
  INT: () => new arrow.Int32(),
  LONG: () => new arrow.Int64(),
  FLOAT: () => new arrow.Float32(),
  DOUBLE: () => new arrow.Float64(),
  DATE: () => new arrow.DateDay(),
  MONTH: () => new arrow.DateDay(),
  MINUTE: () => new arrow.TimeSecond(),
  SECOND: () => new arrow.TimeSecond(),
  TIME: () => new arrow.TimeMillisecond(),
  NANOTIME: () => new arrow.TimeNanosecond(),
  DATETIME: () => new arrow.TimestampSecond(),
  TIMESTAMP: () => new arrow.TimestampMillisecond(),
  NANOTIMESTAMP: () => new arrow.TimestampNanosecond(),
};

export function toArrowTable(fields: Fields, columns: readonly Column[]): arrow.Table {
  const children = columns.map(toArrowData);
  const arrowFields = fields.map(
    ({ name, type }, i) => new arrow.Field(name, children[i].type, true, new Map([[TYPE_KEY, type]])),
  );
  const data = arrow.makeData({ type: new arrow.Struct(arrowFields), length: lengthOf(columns[0]), children });
  return new arrow.Table(new arrow.RecordBatch(new arrow.Schema(arrowFields), data));
}

/** `id` numbers the column's dictionary, if it has one. */
function toArrowData(column: Column, id: number): arrow.Data {
  const common = { length: lengthOf(column), ...validityOf(column) };
  if (column.kind === 'fixed') {
    return arrow.makeData({
      ...common,
      type: ARROW_TYPES[column.type]() as arrow.Int,
      data: arrowValues(column) as Int32Array,
    });
  }
  if (column.type === 'SYMBOL') {
    const { dictionary, codes } = distinctSymbols(column);
    const entries = new arrow.Vector([toArrowData(columnOf('STRING', dictionary), id) as arrow.Data<arrow.Utf8>]);
    const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32(), id);
    const data = codes.map((code) => Math.max(code, 0));
    return arrow.makeData<arrow.Dictionary>({ ...common, type, data, dictionary: entries });
  }
  if (isArray(column.type)) {
    const rows = scalarsOf(column).map((row) => (row ?? []) as Scalar[]);
    const child = toArrowData(columnOf(elementOf(column.type), rows.flat()), id);
    const type = new arrow.List(new arrow.Field('item', child.type, true));
    return arrow.makeData({ ...common, type, valueOffsets: offsetsOf(rows.map(({ length }) => length)), child });
  }
  const type = column.type === 'BLOB' ? new arrow.Binary() : new arrow.Utf8();
  return arrow.makeData({ ...common, type: type as arrow.Utf8, ...bytesOf(column) });
}

function arrowValues({ type, values }: FixedColumn): ArrayLike<number> {
  if (type === 'BOOL') return packBits(values.length, (row) => values[row] === 1);
  if (type === 'MONTH') return (values as Int32Array).map(daysFromMonth);
  if (type === 'MINUTE') return (values as Int32Array).map((minutes) => 60 * minutes);
  return (type === 'DATETIME' ? int64FromNumbers(values as Int32Array) : values) as ArrayLike<number>;
}

function bytesOf(column: CodedColumn): { valueOffsets: Int32Array; data: Uint8Array } {
  const { codes, dictionary } = column;
  if (4 * dictionary.values.length > codes.length) return joinedBytes(scalarsOf(column));
  // Values repeat, so each is encoded once and then copied.
  const { valueOffsets: starts, data: entries } = joinedBytes(dictionary.values);
  const valueOffsets = offsetsOf(codes.map((code) => (code < 0 ? 0 : starts[code + 1] - starts[code])));
  const data = new Uint8Array(valueOffsets[codes.length]);
  for (let row = 0, at = 0; row < codes.length; row++) {
    for (let from = starts[codes[row]]; at < valueOffsets[row + 1];) data[at++] = entries[from++];
  }
  return { valueOffsets, data };
}

function joinedBytes(values: readonly Scalar[]): { valueOffsets: Int32Array; data: Uint8Array } {
  const parts = values.map((part) => (part ?? '') as string | Uint8Array);
  const valueOffsets = offsetsOf(parts.map(byteLength));
  return { valueOffsets, data: joinBytes(parts, valueOffsets) };
}

/** Where each of the values with these lengths starts, and where the last one ends. */
export function offsetsOf(lengths: readonly number[] | Int32Array): Int32Array {
  const offsets = new Int32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) offsets[i + 1] = offsets[i] + lengths[i];
  return offsets;
}

function validityOf(column: Column): { nullCount: number; nullBitmap?: Uint8Array } {
  if (column.kind === 'fixed' && !column.nulls && !isFloating(column.type)) return { nullCount: 0 };
  const length = lengthOf(column);
  let nullCount = 0;
  for (let row = 0; row < length; row++) if (isNullAt(column, row)) nullCount++;
  return { nullCount, nullBitmap: nullCount ? packBits(length, (row) => !isNullAt(column, row)) : undefined };
}

function packBits(length: number, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(8 * Math.ceil(length / 64));
  for (let row = 0; row < length; row++) if (isSet(row)) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}
