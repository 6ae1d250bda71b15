/** Gives number and time literals their types and values. Undefined means that the text is no valid literal. */
import { parserOf } from '../../data/parse-value.js';
import type { DataType, TemporalType } from '../../data/types.js';
import type { Literal } from './tree.js';

const SUFFIXES = new Map<string, DataType>([
  ['b', 'BOOL'],
  ['c', 'CHAR'],
  ['h', 'SHORT'],
  ['i', 'INT'],
  ['l', 'LONG'],
  ['f', 'FLOAT'],
  ['F', 'DOUBLE'],
]);

export function numberLiteral(digits: string, suffix: string): Literal | undefined {
  const declared = SUFFIXES.get(suffix);
  if (suffix !== '' && !declared) return undefined;
  if (declared && digits === '00') return { type: declared, value: null };
  const isWhole = /^\d+$/.test(digits);
  if (declared === 'BOOL') return isWhole ? { type: 'BOOL', value: Number(Number(digits) !== 0) } : undefined;
  if (declared === 'FLOAT' || declared === 'DOUBLE') return literal(declared, Number(digits));
  if (!isWhole) return declared ? undefined : literal('DOUBLE', Number(digits));
  const value = BigInt(digits);
  return declared ? literal(declared, value) : (literal('INT', value) ?? literal('LONG', value));
}

export function temporalLiteral(text: string): Literal | undefined {
  return literal(temporalTypeOf(text), text);
}

/** The type that the form of a temporal literal tells. */
function temporalTypeOf(text: string): TemporalType {
  if (text.endsWith('M')) return 'MONTH';
  if (text.endsWith('m')) return 'MINUTE';
  if (!text.includes(':')) return 'DATE';
  const decimals = /:\d\d\.(\d+)$/.exec(text)?.[1].length ?? 0;
  const precision = decimals === 0 ? 0 : decimals <= 3 ? 1 : 2;
  const isDated = /[T ]/.test(text);
  return (isDated ? (['DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP'] as const) : (['SECOND', 'TIME', 'NANOTIME'] as const))[
    precision
  ];
}

function literal(type: DataType, given: unknown): Literal | undefined {
  const value = parserOf(type)(given);
  return value === undefined || value === null ? undefined : { type, value };
}

const ESCAPES = new Map(Object.entries({ n: '\n', t: '\t', r: '\r', '\\': '\\', '"': '"', "'": "'" }));

/** The text between the quotes. A backslash before any other character stays, as in a Windows path. */
export function unquote(quoted: string): string {
  return quoted.slice(1, -1).replace(/\\(.)/gs, (escape, letter: string) => ESCAPES.get(letter) ?? escape);
}

export function textLiteral(quoted: string): Literal {
  const text = unquote(quoted);
  const isLetter = quoted.startsWith("'") && text.length === 1 && text.charCodeAt(0) < 128;
  return isLetter
    ? { type: 'CHAR', value: text.charCodeAt(0), adapts: 'letter' }
    : { type: 'STRING', value: text || null };
}

export function symbolsLiteral(symbols: readonly string[]): Literal {
  const texts = symbols.map((symbol) => symbol || null);
  return texts.length === 1 ? { type: 'STRING', value: texts[0] } : { type: 'STRING[]', value: texts };
}
