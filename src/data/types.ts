/** The column types, and what each is made of. */

const INTEGER_TYPES = ['CHAR', 'SHORT', 'INT', 'LONG'] as const;
const DATED_TYPES = ['DATE', 'MONTH', 'DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP'] as const;
const TIME_OF_DAY_TYPES = ['MINUTE', 'SECOND', 'TIME', 'NANOTIME'] as const;

export const SCALAR_TYPES = [
  'BOOL',
  ...INTEGER_TYPES,
  'FLOAT',
  'DOUBLE',
  'STRING',
  'SYMBOL',
  'BLOB',
  ...DATED_TYPES,
  ...TIME_OF_DAY_TYPES,
] as const;

export type IntegerType = (typeof INTEGER_TYPES)[number];
export type DatedType = (typeof DATED_TYPES)[number];
export type TimeOfDayType = (typeof TIME_OF_DAY_TYPES)[number];
export type TemporalType = DatedType | TimeOfDayType;
export type TextType = 'STRING' | 'SYMBOL';

/** The type of a column that holds one value a row. */
export type ScalarType = (typeof SCALAR_TYPES)[number];
export type ArrayType = `${ScalarType}[]`;

/** The type of a column: a scalar type such as `'DOUBLE'`, or an array of one, such as `'DOUBLE[]'`. */
export type DataType = ScalarType | ArrayType;

/** Types whose values are numbers of one width, kept in a typed array. */
export type FixedType = Exclude<ScalarType, TextType | 'BLOB'>;
export type FixedArray = Int8Array | Int16Array | Int32Array | BigInt64Array | Float32Array | Float64Array;

/**
 * A value as the runtime holds it. BOOL is 0 or 1, a temporal value is its count, and the 64-bit types are always
 * bigint. Text is never empty and a number is always finite: those are null. Bytes and arrays are never changed.
 */
export type Scalar = number | bigint | string | Uint8Array | readonly Scalar[] | null;

export const ARRAY_OF = {
  BOOL: Int8Array,
  CHAR: Int8Array,
  SHORT: Int16Array,
  INT: Int32Array,
  LONG: BigInt64Array,
  FLOAT: Float32Array,
  DOUBLE: Float64Array,
  DATE: Int32Array,
  MONTH: Int32Array,
  MINUTE: Int32Array,
  SECOND: Int32Array,
  TIME: Int32Array,
  DATETIME: Int32Array,
  TIMESTAMP: BigInt64Array,
  NANOTIME: BigInt64Array,
  NANOTIMESTAMP: BigInt64Array,
} as const satisfies Record<FixedType, unknown>;

export const DATA_TYPES: readonly DataType[] = [...SCALAR_TYPES, ...SCALAR_TYPES.map(arrayOf)];

function oneOf<Type extends DataType>(types: readonly Type[]): (type: unknown) => type is Type {
  const set = new Set<unknown>(types);
  return (type): type is Type => set.has(type);
}

export const isDataType = oneOf(DATA_TYPES);
export const isInteger = oneOf(INTEGER_TYPES);
export const isFloating = oneOf(['FLOAT', 'DOUBLE']);
export const isText = oneOf(['STRING', 'SYMBOL']);
export const isDated = oneOf(DATED_TYPES);
export const isTimeOfDay = oneOf(TIME_OF_DAY_TYPES);
export const isTemporal = oneOf([...DATED_TYPES, ...TIME_OF_DAY_TYPES]);
export const isFixed = oneOf(Object.keys(ARRAY_OF) as FixedType[]);
export const isArray = oneOf(SCALAR_TYPES.map(arrayOf));
/** BOOL, the integers and the floating types. */
export const isNumeric = oneOf(['BOOL', ...INTEGER_TYPES, 'FLOAT', 'DOUBLE']);
/** The types that are 64-bit integers. */
export const isWide = oneOf(['LONG', 'TIMESTAMP', 'NANOTIME', 'NANOTIMESTAMP']);

export function arrayOf(type: ScalarType): ArrayType {
  return `${type}[]`;
}

export function elementOf(type: ArrayType): ScalarType {
  return type.slice(0, -2) as ScalarType;
}

/** The type itself, or of an array that of its elements. */
export function scalarTypeOf(type: DataType): ScalarType {
  return isArray(type) ? elementOf(type) : type;
}

/** Bytes a value. */
export function widthOf(type: FixedType): number {
  return ARRAY_OF[type].BYTES_PER_ELEMENT;
}
