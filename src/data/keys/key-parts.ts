/** Spells the value of one key column as 32-bit words, which are equal exactly when the values are. */
import { codedColumn, columnOf, fixedColumn, type CodedColumn, type Column, type FixedColumn } from '../column.js';
import { DictionaryCache } from '../dictionary.js';
import { wordsOf } from '../int64.js';
import { ARRAY_OF, isFloating, isWide, type FixedType, type TextType } from '../types.js';
import { TextIds } from './text-ids.js';

/** Writes a row's words into a tuple. Returns false when, without `adds`, the value is certainly in no key. */
export type PartWriter = (row: number, tuple: Int32Array, adds: boolean) => boolean;

/** Reads word `position` of the part in the `i`-th tuple. */
export type WordReader = (i: number, position: number) => number;

export interface KeyPart {
  readonly width: number;
  writer(column: Column, start: number): PartWriter;
  toColumn(length: number, word: WordReader): Column;
}

/** The low word, the high word, and 1 for null. Integers of every width are spelled alike, so they can be joined. */
export class NumberPart implements KeyPart {
  readonly width = 3;

  constructor(private readonly type: FixedType) {}

  writer(column: Column, start: number): PartWriter {
    const { type, values, nulls } = column as FixedColumn;
    if (isFloating(type)) {
      // Adding zero turns -0 into 0.
      const words = wordsOf(
        Float64Array.from(values as Float64Array, (value) => (Number.isNaN(value) ? 0 : value + 0)),
      );
      return (row, tuple) => spell(tuple, start, words[2 * row], words[2 * row + 1], +Number.isNaN(values[row]));
    }
    if (values instanceof BigInt64Array) {
      const words = wordsOf(values);
      return (row, tuple) => spell(tuple, start, words[2 * row], words[2 * row + 1], nulls ? nulls[row] : 0);
    }
    return (row, tuple) => spell(tuple, start, values[row], values[row] >> 31, nulls ? nulls[row] : 0);
  }

  toColumn(length: number, word: WordReader): Column {
    const { type } = this;
    const wide = isFloating(type) ? new Float64Array(length) : new BigInt64Array(length);
    const words = wordsOf(wide);
    let nulls: Uint8Array | undefined;
    for (let i = 0; i < length; i++) {
      words[2 * i] = word(i, 0);
      words[2 * i + 1] = word(i, 1);
      if (!word(i, 2)) continue;
      if (wide instanceof Float64Array) wide[i] = NaN;
      else (nulls ??= new Uint8Array(length))[i] = 1;
    }
    if (type === 'DOUBLE' || isWide(type)) return fixedColumn(type, wide, nulls);
    const values = new ARRAY_OF[type](length);
    for (let i = 0; i < length; i++) values[i] = type === 'FLOAT' ? (wide[i] as number) : words[2 * i];
    return fixedColumn(type, values, nulls);
  }
}

function spell(tuple: Int32Array, start: number, low: number, high: number, isNull: number): true {
  tuple[start] = low;
  tuple[start + 1] = high;
  tuple[start + 2] = isNull;
  return true;
}

// A string's header, its bucket and its place in the list.
const BYTES_PER_TEXT = 64;

/** One word: the text's id, which is 0 for null. */
export class TextPart implements KeyPart {
  readonly width = 1;
  private ids = new TextIds();
  private dictionary = { values: this.ids.texts, isShared: true };
  private readonly cache = new DictionaryCache();

  constructor(private readonly type: TextType) {}

  /** By id. */
  get texts(): readonly (string | null)[] {
    return this.ids.texts;
  }

  get byteLength(): number {
    return BYTES_PER_TEXT * (this.texts.length - 1);
  }

  /** The id of each code of a shared dictionary, as far as a reader has found it. */
  knownIds(column: Column): Int32Array | undefined {
    return this.cache.of((column as CodedColumn).dictionary);
  }

  /** Prepares to look up the rows that have no slot yet, once the texts no longer fit the processor's cache. */
  prefetch(column: Column, slots: Int32Array): void {
    if (this.texts.length < LEAST_PREFETCHED_TEXTS) return;
    const { codes, dictionary } = column as CodedColumn;
    const wanted: string[] = [];
    for (let row = 0; row < slots.length; row++) {
      if (slots[row] < 0 && codes[row] >= 0) wanted.push(dictionary.values[codes[row]] as string);
    }
    this.ids.prefetch(wanted);
  }

  /** Gives a row's id, or -1 for a new text that is not to be added. */
  reader(column: Column): (row: number, adds: boolean) => number {
    const { codes, dictionary } = column as CodedColumn;
    const known = this.knownIds(column);
    return (row, adds) => {
      const code = codes[row];
      if (code < 0) return 0;
      if (known && known[code] > 0) return known[code];
      // A miss is noted as minus the number of texts, so that it holds until one is added.
      if (!adds && known?.[code] === -this.texts.length) return -1;
      const id = this.ids.idOf(dictionary.values[code] as string, adds);
      if (known) known[code] = id < 0 ? -this.texts.length : id;
      return id;
    };
  }

  writer(column: Column, start: number): PartWriter {
    const idAt = this.reader(column);
    return (row, tuple, adds) => (tuple[start] = idAt(row, adds)) >= 0;
  }

  toColumn(length: number, word: WordReader): Column {
    // Sharing the list saves the next engine its hashing, but a stored batch keeps the whole list alive.
    if (this.texts.length > MOST_SHARED_TEXTS) {
      return columnOf(
        this.type,
        Array.from({ length }, (_, i) => this.texts[word(i, 0)]),
      );
    }
    const codes = new Int32Array(length);
    for (let i = 0; i < length; i++) codes[i] = word(i, 0) || -1;
    return codedColumn(this.type, codes, this.dictionary);
  }

  /** Starts again with these texts, by id. */
  reset(texts: (string | null)[]): void {
    this.dictionary = { values: texts, isShared: true };
    this.ids = new TextIds(texts);
    this.cache.clear();
  }
}

const LEAST_PREFETCHED_TEXTS = 65_536;
const MOST_SHARED_TEXTS = 16_384;
