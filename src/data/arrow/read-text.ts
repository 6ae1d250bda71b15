/** Reads Arrow's text from its bytes. Bytes that are not UTF-8 are refused, where Arrow's getter would replace them. */
import type * as arrow from 'apache-arrow';
import { OrcaError } from '../../base/errors.js';
import { decodeText, forDecoding } from '../bytes.js';
import { codedColumn, columnOf, type Column, type Dictionary } from '../column.js';
import { int64ToNumbers } from '../int64.js';
import { cellPlace } from '../parse-value.js';
import { POOL_LIMITS, retiredDictionaries } from '../symbol-pool.js';
import type { Scalar } from '../types.js';

const FNV_OFFSET = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;
/** Values chosen to collide cost this many comparisons each, and then a repeated entry. */
const MAX_PROBES = 32;

/** Gives the chunks of one column one shared dictionary. It looks values up by their bytes, and decodes each once. */
export class TextPool {
  dictionary: Dictionary & { values: Scalar[] } = { values: [], isShared: true };
  /** An open-addressed table of codes, plus one. */
  private slots = new Int32Array(1024);
  private bytes = new Uint8Array(4096);
  /** Entry `i` lies in `bytes` from `starts[i]` to `starts[i + 1]`. */
  private starts = [0];

  /** Call between chunks only: the codes of a chunk belong to one dictionary. */
  renewIfFull(): void {
    if (this.starts.length <= POOL_LIMITS.entries && this.starts.at(-1)! <= POOL_LIMITS.bytes) return;
    retiredDictionaries.add(this.dictionary);
    this.dictionary = { values: [], isShared: true };
    this.slots.fill(0);
    this.starts = [0];
  }

  /** The code of these bytes, or undefined when they are not UTF-8. */
  codeOf(source: Uint8Array, start: number, end: number): number | undefined {
    const slot = this.find(source, start, end);
    if (slot >= 0 && this.slots[slot] > 0) return this.slots[slot] - 1;
    const text = decodeText(source, start, end);
    if (text === undefined) return undefined;
    const count = this.dictionary.values.push(text);
    this.keep(source.subarray(start, end));
    if (slot >= 0) this.slots[slot] = count;
    if (2 * count > this.slots.length) this.grow();
    return count - 1;
  }

  /** The slot that holds these bytes, or the free one that should, or -1. */
  private find(source: Uint8Array, start: number, end: number): number {
    const { slots, starts, bytes } = this;
    let hash = FNV_OFFSET;
    for (let i = start; i < end; i++) hash = Math.imul(hash ^ source[i], FNV_PRIME);
    hash ^= hash >>> 15;
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const slot = (hash + probe) & (slots.length - 1);
      const entry = slots[slot];
      if (entry === 0) return slot;
      const shift = starts[entry - 1] - start;
      if (starts[entry] !== end + shift) continue;
      let i = start;
      while (i < end && source[i] === bytes[i + shift]) i++;
      if (i === end) return slot;
    }
    return -1;
  }

  private keep(value: Uint8Array): void {
    const used = this.starts.at(-1)!;
    if (used + value.length > this.bytes.length) {
      const grown = new Uint8Array(2 * (used + value.length));
      grown.set(this.bytes.subarray(0, used));
      this.bytes = grown;
    }
    this.bytes.set(value, used);
    this.starts.push(used + value.length);
  }

  private grow(): void {
    this.slots = new Int32Array(2 * this.slots.length);
    for (let entry = 1; entry < this.starts.length; entry++) {
      const slot = this.find(this.bytes, this.starts[entry - 1], this.starts[entry]);
      if (slot >= 0) this.slots[slot] = entry;
    }
  }
}

export interface TextTarget {
  readonly name: string;
  /** The number that a message gives the first row. */
  readonly firstRow: number;
  readonly pool: TextPool | undefined;
}

/** Reads a chunk of Utf8 or Binary values: the large and the fixed-size kinds too, but not views. */
export function readText(data: arrow.Data, { name, firstRow, pool }: TextTarget): Column {
  const { length, stride, nullCount } = data;
  const bytes = forDecoding(data.values as Uint8Array);
  const stored = data.valueOffsets as Int32Array | BigInt64Array | undefined;
  const offsets = stored instanceof BigInt64Array ? int64ToNumbers(stored.subarray(0, length + 1)) : stored;
  const codes = new Int32Array(length).fill(-1);
  const texts = new Array<Scalar>(pool ? 0 : length).fill(null);
  pool?.renewIfFull();
  for (let row = 0; row < length; row++) {
    const start = offsets ? offsets[row] : row * stride;
    const end = offsets ? offsets[row + 1] : start + stride;
    if (start === end || (nullCount > 0 && !data.getValid(row))) continue;
    if (!(start >= 0 && start < end && end <= bytes.length)) {
      throw new OrcaError('INVALID_VALUE', `${cellPlace(firstRow + row, name)}: the text lies outside its buffer`);
    }
    const found = pool ? pool.codeOf(bytes, start, end) : decodeText(bytes, start, end);
    if (typeof found === 'number') codes[row] = found;
    else if (found !== undefined) texts[row] = found;
    else throw notText(cellPlace(firstRow + row, name), bytes.subarray(start, end));
  }
  return pool ? codedColumn('STRING', codes, pool.dictionary) : columnOf('STRING', texts);
}

function notText(place: string, bytes: Uint8Array): OrcaError {
  const digits = Array.from(bytes.subarray(0, 16), (byte) => byte.toString(16).padStart(2, '0'));
  const shown = `0x${digits.join('')}${bytes.length > 16 ? '...' : ''}`;
  return new OrcaError('INVALID_VALUE', `${place}: the bytes ${shown} are not UTF-8 text. Read the column as BLOB.`);
}
