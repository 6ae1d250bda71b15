/** A null text acts as "". Lengths and positions count characters, so an emoji is one. */
import type { DataType, Scalar } from '../../data/types.js';
import type { Call } from '../bind/call.js';
import { INTEGER, TEXT } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';

const define = definitionsOf('text');

/** Padding beyond this gives null, so that a wrong length in one row cannot exhaust memory. */
const MAX_PADDED_LENGTH = 1_000_000;

const COUNT_PARAMETERS = new Set(['offset', 'length', 'n']);

/** `run` gets the arguments in the order of the signature. A null or negative count gives null. */
function textual(
  name: string,
  signature: string,
  summary: string,
  type: DataType,
  run: (...args: never[]) => Scalar | boolean,
): FunctionDefinition {
  return define(name, signature, summary, (call) => {
    const given = signature
      .split(', ')
      .map((part) => /\w+/.exec(part)![0])
      .filter((parameter) => call.has(parameter));
    const isCount = given.map((parameter) => COUNT_PARAMETERS.has(parameter));
    const inputs = given.map((parameter, i) => (isCount[i] ? readCount(call, parameter) : call.data(parameter, TEXT)));
    return call.host(type, inputs, (...scalars: Scalar[]) => {
      const args = scalars.map((scalar, i) => (isCount[i] ? Number(scalar ?? -1) : (scalar ?? '')));
      if (args.some((arg) => typeof arg === 'number' && arg < 0)) return null;
      const result = run(...(args as never[]));
      return typeof result === 'boolean' ? Number(result) : result;
    });
  });
}

function readCount(call: Call, name: string): Node {
  const node = call.data(name, INTEGER);
  if (node.kind === 'constant') call.integer(name, 0);
  return node;
}

function charactersOf(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

function lengthOf(text: string): number {
  return charactersOf(text).length;
}

function slice(text: string, start: number, end?: number): string {
  const part = charactersOf(text).slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

function like(text: string, pattern: string): boolean {
  const [first, ...middle] = pattern.split('%');
  const last = middle.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const part of middle) {
    position = text.indexOf(part, position);
    if (position < 0) return false;
    position += part.length;
  }
  return position <= text.length - last.length && text.endsWith(last);
}

function trimmer(blanks: string, ends: 'left' | 'right' | 'both'): (text: string) => string {
  return (text) => {
    let [start, end] = [0, text.length];
    while (ends !== 'right' && start < end && blanks.includes(text[start])) start++;
    while (ends !== 'left' && start < end && blanks.includes(text[end - 1])) end--;
    return text.slice(start, end);
  };
}

function padder(side: 'left' | 'right'): FunctionDefinition {
  const summary = `str padded on the ${side} with pattern, or cut to its first characters, to exactly length.`;
  return textual(
    `${side[0]}pad`,
    'str, length, pattern=" "',
    summary,
    'STRING',
    (text: string, length: number, pattern: string) => {
      const missing = length - lengthOf(text);
      if (missing <= 0 || pattern === '') return slice(text, 0, length);
      if (length > MAX_PADDED_LENGTH) return null;
      const padding = slice(pattern.repeat(Math.ceil(missing / lengthOf(pattern))), 0, missing);
      return side === 'left' ? padding + text : text + padding;
    },
  );
}

export const TEXT_FUNCTIONS = [
  textual('like', 'X, pattern', 'Whether all of X matches, with case. `%` is any run of characters.', 'BOOL', like),
  textual('strlen', 'X', 'The number of characters.', 'INT', lengthOf),
  textual('upper', 'X', 'X in capitals.', 'STRING', (text: string) => text.toUpperCase()),
  textual('lower', 'X', 'X in small letters.', 'STRING', (text: string) => text.toLowerCase()),
  textual('trim', 'X', 'X without blanks at its ends.', 'STRING', trimmer(' ', 'both')),
  textual('ltrim', 'X', 'X without blanks at its start.', 'STRING', trimmer(' ', 'left')),
  textual('rtrim', 'X', 'X without blanks at its end.', 'STRING', trimmer(' ', 'right')),
  textual('strip', 'X', 'X without blanks, tabs and line ends at its ends.', 'STRING', trimmer(' \t\n\r', 'both')),
  textual(
    'substr',
    'X, offset, [length]',
    'The part of X from offset, counted from 0.',
    'STRING',
    (text: string, offset: number, length?: number) => slice(text, offset, offset + (length ?? Infinity)),
  ),
  textual('left', 'X, n', 'The first n characters.', 'STRING', (text: string, n: number) => slice(text, 0, n)),
  textual('right', 'X, n', 'The last n characters.', 'STRING', (text: string, n: number) =>
    n === 0 ? '' : slice(text, -n),
  ),
  textual('startsWith', 'X, str', 'Whether X starts with str.', 'BOOL', (text: string, part: string) =>
    text.startsWith(part),
  ),
  textual('endsWith', 'X, str', 'Whether X ends with str.', 'BOOL', (text: string, part: string) =>
    text.endsWith(part),
  ),
  textual('strpos', 'X, str', 'The first position of str in X, from 0, or -1.', 'INT', (text: string, part: string) => {
    const index = text.indexOf(part);
    return index < 0 ? -1 : lengthOf(text.slice(0, index));
  }),
  textual(
    'strReplace',
    'str, pattern, replacement',
    'str with every occurrence of the plain text pattern replaced.',
    'STRING',
    (text: string, pattern: string, replacement: string) =>
      pattern === '' ? text : text.split(pattern).join(replacement),
  ),
  padder('left'),
  padder('right'),
];
