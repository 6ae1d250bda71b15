/**
 * The hash of a value decides which copy of an engine holds its state, so it is part of the stored format and must
 * never change. It depends on the value alone: not on the width of its type, nor on a dictionary code.
 */
import { OrcaError, show } from '../base/errors.js';
import { uninitialised } from '../data/allocate.js';
import { lengthOf, type CodedColumn, type Column, type FixedColumn } from '../data/column.js';
import { DictionaryCache } from '../data/dictionary.js';
import { wordsOf } from '../data/int64.js';
import { isKeyType } from '../data/keys/key-table.js';
import { columnIndex, type Fields } from '../data/schema.js';
import { isFloating } from '../data/types.js';

/** The position of a column whose values can be keys. */
export function keyColumnIndex(fields: Fields, name: string): number {
  const index = columnIndex(fields, name);
  const { type } = fields[index];
  if (isKeyType(type)) return index;
  throw new OrcaError('INVALID_OPTION', `column ${show(name)} is ${type}, but a key is a number, a time or text`);
}

/** Spreads the values of a column over `count` buckets. Null goes to bucket 0. */
export class Buckets {
  private readonly cache = new DictionaryCache();

  constructor(readonly count: number) {}

  /** Writes each row's bucket to the start of `buckets`. */
  of(column: Column, buckets: Int32Array = uninitialised(Int32Array, lengthOf(column))): Int32Array {
    return column.kind === 'coded' ? this.ofTexts(column, buckets) : this.ofNumbers(column, buckets);
  }

  private ofTexts({ codes, dictionary }: CodedColumn, buckets: Int32Array): Int32Array {
    const known = this.cache.of(dictionary);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      let bucket = code < 0 ? 0 : known ? known[code] - 1 : -1;
      if (bucket < 0) {
        bucket = hashText(dictionary.values[code] as string) % this.count;
        if (known) known[code] = bucket + 1;
      }
      buckets[row] = bucket;
    }
    return buckets;
  }

  private ofNumbers({ type, values }: FixedColumn, buckets: Int32Array): Int32Array {
    const { count } = this;
    const { length } = values;
    // `|| 0` turns both -0 and null into 0, which hashes to 0.
    const wide = isFloating(type) ? new Float64Array(values as Float64Array).map((value) => value || 0) : values;
    if (wide instanceof BigInt64Array || wide instanceof Float64Array) {
      const words = wordsOf(wide);
      for (let row = 0; row < length; row++) buckets[row] = mix(words[2 * row] ^ mix(words[2 * row + 1])) % count;
    } else {
      for (let row = 0; row < length; row++) buckets[row] = mix(wide[row] ^ mix(wide[row] >> 31)) % count;
    }
    return buckets;
  }
}

/** FNV-1a over UTF-16 code units. */
function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash);
}

/** The finalizer of MurmurHash3. */
function mix(word: number): number {
  let hash = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
