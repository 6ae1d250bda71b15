/** Sorts without comparing: each value becomes unsigned words that order as it does, and those are sorted by radix. */
import type { CodedColumn, Column, FixedColumn } from '../data/column.js';
import { distinctSymbols } from '../data/dictionary.js';
import { positions } from '../data/gather.js';
import { wordsOf } from '../data/int64.js';
import { isFloating } from '../data/types.js';

const SIGN = 0x80000000;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** One word of each row in each array, the most significant first. Null comes before any value. */
export function sortKeys(column: Column): Uint32Array[] {
  if (column.kind === 'coded') return [ranksOf(column)];
  const words = isFloating(column.type) ? floatingWords(column) : integerWords(column);
  return column.nulls ? [new Uint32Array(column.nulls).map((isNull) => 1 - isNull), ...words] : words;
}

function ranksOf(column: CodedColumn): Uint32Array {
  const { dictionary, codes } = distinctSymbols(column);
  const ranks = new Uint32Array(dictionary.length + 1);
  const inOrder = [...dictionary.keys()].sort((a, b) => (dictionary[a] < dictionary[b] ? -1 : 1));
  inOrder.forEach((code, rank) => (ranks[code + 1] = rank + 1));
  return new Uint32Array(codes).map((code) => ranks[(code | 0) + 1]);
}

function integerWords({ values }: FixedColumn): Uint32Array[] {
  if (!(values instanceof BigInt64Array)) return [new Uint32Array(values).map((value) => value ^ SIGN)];
  const words = wordsOf(values);
  const [high, low] = [new Uint32Array(values.length), new Uint32Array(values.length)];
  for (let row = 0; row < high.length; row++) {
    high[row] = words[2 * row + 1] ^ SIGN;
    low[row] = words[2 * row];
  }
  return [high, low];
}

/** The bits of a negative number order backwards. No value is infinite, so that can stand for null. */
function floatingWords({ values }: FixedColumn): Uint32Array[] {
  const doubles = new Float64Array(values as Float64Array).map((value) =>
    Number.isNaN(value) ? -Infinity : value + 0,
  );
  const words = wordsOf(doubles);
  const [high, low] = [new Uint32Array(values.length), new Uint32Array(values.length)];
  for (let row = 0; row < high.length; row++) {
    const flip = words[2 * row + 1] >> 31;
    high[row] = words[2 * row + 1] ^ (flip | SIGN);
    low[row] = words[2 * row] ^ flip;
  }
  return [high, low];
}

/** The rows in the order of their keys. Equal ones keep their order. */
export function sortedRows(keys: readonly Uint32Array[], length: number): Int32Array {
  let [rows, spare]: Int32Array[] = [positions(length), new Int32Array(length)];
  // Rows mostly come in the order of their last keys, which are times.
  const unsorted = keys.findIndex((_, first) => isSorted(keys.slice(first), length));
  for (const words of (unsorted < 0 ? keys : keys.slice(0, unsorted)).toReversed()) {
    const varying = words.reduce((bits, word) => bits | (word ^ words[0]), 0);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      if (((varying >>> shift) & (DIGITS - 1)) === 0) continue;
      distribute(words, shift, rows, spare);
      [rows, spare] = [spare, rows];
    }
  }
  return rows;
}

function isSorted(keys: readonly Uint32Array[], length: number): boolean {
  for (let row = 1; row < length; row++) if (compareRows(keys, row - 1, row) > 0) return false;
  return true;
}

export function compareRows(keys: readonly Uint32Array[], a: number, b: number): number {
  for (const words of keys) if (words[a] !== words[b]) return words[a] - words[b];
  return 0;
}

/** One stable pass, by the digit at `shift`. */
function distribute(words: Uint32Array, shift: number, from: Int32Array, to: Int32Array): void {
  const starts = new Int32Array(DIGITS + 1);
  for (let row = 0; row < words.length; row++) starts[((words[row] >>> shift) & (DIGITS - 1)) + 1]++;
  for (let digit = 1; digit < DIGITS; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < from.length; i++) to[starts[(words[from[i]] >>> shift) & (DIGITS - 1)]++] = from[i];
}
