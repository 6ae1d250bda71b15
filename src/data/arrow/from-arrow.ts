/**
 * Reads Arrow's buffers directly. Its getters round 64-bit times to milliseconds, and `toArray` turns null into 0.
 * Nothing here asks `instanceof` of an Arrow class, so a table from another copy of the library is read too.
 */
import * as arrow from 'apache-arrow';
import { OrcaError, show } from '../../base/errors.js';
import { concatColumns, sliceColumn, takeColumn } from '../column-rows.js';
import { codedColumn, columnOf, constantColumn, fixedColumn, scalarsOf } from '../column.js';
import type { CodedColumn, Column, FixedColumn } from '../column.js';
import { convertColumn } from '../convert-column.js';
import { rescaleCounts } from '../convert-counts.js';
import { withoutInfinities } from '../from-columns.js';
import { cellPlace, misfit, parserOf, rangeOf } from '../parse-value.js';
import { checkFields, columnIndex, type Field, type Fields } from '../schema.js';
import { exactMoment, momentSinceEpoch } from '../temporal/moment.js';
import { formatTemporal } from '../temporal/text.js';
import { NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_SECOND, NANOS_PER_TICK } from '../temporal/units.js';
import {
  ARRAY_OF,
  arrayOf,
  isArray,
  isDataType,
  isDated,
  isFloating,
  isTemporal,
  isText,
  scalarTypeOf,
} from '../types.js';
import type { DataType, FixedArray, FixedType, Scalar, ScalarType, TemporalType } from '../types.js';
import { readText, type TextPool } from './read-text.js';
import { TYPE_KEY } from './to-arrow.js';

const { DataType: Types } = arrow;

/** By Arrow's TimeUnit. */
const NANOS_PER_UNIT = [NANOS_PER_SECOND, NANOS_PER_MILLI, 1000, 1];
const TIME_TYPES = ['SECOND', 'TIME', 'NANOTIME', 'NANOTIME'] as const;
const TIMESTAMP_TYPES = ['DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP', 'NANOTIMESTAMP'] as const;

export function isArrowTable(value: unknown): value is arrow.Table | arrow.RecordBatch {
  const table = value as Partial<arrow.Table> | null | undefined;
  return typeof table?.getChildAt === 'function' && Array.isArray(table.schema?.fields);
}

/** The column types that hold an Arrow schema's values without loss. */
export function fieldsOfArrow(schema: arrow.Schema): Fields {
  if (schema.fields.length === 0) throw new OrcaError('INVALID_SCHEMA', 'the Arrow table has no columns');
  return checkFields(schema.fields.map(fieldOfArrow));
}

export function fieldOfArrow({ name, type, metadata }: arrow.Field<arrow.DataType>): Field {
  const declared = metadata?.get(TYPE_KEY);
  return { name, type: isDataType(declared) ? declared : naturalType(type, name) };
}

export function columnsFromArrow(fields: Fields, table: arrow.Table | arrow.RecordBatch): Column[] {
  const arrowFields = checkFields(table.schema.fields.map(({ name }) => ({ name, type: 'STRING' })));
  const given = new Map(arrowFields.map(({ name }, i) => [columnIndex(fields, name), table.getChildAt(i)]));
  return fields.map((field, position) => {
    const vector = given.get(position);
    return vector ? columnFromArrow(vector, field) : constantColumn(field.type, null, table.numRows);
  });
}

/**
 * Copies a vector into a column of the field's type. `firstRow` is the number that a message gives its first row.
 * Text goes into the pool's dictionary, where there is a pool.
 */
export function columnFromArrow(vector: arrow.Vector, field: Field, firstRow = 0, pool?: TextPool): Column {
  const parts = vector.data.map((data: arrow.Data) => {
    const part = convertColumn(readData(data, field, firstRow, pool), field, firstRow);
    firstRow += data.length;
    return part;
  });
  return concatColumns(field.type, parts);
}

function naturalType(type: arrow.DataType, name: string): DataType {
  if (Types.isBool(type)) return 'BOOL';
  if (Types.isInt(type)) {
    const bits = type.isSigned ? type.bitWidth : 2 * type.bitWidth;
    return bits === 8 ? 'CHAR' : bits === 16 ? 'SHORT' : bits === 32 ? 'INT' : 'LONG';
  }
  if (Types.isFloat(type)) return type.precision === arrow.Precision.DOUBLE ? 'DOUBLE' : 'FLOAT';
  if (Types.isDecimal(type)) return 'DOUBLE';
  if (isTextual(type) || Types.isNull(type)) return 'STRING';
  if (isBinary(type)) return 'BLOB';
  if (Types.isDate(type)) return type.unit === arrow.DateUnit.DAY ? 'DATE' : 'TIMESTAMP';
  if (Types.isTime(type)) return TIME_TYPES[type.unit];
  if (Types.isTimestamp(type)) return TIMESTAMP_TYPES[type.unit];
  if (Types.isDictionary(type)) {
    const entries = naturalType(type.dictionary as arrow.DataType, name);
    return entries === 'STRING' ? 'SYMBOL' : entries;
  }
  const element = isList(type) ? naturalType(type.children[0].type as arrow.DataType, name) : undefined;
  if (element && !isArray(element)) return arrayOf(element);
  const arrowName = (type as { toString(): string }).toString();
  throw new OrcaError('INVALID_SCHEMA', `column ${show(name)}: no column type holds Arrow's ${arrowName}`);
}

const { Type } = arrow;
const hasTypeId =
  (...ids: arrow.Type[]) =>
  (type: arrow.DataType): boolean =>
    ids.includes(type.typeId);
const isTextual = hasTypeId(Type.Utf8, Type.LargeUtf8, Type.Utf8View);
const isBinary = hasTypeId(Type.Binary, Type.LargeBinary, Type.FixedSizeBinary, Type.BinaryView);
const isView = hasTypeId(Type.Utf8View, Type.BinaryView);
const isList = hasTypeId(Type.List, Type.LargeList, Type.FixedSizeList);

/** Reads one chunk, as the wanted type where that takes knowledge of Arrow, and as its natural type otherwise. */
function readData(data: arrow.Data, wanted: Field, firstRow: number, pool?: TextPool): Column {
  const { type, length } = data;
  const natural = naturalType(type, wanted.name);
  if (Types.isNull(type) || length === 0) return constantColumn(wanted.type, null, length);
  if (Types.isDictionary(type)) return readDictionary(data, wanted, pool);
  if (isArray(natural)) return readList(data, wanted, firstRow);
  if (isTemporal(natural)) return readTemporal(data, natural, wanted, firstRow);
  if (Types.isDecimal(type)) return readEach(data, natural, (row) => decimalAt(data, row));
  if ((Types.isInt(type) || Types.isFloat(type)) && data.values instanceof ARRAY_OF[natural as FixedType]) {
    return copyNumbers(data, natural as FixedType);
  }
  if (!isView(type) && (isTextual(type) || (isBinary(type) && isText(wanted.type)))) {
    return readText(data, { name: wanted.name, firstRow, pool });
  }
  const vector = new arrow.Vector([data]);
  const parse = parserOf(natural);
  return readEach(data, natural, (row) => {
    const value: unknown = vector.get(row);
    const scalar = parse(value);
    if (scalar === undefined) throw misfit(cellPlace(firstRow + row, wanted.name), value, wanted.type);
    return scalar;
  });
}

function readEach(data: arrow.Data, type: DataType, read: (row: number) => Scalar): Column {
  const scalars = new Array<Scalar>(data.length);
  for (let row = 0; row < data.length; row++) scalars[row] = data.getValid(row) ? read(row) : null;
  return columnOf(type, scalars);
}

function copyNumbers(data: arrow.Data, type: FixedType): FixedColumn {
  const values = (data.values as FixedArray).slice(0, data.length);
  if (isFloating(type)) withoutInfinities(values as Float64Array);
  if (data.nullCount === 0) return fixedColumn(type, values);
  const nulls = new Uint8Array(data.length);
  const blank = values instanceof BigInt64Array ? 0n : NaN;
  for (let row = 0; row < data.length; row++) {
    if (data.getValid(row)) continue;
    nulls[row] = 1;
    values[row] = blank;
  }
  return fixedColumn(type, values, isFloating(type) ? undefined : nulls);
}

function readTemporal(data: arrow.Data, natural: TemporalType, wanted: Field, firstRow: number): Column {
  const { unit } = data.type as arrow.Timestamp;
  const nanosPerUnit = Types.isDate(data.type) ? [NANOS_PER_DAY, NANOS_PER_MILLI][unit] : NANOS_PER_UNIT[unit];
  const type = isTemporal(wanted.type) && isDated(wanted.type) === isDated(natural) ? wanted.type : natural;
  const counts = data.values as Int32Array | BigInt64Array;
  const nanosPerTick = type === 'MONTH' ? undefined : NANOS_PER_TICK[type];
  if (isDated(type) && nanosPerTick === nanosPerUnit && counts instanceof ARRAY_OF[type]) {
    return copyNumbers(data, type);
  }
  const stored = copyNumbers(data, counts instanceof BigInt64Array ? 'LONG' : 'INT');
  const rescaled = nanosPerTick && rescaleCounts(stored, type, nanosPerUnit, nanosPerTick);
  if (rescaled) return rescaled;
  const parse = parserOf(type);
  return readEach(data, type, (row) => {
    const count = BigInt(counts[row]);
    const nanos = count * BigInt(nanosPerUnit);
    const exact =
      nanosPerTick === undefined
        ? exactMoment(momentSinceEpoch(count, nanosPerUnit), type)
        : nanos % BigInt(nanosPerTick) === 0n
          ? nanos / BigInt(nanosPerTick)
          : undefined;
    const scalar = exact === undefined ? undefined : parse(exact);
    if (scalar !== undefined) return scalar;
    const finest = isDated(type) ? 'NANOTIMESTAMP' : 'NANOTIME';
    const [least, greatest] = rangeOf(finest);
    const shown = nanos >= least && nanos <= greatest ? formatTemporal(finest, nanos) : count;
    throw misfit(cellPlace(firstRow + row, wanted.name), shown, type);
  });
}

function decimalAt(data: arrow.Data, row: number): number {
  const { bitWidth, scale } = data.type as arrow.Decimal;
  const words = (data.values as Uint32Array).subarray((row * bitWidth) / 32, ((row + 1) * bitWidth) / 32);
  const unscaled = words.reduceRight((total, word) => (total << 32n) | BigInt(word), 0n);
  return Number(`${BigInt.asIntN(bitWidth, unscaled)}e${-scale}`);
}

/** The chunks of a table share their dictionary vector, and so go on sharing one dictionary here. */
const dictionaries = new WeakMap<arrow.Vector, Column>();

function readDictionary(data: arrow.Data, { name, type }: Field, pool?: TextPool): Column {
  const vector = data.dictionary as arrow.Vector;
  const natural = naturalType(vector.type as arrow.DataType, name);
  const entryType = natural === 'STRING' || (natural === 'BLOB' && isText(type)) ? 'SYMBOL' : natural;
  let entries = dictionaries.get(vector);
  if (entries?.type !== entryType) {
    entries = columnFromArrow(vector, { name, type: entryType }, 0, pool);
    if (entries.type === 'SYMBOL') entries = asSymbols(entries);
    dictionaries.set(vector, entries);
  }
  const indices = data.values as ArrayLike<number | bigint>;
  const rows = new Int32Array(data.length);
  const hasNulls = data.nullCount > 0;
  for (let row = 0; row < rows.length; row++) {
    rows[row] = hasNulls && !data.getValid(row) ? -1 : Number(indices[row]);
    if (rows[row] < -1 || rows[row] >= vector.length) {
      throw new OrcaError('INVALID_VALUE', `column ${show(name)}: the index ${rows[row]} is outside its dictionary`);
    }
  }
  return takeColumn(entries, rows);
}

function asSymbols({ codes, dictionary }: CodedColumn): Column {
  return codedColumn('SYMBOL', codes, dictionary.isShared ? dictionary : { ...dictionary, isShared: true });
}

function readList(data: arrow.Data, wanted: Field, firstRow: number): Column {
  const { name, type } = wanted;
  const [child] = data.children;
  const offsets = data.valueOffsets as ArrayLike<number | bigint> | undefined;
  const startOf = (row: number): number => (offsets ? Number(offsets[row]) : row * data.stride);
  const first = startOf(0);
  const used = child.slice(first, startOf(data.length) - first);
  const elements = readData(used, { name, type: scalarTypeOf(type) }, firstRow);
  return readEach(data, arrayOf(elements.type as ScalarType), (row) =>
    scalarsOf(sliceColumn(elements, startOf(row) - first, startOf(row + 1) - first)),
  );
}
