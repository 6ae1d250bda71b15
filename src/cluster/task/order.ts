/**
 * The order that all tasks of a job agree on. It is that of the steps which one process would take: each append is a
 * step, and so is each write to a table that the graph reads on. A step's key is five numbers, of which the first
 * three are those of the append that began it, its root. Within a step, a row's path gives its place.
 */
import { uninitialised } from '../../data/allocate.js';
import { gather, positions } from '../../data/gather.js';

/** Numbers by column, compared as a dictionary compares words. */
export type Keys = readonly Float64Array[];

/** A root: the event time in milliseconds and the nanoseconds beyond, then a stamp that breaks ties. */
export type Mark = readonly [millis: number, nanos: number, stamp: number];

/**
 * `turn` is 0 for the append itself, and more for what comes later at the same root: rows that were behind, timers and
 * the end of input. `wave` numbers the tables that the rows have passed through.
 */
export type StepKey = readonly [...Mark, turn: number, wave: number];

export const MARK_WORDS = 3;
export const TURN = 3;
export const WAVE = 4;
export const STEP_WORDS = 5;

/** The times below all real ones: of no row, of a source that is read first, and of rows before any with a time. */
const BEFORE_ALL = Number.MIN_SAFE_INTEGER;
export const READ_FIRST = BEFORE_ALL + 1;
export const NO_TIME = BEFORE_ALL + 2;
export const START: Mark = [BEFORE_ALL, 0, 0];

export const STAMPS_PER_MILLI = 1000;
/** Above every stamp. */
export const END_TURN = 8e15;

/** Compares as many words as the shorter has. */
export function compareWords(a: readonly number[], b: readonly number[]): number {
  for (let word = 0; word < a.length && word < b.length; word++) if (a[word] !== b[word]) return a[word] - b[word];
  return 0;
}

export function greater<Key extends readonly number[]>(a: Key, b: Key): Key {
  return compareWords(a, b) < 0 ? b : a;
}

export function lesser<Key extends readonly number[]>(a: Key, b: Key): Key {
  return compareWords(a, b) > 0 ? b : a;
}

/** Compares as many words as the shorter has. */
export function compareAt(a: Keys, i: number, b: Keys, j: number): number {
  const words = Math.min(a.length, b.length);
  for (let word = 0; word < words; word++) {
    const difference = a[word][i] - b[word][j];
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Without the words that can tell no two positions apart. */
export function telling(keys: Keys): Keys {
  return keys.filter((words) => !isZero(words));
}

export function compareToMark(steps: Keys, step: number, mark: Mark): number {
  return steps[0][step] - mark[0] || steps[1][step] - mark[1] || steps[2][step] - mark[2];
}

/** Most words are 0 for every row. They are views of this, which are neither copied nor read. */
let zeros = new Float64Array(1 << 10);

export function constantWord(value: number, length: number): Float64Array {
  if (value !== 0) return uninitialised(Float64Array, length).fill(value);
  if (length > zeros.length) zeros = new Float64Array(2 * length);
  return zeros.subarray(0, length);
}

/** False says nothing. */
export function isZero(words: Float64Array): boolean {
  return words.buffer === zeros.buffer;
}

export function keysOf(key: readonly number[]): Keys {
  return key.map((word) => constantWord(word, 1));
}

export function takeKeys(keys: Keys, picked: Int32Array): Keys {
  return keys.map((words) => (isZero(words) ? constantWord(0, picked.length) : gather(words, picked)));
}

export function sliceKeys(keys: Keys, start: number, end: number): Keys {
  return keys.map((words) => words.subarray(start, end));
}

/** A part with fewer words is padded with zeros. */
export function concatKeys(parts: readonly Keys[], lengths: readonly number[]): Keys {
  if (parts.length === 1) return parts[0];
  const total = lengths.reduce((sum, length) => sum + length, 0);
  const width = parts.reduce((most, part) => Math.max(most, part.length), 0);
  return Array.from({ length: width }, (_, word) => {
    if (parts.every((part) => word >= part.length || isZero(part[word]))) return constantWord(0, total);
    const words = uninitialised(Float64Array, total);
    for (let i = 0, start = 0; i < parts.length; start += lengths[i++]) {
      words.set(parts[i].at(word) ?? constantWord(0, lengths[i]), start);
    }
    return words;
  });
}

/**
 * Merges runs of `order`, which lists positions in `keys`, in place. Run `i` is `[bounds[i], bounds[i + 1])`. A run
 * keeps its own order whatever its keys, and the earlier run wins a tie.
 */
export function mergeRuns(keys: Keys, order: Int32Array, bounds: readonly number[], spare: Int32Array): void {
  const runs = bounds.length - 1;
  for (let width = 1; width < runs && keys.length > 0; width *= 2) {
    for (let run = 0; run + width < runs; run += 2 * width) {
      mergeTwo(keys, order, spare, bounds[run], bounds[run + width], bounds[Math.min(run + 2 * width, runs)]);
    }
  }
}

function mergeTwo(keys: Keys, order: Int32Array, spare: Int32Array, start: number, middle: number, end: number): void {
  const [first] = keys;
  for (let i = start; i < middle; i++) spare[i] = order[i];
  let [left, right, at] = [start, middle, start];
  while (left < middle && right < end) {
    const a = spare[left];
    const b = order[right];
    if (first[a] < first[b] || (first[a] === first[b] && compareAt(keys, a, keys, b) <= 0)) {
      order[at++] = a;
      left++;
    } else {
      order[at++] = b;
      right++;
    }
  }
  while (left < middle) order[at++] = spare[left++];
}

/** The positions in stable order of their keys, or undefined if they are in order. */
export function sortedOrder(keys: Keys, length: number): Int32Array | undefined {
  const bounds = [0];
  for (let i = 1; i < length; i++) if (compareAt(keys, i - 1, keys, i) > 0) bounds.push(i);
  if (bounds.length === 1) return undefined;
  const order = positions(length);
  mergeRuns(keys, order, [...bounds, length], uninitialised(Int32Array, length));
  return order;
}
