/** Gives each parameter of a query a column type. The client shares this, so it imports nothing of Node. */
import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { isList, parseValue } from '../data/parse-value.js';
import { arrayOf, DATA_TYPES, isDataType, type DataType, type Scalar, type ScalarType } from '../data/types.js';

type Plain = null | boolean | number | bigint | string | Date | Uint8Array;

/** A value for a placeholder. Give `{ type, value }` where the value alone does not say its type, as for a DATE. */
export type SqlParam = Plain | ArrayLike<Plain> | { readonly type: DataType; readonly value: unknown };

/** A list for `?` and `$1`, or an object for `$name`. */
export type SqlParams = readonly SqlParam[] | { readonly [name: string]: SqlParam };

export interface Param {
  /** In a list, its position from 1. */
  readonly name: string;
  /** A bare null has none, nor has a list of nothing else. */
  readonly type: DataType | undefined;
  /** Unlike a cell's, its text may be empty. */
  readonly value: Scalar;
}

export type TypedReader = (type: DataType, value: unknown, place: string) => Scalar;

const NUMBERS: readonly ScalarType[] = ['INT', 'LONG', 'DOUBLE'];

export function parseParams(params: unknown, readTyped: TypedReader = parseValue): Param[] {
  if (params === undefined || params === null) return [];
  if (!Array.isArray(params) && !isPlainObject(params)) {
    throw new OrcaError('INVALID_OPTION', `params are a list, or an object of names and values, not ${show(params)}`);
  }
  const entries = Array.isArray(params)
    ? Array.from(params, (value: unknown, i) => [`${i + 1}`, value] as const)
    : Object.entries(params);
  return entries.map(([name, given]) => {
    const place = `parameter $${name}`;
    return { name, ...(isPlainObject(given) ? declared(given, place, readTyped) : inferred(given, place)) };
  });
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
}

function declared(given: Record<string, unknown>, place: string, read: TypedReader): Omit<Param, 'name'> {
  const { type, value, ...rest } = given;
  if (typeof type !== 'string' || value === undefined || Object.keys(rest).length > 0) throw unfit(place, given);
  if (isDataType(type)) return { type, value: read(type, value, place) };
  throw new OrcaError('INVALID_VALUE', `${place} has the unknown type ${show(type)}. ${suggest(type, DATA_TYPES)}`);
}

function inferred(given: unknown, place: string): Omit<Param, 'name'> {
  const isMany = isList(given) && !(given instanceof Uint8Array);
  const values = isMany ? Array.from(given) : [given];
  const types = new Set(values.flatMap((value) => (value === null ? [] : typeOf(value, place))));
  const isNumeric = [...types].every((type) => NUMBERS.includes(type));
  if (types.size > 1 && !isNumeric) {
    throw new OrcaError('INVALID_VALUE', `${place} mixes ${[...types].join(' and ')}, but a list has one type`);
  }
  const type = NUMBERS.findLast((number) => types.has(number)) ?? [...types].at(0);
  const scalars = values.map((value) => (value === '' || !type ? (value as Scalar) : parseValue(type, value, place)));
  return isMany ? { type: type && arrayOf(type), value: scalars } : { type, value: scalars[0] };
}

/** A whole number is as narrow as the same literal, since SQL will not narrow a LONG for a function such as round. */
function typeOf(value: unknown, place: string): ScalarType {
  if (value === Infinity || value === -Infinity) {
    // It would be null, as in a column, and `x < null` is true of no row.
    throw new OrcaError('INVALID_VALUE', `${place} is ${value}, which no column type holds. Give the text '${value}'`);
  }
  if (typeof value === 'number') return value === (value | 0) ? 'INT' : Number.isSafeInteger(value) ? 'LONG' : 'DOUBLE';
  if (typeof value === 'bigint') return 'LONG';
  if (typeof value === 'string') return 'STRING';
  if (typeof value === 'boolean') return 'BOOL';
  if (value instanceof Date) return 'TIMESTAMP';
  if (value instanceof Uint8Array) return 'BLOB';
  throw unfit(place, value);
}

function unfit(place: string, value: unknown): OrcaError {
  const kinds = 'null, a boolean, a number, a bigint, text, a Date, bytes, a list of one of those, or { type, value }';
  return new OrcaError('INVALID_VALUE', `${place}: expected ${kinds}, got ${show(value)}`);
}
