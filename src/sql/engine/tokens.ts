/** Cuts SQL into tokens, for the few changes that are made to its text. DuckDB's own parser judges the result. */
import { folded } from './sql-text.js';

export interface Token {
  readonly start: number;
  readonly end: number;
  /** In lower case. */
  readonly word: string;
  /** How many brackets are open around it. */
  readonly depth: number;
}

export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const LETTER = String.raw`(?:[A-Za-z_]|[^\0-\x7f\s])`;
const TOKEN = new RegExp(
  [
    String.raw`(?<blank>\s+|--[^\r\n]*)`,
    String.raw`[eE]'(?:[^'\\]+|\\[^]|'')*'?`,
    String.raw`(?:'[^']*'?)+`,
    String.raw`(?:"[^"]*"?)+`,
    String.raw`(?<tag>\$(?:${LETTER}(?:${LETTER}|\d)*)?\$)[^]*?(?:\k<tag>|$)`,
    String.raw`\$(?:\d+|${LETTER}(?:${LETTER}|\d)*)|\?\d*`,
    String.raw`${LETTER}(?:${LETTER}|[\d$])*`,
    String.raw`\d+|[^]`,
  ].join('|'),
  'y',
);

export function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0, depth = 0; start < text.length;) {
    if (text.startsWith('/*', start)) {
      start = afterComment(text, start);
      continue;
    }
    TOKEN.lastIndex = start;
    const { 0: word, groups } = TOKEN.exec(text)!;
    if (/^[)\]}]$/.test(word)) depth--;
    if (!groups!.blank) tokens.push({ start, end: start + word.length, word: folded(word), depth });
    if (/^[([{]$/.test(word)) depth++;
    start += word.length;
  }
  return tokens;
}

/** Comments nest. */
function afterComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(text));) {
    if ((depth += mark[0] === '/*' ? 1 : -1) === 0) return marks.lastIndex;
  }
  return text.length;
}

/** The edits must not overlap. */
export function edited(text: string, edits: readonly Edit[]): string {
  let [result, from] = ['', 0];
  for (const { start, end, text: replacement } of edits.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(from, start) + replacement;
    from = end;
  }
  return result + text.slice(from);
}

/** Puts text in the place of each placeholder. A `?` is named by its number. It gets no brackets, which after IN mean a list. */
export function withoutPlaceholders(text: string, textOf: (name: string) => string): string {
  let highest = 0;
  const placeholders = tokensOf(text).filter(({ word }) => /^(?:\?\d*|\$[^$]+)$/.test(word));
  const edits = placeholders.map(({ start, end, word }) => {
    const name = word.slice(1) || `${highest + 1}`;
    highest = Math.max(highest, Number(name) || 0);
    return { start, end, text: ` ${textOf(name)} ` };
  });
  return edited(text, edits);
}

/** DuckDB takes spaces such as U+00A0 for plain ones, and then counts its places as if they were. */
export function withPlainSpaces(text: string): string {
  const tokens = tokensOf(text);
  const gaps = tokens.map(({ start }, i) => ({ start: i > 0 ? tokens[i - 1].end : 0, end: start }));
  const plain = gaps.map(({ start, end }) => ({
    start,
    end,
    text: text.slice(start, end).replace(/[^\S\t-\r]/g, ' '),
  }));
  return edited(text, plain);
}
