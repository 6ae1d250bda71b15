/** Reads the values that users give. A value that would lose anything in its column is refused, never rounded. */
import { OrcaError, show } from '../base/errors.js';
import { exactMoment, truncateMillis } from './temporal/moment.js';
import { formatTemporal, parseMoment } from './temporal/text.js';
import { ticksPerDay } from './temporal/units.js';
import {
  DATA_TYPES,
  elementOf,
  isArray,
  isFloating,
  isTemporal,
  isText,
  isTimeOfDay,
  isWide,
  widthOf,
  type DataType,
  type FixedType,
  type Scalar,
  type TemporalType,
} from './types.js';

/** Gives the value as the runtime holds it, or undefined when it does not fit the type. */
export type Parser = (value: unknown) => Scalar | undefined;

type CountType = Exclude<FixedType, 'FLOAT' | 'DOUBLE'>;

// Keeps the first day of every month within a DATE.
const MONTH_LIMIT = 12n * 1_000_000n;

/** The least and the greatest count of an integer or temporal type. */
export function rangeOf(type: CountType): readonly [bigint, bigint] {
  if (type === 'BOOL') return [0n, 1n];
  if (type === 'MONTH') return [-MONTH_LIMIT, MONTH_LIMIT];
  if (isTimeOfDay(type)) return [0n, BigInt(ticksPerDay(type) - 1)];
  const limit = 1n << BigInt(8 * widthOf(type) - 1);
  return [-limit, limit - 1n];
}

function countParser(type: CountType): Parser {
  const [least, greatest] = rangeOf(type);
  const [low, high] = [Number(least), Number(greatest)];
  const hold = isWide(type) ? BigInt : Number;
  return (value) => {
    if (typeof value === 'number') {
      return Number.isSafeInteger(value) && value >= low && value <= high ? hold(value + 0) : undefined;
    }
    return typeof value === 'bigint' && value >= least && value <= greatest ? hold(value) : undefined;
  };
}

function temporalParser(type: TemporalType): Parser {
  const parseCount = countParser(type);
  return (value) => {
    if (value instanceof Date) {
      const millis = value.getTime();
      // A Date does not say how precise it is meant to be, so it is cut to the column's unit.
      return Number.isNaN(millis) ? undefined : parseCount(truncateMillis(millis, type));
    }
    if (typeof value !== 'string') return parseCount(value);
    const moment = parseMoment(value);
    return moment && parseCount(exactMoment(moment, type));
  };
}

function floatingParser(type: 'FLOAT' | 'DOUBLE'): Parser {
  return (value) => {
    const number = typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
    if (typeof number !== 'number') return undefined;
    if (!Number.isFinite(number)) return null;
    if (type === 'DOUBLE') return number;
    return Number.isFinite(Math.fround(number)) ? Math.fround(number) : undefined;
  };
}

function arrayParser(parseElement: Parser): Parser {
  return (value) => {
    if (!isList(value)) return undefined;
    const elements = Array.from(value, parseElement);
    return elements.includes(undefined) ? undefined : (elements as Scalar[]);
  };
}

export function isTypedArray(value: unknown): value is ArrayLike<number | bigint> & ArrayBufferView {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

/** A plain or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || isTypedArray(value);
}

function presentParser(type: DataType): Parser {
  if (isArray(type)) return arrayParser(createParser(elementOf(type)));
  if (isText(type)) return (value) => (typeof value === 'string' ? value || null : undefined);
  if (isFloating(type)) return floatingParser(type);
  if (isTemporal(type)) return temporalParser(type);
  if (type === 'BLOB') return (value) => (value instanceof Uint8Array ? new Uint8Array(value) : undefined);
  if (type === 'BOOL') return (value) => (typeof value === 'boolean' ? Number(value) : undefined);
  const parseCount = countParser(type);
  if (type === 'LONG') {
    return (value) => parseCount(typeof value === 'string' && /^[+-]?\d{1,30}$/.test(value) ? BigInt(value) : value);
  }
  if (type === 'CHAR') {
    return (value) => parseCount(typeof value === 'string' && value.length === 1 ? value.charCodeAt(0) : value);
  }
  return parseCount;
}

function createParser(type: DataType): Parser {
  const parse = presentParser(type);
  return (value) => (value === null || value === undefined ? null : parse(value));
}

const PARSERS = new Map(DATA_TYPES.map((type) => [type, createParser(type)]));

export function parserOf(type: DataType): Parser {
  return PARSERS.get(type)!;
}

/** Reads one value, or fails with `place` in the message. */
export function parseValue(type: DataType, value: unknown, place: string): Scalar {
  const scalar = parserOf(type)(value);
  if (scalar === undefined) throw misfit(place, value, type);
  return scalar;
}

export function misfit(place: string, value: unknown, type: DataType): OrcaError {
  return new OrcaError('INVALID_VALUE', `${place}: expected ${type} (${expectation(type)}), got ${show(value)}`);
}

export function cellPlace(row: number, column: string): string {
  return `row ${row}, column ${show(column)}`;
}

function expectation(type: DataType): string {
  if (isArray(type)) return `an array, each element ${expectation(elementOf(type))}`;
  if (isText(type)) return 'a string';
  if (isFloating(type)) return type === 'FLOAT' ? 'a number up to 3.4e38 in size' : 'a number';
  if (type === 'BLOB') return 'a Uint8Array';
  if (type === 'BOOL') return 'true or false';
  if (type === 'LONG') return 'a safe integer, or 64 bits as a bigint or decimal text';
  const [least, greatest] = rangeOf(type);
  if (!isTemporal(type)) return `an integer from ${least} to ${greatest}`;
  const isNarrow = type === 'DATETIME' || type === 'NANOTIMESTAMP';
  const span = isNarrow ? `, from ${formatTemporal(type, least)} to ${formatTemporal(type, greatest)}` : '';
  const example = formatTemporal(type, type === 'MONTH' ? 12 * 1970 : 0);
  return `a Date, text no finer than "${example}", or a count as a safe integer or bigint${span}`;
}
