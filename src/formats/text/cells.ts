/** Reads the text of one cell as a column's type. A cell that would lose anything is refused. */
import { locate, OrcaError, show } from '../../base/errors.js';
import { parserOf, rangeOf } from '../../data/parse-value.js';
import type { Field } from '../../data/schema.js';
import { exactMoment } from '../../data/temporal/moment.js';
import { formatTemporal } from '../../data/temporal/text.js';
import { isArray, isFloating, isTemporal, isText } from '../../data/types.js';
import type { DataType, IntegerType, Scalar, ScalarType, TemporalType } from '../../data/types.js';
import type { DateOrder } from '../options.js';
import { readMoment } from './dates.js';
import { plainNumber, smallInteger, wholeDigits, type NumberStyle } from './numbers.js';

/** How a column writes its numbers and dates, as far as the options and the file's first rows tell. */
export interface CellStyle extends NumberStyle {
  readonly dateOrder?: DateOrder;
}

/** Gives undefined when the text does not fit the type. */
export type TextParser = (text: string) => Scalar | undefined;

const FLAGS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, 1] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, 0] as const),
]);

/** Counts since 1970, told by their length, so that seconds are never taken for milliseconds. */
const EPOCH_COUNTS: Partial<Record<TemporalType, RegExp>> = {
  DATETIME: /^\d{9,10}$/,
  TIMESTAMP: /^(?:[3-9]\d{11}|\d{13})$/,
  NANOTIMESTAMP: /^\d{18,19}$/,
};

export const INFINITY = /^[+-]?inf(?:inity)?$/i;
const MONTH_ALONE = /^\d{4}[-./]\d\d?M?$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

export function textParser(type: ScalarType, style: CellStyle): TextParser {
  if (isText(type)) return (text) => text;
  if (isTemporal(type)) return temporalParser(type, style);
  if (type === 'BOOL') return (text) => FLAGS.get(text.toLowerCase());
  if (type === 'BLOB') return parseBase64;
  if (!isFloating(type)) return integerParser(type, style);
  const parse = parserOf(type);
  return (text) => {
    const number = Number(plainNumber(text, style));
    return Number.isFinite(number) ? parse(number) : INFINITY.test(text) ? null : undefined;
  };
}

function parseBase64(text: string): Scalar | undefined {
  return text.length % 4 === 0 && BASE64.test(text) ? new Uint8Array(Buffer.from(text, 'base64')) : undefined;
}

function integerParser(type: IntegerType, style: CellStyle): TextParser {
  const parse = parserOf(type);
  return (text) => {
    const small = smallInteger(text);
    if (small !== undefined) return parse(small);
    const plain = plainNumber(text, style);
    // DolphinDB writes a CHAR as 'P'.
    if (plain === undefined) return type === 'CHAR' ? parse(text.replace(/^'(.)'$/, '$1')) : undefined;
    const digits = wholeDigits(plain);
    return digits === undefined ? undefined : parse(type === 'LONG' ? digits : Number(digits));
  };
}

function temporalParser(type: TemporalType, { dateOrder }: CellStyle): TextParser {
  const parse = parserOf(type);
  const read: TextParser = (text) => {
    if (EPOCH_COUNTS[type]?.test(text)) return parse(BigInt(text));
    if (type !== 'MONTH' && MONTH_ALONE.test(text)) return undefined;
    const moment = readMoment(type === 'MONTH' && /^\d{6}$/.test(text) ? `${text}01` : text, dateOrder);
    const count = moment && exactMoment(moment, type);
    return count === undefined ? undefined : parse(count);
  };
  // Rows in time order often repeat the cell above.
  let lastText: string | undefined;
  let last: Scalar | undefined;
  return (text) => {
    if (text !== lastText) last = read(text);
    lastText = text;
    return last;
  };
}

/** Makes a parser throw, with the column's name, for a value that does not fit. */
export function strictly<Value>(
  { name, type }: Field,
  parse: (value: Value) => Scalar | undefined,
): (value: Value) => Scalar {
  const place = `column ${show(name)}`;
  return (value) => {
    let scalar: Scalar | undefined;
    try {
      scalar = parse(value);
    } catch (error) {
      throw locate(place, error);
    }
    if (scalar !== undefined) return scalar;
    throw new OrcaError('INVALID_VALUE', `${place}: expected ${type} (${expectation(type)}), got ${show(value)}`);
  };
}

function expectation(type: DataType): string {
  if (isArray(type)) return 'a JSON array';
  if (isText(type)) return 'text';
  if (isFloating(type)) return 'a number';
  if (type === 'BOOL') return 'true or false';
  if (type === 'BLOB') return 'base64';
  const [least, greatest] = rangeOf(type);
  if (!isTemporal(type)) return `an integer from ${least} to ${greatest}`;
  const years = type === 'DATETIME' ? ', from 1902 to 2037' : type === 'NANOTIMESTAMP' ? ', from 1678 to 2261' : '';
  return `such as ${formatTemporal(type, type === 'MONTH' ? 12 * 1970 : 0)}, and no finer${years}`;
}
