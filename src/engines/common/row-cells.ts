/** The columns of a row store. Values are copied in one by one, so no batch is kept alive by the rows taken from it. */
import { takeColumn } from '../../data/column-rows.js';
import { codedColumn, columnOf, fixedColumn } from '../../data/column.js';
import type { CodedColumn, Column, FixedColumn } from '../../data/column.js';
import { DictionaryCache } from '../../data/dictionary.js';
import { wordsOf } from '../../data/int64.js';
import { ARRAY_OF, isFixed, isText } from '../../data/types.js';
import type { DataType, FixedArray, FixedType, Scalar } from '../../data/types.js';

export interface Cells {
  readonly byteLength: number;
  /** Makes room for ids below `capacity`. */
  reserve(capacity: number): void;
  /** Copies row `rows[i]` to id `ids[i]`, in order. */
  write(column: Column, rows: Int32Array, ids: Int32Array): void;
  /** Lets go of what these ids refer to. */
  clear?(ids: Int32Array): void;
  gather(ids: ArrayLike<number>): Column;
  /** The first `length` ids, as a column that later writes do not touch. */
  copy(length: number): Column;
}

export function cellsOf(type: DataType): Cells {
  return isFixed(type) ? new FixedCells(type) : new CodedCells(type);
}

class FixedCells implements Cells {
  private values: FixedArray;
  private nulls: Uint8Array | undefined;

  constructor(private readonly type: FixedType) {
    this.values = new ARRAY_OF[type](0);
  }

  get byteLength(): number {
    return this.values.byteLength + (this.nulls?.byteLength ?? 0);
  }

  reserve(capacity: number): void {
    this.values = holding(new ARRAY_OF[this.type](capacity), this.values);
    this.nulls &&= holding(new Uint8Array(capacity), this.nulls);
  }

  write(column: Column, rows: Int32Array, ids: Int32Array): void {
    const { values: from, nulls } = column as FixedColumn;
    const to = this.values;
    if (to instanceof Float64Array) copyDoubles(from as Float64Array, rows, to, ids);
    else if (to instanceof Int32Array) copyInts(from as Int32Array, rows, to, ids);
    else if (to instanceof BigInt64Array) copyWide(wordsOf(from as BigInt64Array), rows, wordsOf(to), ids);
    else for (let i = 0; i < ids.length; i++) to[ids[i]] = from[rows[i]] as number;
    if (!nulls && !this.nulls) return;
    const flags = (this.nulls ??= new Uint8Array(to.length));
    for (let i = 0; i < ids.length; i++) flags[ids[i]] = nulls ? nulls[rows[i]] : 0;
  }

  gather(ids: ArrayLike<number>): Column {
    return takeColumn(fixedColumn(this.type, this.values, this.nulls), ids);
  }

  copy(length: number): Column {
    return fixedColumn(this.type, this.values.slice(0, length), this.nulls?.slice(0, length));
  }
}

// A loop for each common kind of array, since V8 compiles a shared one slowly.
function copyDoubles(from: Float64Array, rows: Int32Array, to: Float64Array, ids: Int32Array): void {
  for (let i = 0; i < ids.length; i++) to[ids[i]] = from[rows[i]];
}

function copyInts(from: Int32Array, rows: Int32Array, to: Int32Array, ids: Int32Array): void {
  for (let i = 0; i < ids.length; i++) to[ids[i]] = from[rows[i]];
}

function copyWide(from: Int32Array, rows: Int32Array, to: Int32Array, ids: Int32Array): void {
  for (let i = 0; i < ids.length; i++) {
    to[2 * ids[i]] = from[2 * rows[i]];
    to[2 * ids[i] + 1] = from[2 * rows[i] + 1];
  }
}

function holding<Values extends FixedArray | Uint8Array>(larger: Values, values: Values): Values {
  larger.set(values as never);
  return larger;
}

/** A dictionary keeps texts that no row uses any more, and every gathered batch keeps it alive, so it stays small. */
const MOST_DICTIONARY_BYTES = 2 ** 20;
const POINTER_BYTES = 8;
const HEADER_BYTES = 32;

/** Each distinct text once. */
class Texts {
  readonly dictionary = { values: [] as string[], isShared: true };
  readonly cache = new DictionaryCache();
  byteLength = 0;
  private readonly codes = new Map<string, number>();

  codeOf(text: string): number {
    let code = this.codes.get(text);
    if (code === undefined) {
      this.codes.set(text, (code = this.dictionary.values.push(text) - 1));
      this.byteLength += 2 * POINTER_BYTES + bytesOf(text);
    }
    return code;
  }
}

/** Text is held as codes into one shared dictionary until that grows large. Anything else is one value an id. */
class CodedCells implements Cells {
  private texts: Texts | undefined;
  /** With `texts`, by id. */
  private codes = new Int32Array(0);
  /** Without `texts`, by id. */
  private values: Scalar[] = [];
  private valueBytes = 0;

  constructor(private readonly type: CodedColumn['type']) {
    this.texts = isText(type) ? new Texts() : undefined;
  }

  get byteLength(): number {
    if (this.texts) return this.codes.byteLength + this.texts.byteLength;
    return POINTER_BYTES * this.values.length + this.valueBytes;
  }

  reserve(capacity: number): void {
    if (this.texts) this.codes = holding(new Int32Array(capacity).fill(-1), this.codes);
    else while (this.values.length < capacity) this.values.push(null);
  }

  write(column: Column, rows: Int32Array, ids: Int32Array): void {
    const { codes, dictionary } = column as CodedColumn;
    let i = this.texts ? this.writeCodes(this.texts, column as CodedColumn, rows, ids) : 0;
    for (; i < ids.length; i++) this.put(ids[i], codes[rows[i]] < 0 ? null : dictionary.values[codes[rows[i]]]);
  }

  clear(ids: Int32Array): void {
    if (this.texts) for (let i = 0; i < ids.length; i++) this.codes[ids[i]] = -1;
    else for (let i = 0; i < ids.length; i++) this.put(ids[i], null);
  }

  gather(ids: ArrayLike<number>): Column {
    if (this.texts) return takeColumn(codedColumn(this.type, this.codes, this.texts.dictionary), ids);
    const scalars = new Array<Scalar>(ids.length);
    for (let i = 0; i < ids.length; i++) scalars[i] = ids[i] < 0 ? null : this.values[ids[i]];
    return columnOf(this.type, scalars);
  }

  copy(length: number): Column {
    if (!this.texts) return columnOf(this.type, this.values.slice(0, length));
    const values = this.texts.dictionary.values.slice();
    return codedColumn(this.type, this.codes.slice(0, length), { values, isShared: true });
  }

  /** Returns how many rows it wrote before the dictionary was given up. */
  private writeCodes(texts: Texts, { codes, dictionary }: CodedColumn, rows: Int32Array, ids: Int32Array): number {
    const known = texts.cache.of(dictionary);
    for (let i = 0; i < ids.length; i++) {
      const code = codes[rows[i]];
      if (code < 0) this.codes[ids[i]] = -1;
      else if (known && known[code] > 0) this.codes[ids[i]] = known[code] - 1;
      else if (texts.byteLength < MOST_DICTIONARY_BYTES) {
        this.codes[ids[i]] = texts.codeOf(dictionary.values[code] as string);
        if (known) known[code] = this.codes[ids[i]] + 1;
      } else {
        this.giveUp(texts);
        return i;
      }
    }
    return ids.length;
  }

  private giveUp({ dictionary }: Texts): void {
    const { codes } = this;
    this.texts = undefined;
    this.codes = new Int32Array(0);
    this.reserve(codes.length);
    codes.forEach((code, id) => code >= 0 && this.put(id, dictionary.values[code]));
  }

  private put(id: number, value: Scalar): void {
    this.valueBytes += bytesOf(value) - bytesOf(this.values[id]);
    this.values[id] = value;
  }
}

function bytesOf(value: Scalar): number {
  if (value === null) return 0;
  const { length } = value as ArrayLike<unknown>;
  return HEADER_BYTES + (Array.isArray(value) ? POINTER_BYTES * length : length);
}
