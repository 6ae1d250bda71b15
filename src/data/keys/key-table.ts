/**
 * Maps keys to dense slots, so that state can lie in flat arrays.
 *
 * Slots rise in the order in which keys were added, and compaction keeps that order: walking the slots is walking the
 * keys by first arrival. A forgotten key leaves a dead slot until the next compaction; if it returns it gets a new one.
 */
import { OrcaError } from '../../base/errors.js';
import type { CodedColumn, Column } from '../column.js';
import { wordsOf } from '../int64.js';
import { isFixed, isText, type DataType } from '../types.js';
import { IdIndex } from './id-index.js';
import { NumberPart, TextPart, type KeyPart } from './key-parts.js';
import { SlotNumbers, type SlotStore } from './slot-store.js';
import { TupleIndex, type KeyIndex } from './tuple-index.js';

/** Just under the number of entries that a JavaScript Map can hold, in which some engines list keys. */
export const MAX_KEYS = 16_000_000;

const LEAST_CAPACITY = 16;
/** One huge batch is not paid for ever after. */
const MOST_KEPT_RESULTS = 65_536;

/** Finds the slots of one batch's rows. It holds until the table is compacted or loaded. */
export interface KeyCursor {
  /** The slot of the row's key, or -1. */
  readonly find: (row: number) => number;
  /** The slot of the row's key, which is added if it is new. */
  readonly assign: (row: number) => number;
}

export interface SavedKeys {
  readonly tuples: Int32Array;
  readonly texts: readonly (readonly (string | null)[])[];
  readonly stores: readonly unknown[];
}

export function isKeyType(type: DataType): boolean {
  return isFixed(type) || isText(type);
}

export class KeyTable {
  /** The number of live keys. */
  size = 0;
  private capacity = LEAST_CAPACITY;
  private readonly parts: KeyPart[];
  /** Where each part starts in a tuple. */
  private readonly starts: number[] = [];
  private readonly index: KeyIndex;
  private readonly stores: SlotStore[] = [];
  private readonly dead = this.attach(new SlotNumbers(Uint8Array));
  private result = new Int32Array(0);
  /** Set when the key is one text column. */
  private readonly text: { readonly part: TextPart; readonly index: IdIndex } | undefined;

  /** With no types, every row has the same key. */
  constructor(types: readonly DataType[]) {
    this.parts = types.map((type) => (isText(type) ? new TextPart(type) : new NumberPart(type as never)));
    const width = this.parts.reduce((start, part) => (this.starts.push(start), start + part.width), 0);
    const [part] = this.parts;
    this.text = types.length === 1 && part instanceof TextPart ? { part, index: new IdIndex() } : undefined;
    this.index = this.text?.index ?? new TupleIndex(Math.max(1, width));
  }

  /** Every slot, live or dead, is below this. */
  get slotCount(): number {
    return this.index.length;
  }

  /** An estimate of the memory held by the keys and by every attached store. */
  get byteLength(): number {
    const holders = [this.index, ...this.textParts, ...this.stores];
    return holders.reduce((total, holder) => total + holder.byteLength, 0);
  }

  /** From now on the store grows, shrinks, and is saved and loaded with the keys. */
  attach<Store extends SlotStore>(store: Store): Store {
    store.reserve(this.capacity);
    this.stores.push(store);
    return store;
  }

  cursor(columns: readonly Column[]): KeyCursor {
    return this.text ? this.textCursor(this.text.part, this.text.index, columns[0]) : this.tupleCursor(columns);
  }

  /** The slot of every row, adding the keys that are new. The next `assign` or `find` overwrites the result. */
  assign(columns: readonly Column[], length: number): Int32Array {
    return this.slotsOf(columns, length, 'assign');
  }

  /** The slot of every row, or -1. The next `assign` or `find` overwrites the result. */
  find(columns: readonly Column[], length: number): Int32Array {
    return this.slotsOf(columns, length, 'find');
  }

  private slotsOf(columns: readonly Column[], length: number, method: keyof KeyCursor): Int32Array {
    const slots = this.resultOf(length);
    if (this.parts.length === 0) return length > 0 ? slots.fill(this.cursor(columns)[method](0)) : slots;
    if (!this.findKnown(columns[0], slots)) return slots;
    this.text?.part.prefetch(columns[0], slots);
    const slotOf = this.cursor(columns)[method];
    for (let row = 0; row < length; row++) if (slots[row] < 0) slots[row] = slotOf(row);
    return slots;
  }

  /** Finds what one tight loop can, for the commonest kinds of key. Tells whether it left any row at -1. */
  private findKnown(first: Column, slots: Int32Array): boolean {
    const { text, index } = this;
    const ids = text?.part.knownIds(first);
    if (ids) return text!.index.findCodes((first as CodedColumn).codes, ids, slots);
    if (this.parts.length === 1 && first.kind === 'fixed' && !first.nulls && this.size === index.length) {
      const words = first.values instanceof BigInt64Array ? wordsOf(first.values) : first.values;
      if (words instanceof Int32Array) return (index as TupleIndex).findIntegers(words, words !== first.values, slots);
    }
    slots.fill(-1);
    return true;
  }

  private resultOf(length: number): Int32Array {
    if (length === this.result.length) return this.result;
    if (length > MOST_KEPT_RESULTS) return new Int32Array(length);
    const { buffer } = 4 * length <= this.result.buffer.byteLength ? this.result : new Int32Array(2 * length);
    return (this.result = new Int32Array(buffer, 0, length));
  }

  isLive(slot: number): boolean {
    return this.dead.values[slot] === 0;
  }

  /** The key is found no more. Its slot, and what the stores hold there, stay readable until the next compaction. */
  forget(slot: number): void {
    if (this.isLive(slot)) this.bury(slot);
  }

  /** The key columns of these slots. */
  columns(slots: ArrayLike<number>): Column[] {
    return this.parts.map((part, i) =>
      part.toColumn(slots.length, (row, position) => this.index.word(slots[row], this.starts[i] + position)),
    );
  }

  /**
   * Frees the dead slots once they are half of all, which renumbers the live ones. Call it between batches.
   * Returns each old slot's new number (-1 for a dead one), or undefined when nothing moved.
   */
  compact(): Int32Array | undefined {
    const { slotCount, size, index } = this;
    if (size === slotCount || 2 * size > slotCount) return undefined;
    const moved = new Int32Array(slotCount).fill(-1);
    const survivors = new Int32Array(size);
    const tuples = new Int32Array(size * index.width);
    for (let slot = 0, next = 0; slot < slotCount; slot++) {
      if (!this.isLive(slot)) continue;
      for (let i = 0; i < index.width; i++) tuples[next * index.width + i] = index.word(slot, i);
      survivors[next] = slot;
      moved[slot] = next++;
    }
    this.parts.forEach((part, i) => part instanceof TextPart && this.dropUnusedTexts(part, tuples, this.starts[i]));
    this.capacity = capacityFor(size);
    for (const store of this.stores) store.compact(survivors, this.capacity);
    index.load(tuples);
    return moved;
  }

  save(): SavedKeys {
    return {
      tuples: this.index.save(),
      texts: this.textParts.map((part) => part.texts.slice()),
      stores: this.stores.map((store) => store.save(this.slotCount)),
    };
  }

  /** The same stores must be attached, in the same order, as when the keys were saved. */
  load({ tuples, texts, stores }: SavedKeys): void {
    this.textParts.forEach((part, i) => part.reset(texts[i].slice()));
    this.index.load(tuples);
    this.capacity = capacityFor(this.slotCount);
    this.stores.forEach((store, i) => store.load(stores[i], this.capacity));
    this.size = this.slotCount;
    for (let slot = 0; slot < this.slotCount; slot++) if (!this.isLive(slot)) this.bury(slot);
  }

  private get textParts(): TextPart[] {
    return this.parts.filter((part) => part instanceof TextPart);
  }

  private bury(slot: number): void {
    this.dead.values[slot] = 1;
    this.text?.index.hide(slot);
    this.size--;
  }

  private textCursor(part: TextPart, index: IdIndex, column: Column): KeyCursor {
    const idAt = part.reader(column);
    return {
      find: (row) => index.numberOf(idAt(row, false)),
      assign: (row) => {
        const slot = index.numberOf((index.probe[0] = idAt(row, true)));
        return slot >= 0 ? slot : this.addProbe();
      },
    };
  }

  private tupleCursor(columns: readonly Column[]): KeyCursor {
    const { index } = this;
    const writers = this.parts.map((part, i) => part.writer(columns[i], this.starts[i]));
    const find = (row: number, adds: boolean): number => {
      for (const write of writers) if (!write(row, index.probe, adds)) return -1;
      return this.ifLive(index.find());
    };
    return {
      find: (row) => find(row, false),
      assign: (row) => {
        const slot = find(row, true);
        return slot >= 0 ? slot : this.addProbe();
      },
    };
  }

  private ifLive(slot: number): number {
    return slot < 0 || this.size === this.index.length || this.isLive(slot) ? slot : -1;
  }

  private addProbe(): number {
    if (this.slotCount >= MAX_KEYS) {
      throw new OrcaError('LIMIT_EXCEEDED', `more than ${MAX_KEYS} keys. Let keys expire, or use parallelize`);
    }
    if (this.slotCount === this.capacity) {
      this.capacity *= 2;
      for (const store of this.stores) store.reserve(this.capacity);
    }
    this.size++;
    return this.index.add();
  }

  /** Renumbers the part's texts, in `tuples` too, keeping those that a tuple refers to. */
  private dropUnusedTexts(part: TextPart, tuples: Int32Array, start: number): void {
    const kept: (string | null)[] = [null];
    const newIds = new Int32Array(part.texts.length);
    for (let at = start; at < tuples.length; at += this.index.width) {
      const id = tuples[at];
      if (id > 0) tuples[at] = newIds[id] ||= kept.push(part.texts[id]) - 1;
    }
    part.reset(kept);
  }
}

function capacityFor(slots: number): number {
  return Math.max(LEAST_CAPACITY, 2 ** Math.ceil(Math.log2(slots + 1)));
}
