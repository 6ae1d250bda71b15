import { show } from '../../base/errors.js';
import { parseDuration, type Duration } from '../../data/temporal/units.js';
import { numberLiteral, symbolsLiteral, temporalLiteral, textLiteral, unquote } from './literals.js';
import { formulaError, type Origin } from './origin.js';
import type { Literal } from './tree.js';

type TokenBody =
  /** A number or a time. Several in a row make a vector. */
  | { readonly kind: 'number'; readonly literal: Literal }
  /** Quoted text or symbols. `names` is what it gives after `as`. */
  | { readonly kind: 'text'; readonly literal: Literal; readonly names: readonly string[] }
  | { readonly kind: 'duration'; readonly duration: Duration }
  /** `_"any name"`: a column whose name is no word. */
  | { readonly kind: 'column'; readonly name: string }
  | { readonly kind: 'word' | 'sign' | 'end' };

export type Token = TokenBody & { readonly text: string; readonly origin: Origin };

const CLOCK = String.raw`\d{1,2}:\d\d:\d\d(?:\.\d{1,9})?`;
const TEMPORAL = String.raw`(?:\d{4}\.\d\d?\.\d\d?(?:[T ]${CLOCK})?|\d{4}\.\d\d?M|${CLOCK}|\d{1,2}:\d\dm)(?!\w)`;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;

/** Tried in order. A reader gives undefined for text that has the form and is no valid value. */
const RULES: readonly (readonly [RegExp, (match: RegExpExecArray) => TokenBody | undefined])[] = [
  [new RegExp(TEMPORAL, 'y'), ([text]) => asNumber(temporalLiteral(text))],
  [/((?:\d+\.\d+|\d+\.(?![.\p{L}_])|\.\d+|\d+)(?:[eE][+-]?\d+)?)([\p{L}\d_]*)/uy, readNumber],
  [new RegExp(`_(${QUOTED})`, 'sy'), ([, quoted]) => ({ kind: 'column', name: unquote(quoted) })],
  [new RegExp(QUOTED, 'sy'), ([text]) => ({ kind: 'text', literal: textLiteral(text), names: [unquote(text)] })],
  [/(?:`[\p{L}\p{N}_.]*)+/uy, ([text]) => readSymbols(text.split('`').slice(1))],
  [/[\p{L}_][\p{L}\p{N}_]*/uy, () => ({ kind: 'word' })],
  [/\.\.|<<|>>|<=|>=|==|!=|<>|&&|\|\||[-+*/\\%$&^|<>!?:.,=()[\]{}]/y, () => ({ kind: 'sign' })],
];

function asNumber(literal: Literal | undefined): TokenBody | undefined {
  return literal && { kind: 'number', literal };
}

function readNumber([text, digits, suffix]: RegExpExecArray): TokenBody | undefined {
  const duration = parseDuration(text);
  return duration ? { kind: 'duration', duration } : asNumber(numberLiteral(digits, suffix));
}

function readSymbols(names: string[]): TokenBody {
  return { kind: 'text', literal: symbolsLiteral(names), names };
}

/** The tokens of a formula, the last of which is its end. */
export function tokenize(formula: string): Token[] {
  const tokens: Token[] = [];
  const blanks = /\s*/y;
  for (let position = 0; ; position += tokens.at(-1)!.text.length) {
    blanks.lastIndex = position;
    position += blanks.exec(formula)![0].length;
    if (position === formula.length) return [...tokens, { kind: 'end', text: '', origin: { formula, position } }];
    tokens.push(readToken({ formula, position }));
  }
}

function readToken(origin: Origin): Token {
  for (const [pattern, read] of RULES) {
    pattern.lastIndex = origin.position;
    const match = pattern.exec(origin.formula);
    if (!match) continue;
    const body = read(match);
    if (!body) throw formulaError(origin, `${show(match[0])} is no valid number, time or duration`);
    // A spread that other fields follow is many times slower, which shows when there are 100,000 formulas.
    return { text: match[0], origin, ...body };
  }
  const character = String.fromCodePoint(origin.formula.codePointAt(origin.position)!);
  throw formulaError(
    origin,
    `"'`.includes(character) ? 'this text has no closing quote' : `unexpected ${show(character)}`,
  );
}
