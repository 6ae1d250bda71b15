/** Reads JSON text, and JSON values as a column's type. */
import { messageOf, OrcaError } from '../../base/errors.js';
import { parserOf, type Parser } from '../../data/parse-value.js';
import { elementOf, isArray, isText, type DataType, type Scalar } from '../../data/types.js';
import { textParser, type CellStyle } from '../text/cells.js';

const MAY_NEED_MENDING = /[[:,]\s*-?(?:\d{16}|NaN|Infinity)/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|-?Infinity|NaN/g;
const COMPACT_DATE = 1e7;

/** Integers beyond 2^53 come as decimal text, so that they stay exact. Python's NaN and Infinity come as null. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(MAY_NEED_MENDING.test(text) ? text.replace(TOKEN, mendToken) : text);
  } catch (error) {
    throw new OrcaError('INVALID_VALUE', `not valid JSON (${messageOf(error).replace(/\s+/g, ' ')})`);
  }
}

/** Undefined for text that is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function mendToken(token: string): string {
  if (token.startsWith('"')) return token;
  if (!/\d/.test(token)) return 'null';
  return /^-?[1-9]\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
}

/** A string is read as a CSV cell would be. A text column takes any other value as its JSON. */
export function jsonParser(type: DataType, style: CellStyle): Parser {
  const parse = presentParser(type, style);
  return (value) => (value === null || value === undefined || value === '' ? null : parse(value));
}

function presentParser(type: DataType, style: CellStyle): Parser {
  if (isText(type)) return (value) => (typeof value === 'string' ? value : asJsonText(value));
  if (isArray(type)) {
    const parseElement = jsonParser(elementOf(type), style);
    return (value) => {
      const elements = Array.isArray(value) ? value.map(parseElement) : [undefined];
      return elements.includes(undefined) ? undefined : (elements as Scalar[]);
    };
  }
  const [parseText, parseValue] = [textParser(type, style), parserOf(type)];
  return (value) => {
    if (typeof value === 'string') return parseText(value.trim());
    const isDigits = type === 'DATE' && typeof value === 'number' && value >= COMPACT_DATE;
    return isDigits ? parseText(String(value)) : parseValue(value);
  };
}

function asJsonText(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    // Nested too deeply for the stack.
    return undefined;
  }
}
