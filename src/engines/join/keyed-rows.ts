/**
 * The rows that a join holds of one side: for each key, a queue in order of arrival, linked through row ids.
 *
 * A row that leaves its queue keeps its values and its link until `settle`. A first id and a count therefore describe
 * the same rows until the end of the append, whatever happens to the queue meanwhile.
 */
import { Batch } from '../../data/batch.js';
import type { Column } from '../../data/column.js';
import type { KeyTable } from '../../data/keys/key-table.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';
import { IntList } from '../common/int-list.js';
import { RowStore } from '../common/row-store.js';
import type { Side } from './sides.js';

/** In place of a row id. */
export const NONE = -1;

export class KeyedRows {
  readonly store: RowStore;
  /** By slot, the oldest row. */
  readonly first: SlotNumbers<Int32Array>;
  /** By id, the key's next row. */
  readonly next: SlotNumbers<Int32Array>;
  private readonly last: SlotNumbers<Int32Array>;
  private readonly pointers: SlotNumbers<Int32Array>[] = [];
  private readonly found = new IntList();

  /** Holds the side's columns at these positions. */
  constructor(
    private readonly keys: KeyTable,
    readonly side: Side,
    private readonly positions: readonly number[],
  ) {
    this.store = new RowStore(positions.map((position) => side.field(position).type));
    this.next = this.store.attach(new SlotNumbers(Int32Array));
    this.first = this.pointer();
    this.last = this.pointer();
  }

  /** One row id a key, which follows its row when the store renumbers. */
  pointer(): SlotNumbers<Int32Array> {
    const pointer = this.keys.attach(new SlotNumbers(Int32Array, NONE));
    this.pointers.push(pointer);
    return pointer;
  }

  /** Sets the side's columns from which rows are taken. */
  read(columns: readonly Column[]): void {
    this.store.read(this.positions.map((position) => columns[position]));
  }

  has(slot: number): boolean {
    return this.first.values[slot] !== NONE;
  }

  /** Adds a row after the key's others, and gives its id. */
  append(slot: number, row: number): number {
    const id = this.store.add(row);
    this.next.values[id] = NONE;
    if (this.has(slot)) this.next.values[this.last.values[slot]] = id;
    else this.first.values[slot] = id;
    return (this.last.values[slot] = id);
  }

  /** For keys that hold one row each. The row that it replaces is gone at once. */
  replace(slot: number, row: number): void {
    if (this.has(slot)) this.store.set(this.first.values[slot], row);
    else this.append(slot, row);
  }

  /** `replace` for each of the rows that are being read, whose keys have these slots. */
  replaceAll(slots: Int32Array): void {
    const { ids, isComplete } = this.firstOf(slots);
    for (let row = 0; !isComplete && row < ids.length; row++) {
      if (ids[row] === NONE)
        ids[row] = this.has(slots[row]) ? this.first.values[slots[row]] : this.append(slots[row], row);
    }
    this.store.setAll(ids);
  }

  /** The oldest row of each slot, until the next call, and whether all have one. A slot of -1 has none. */
  firstOf(slots: Int32Array): { ids: Int32Array; isComplete: boolean } {
    this.found.clear();
    const [ids, first] = [this.found.extend(slots.length), this.first.values];
    let signs = 0;
    for (let row = 0; row < ids.length; row++) signs |= ids[row] = slots[row] < 0 ? NONE : first[slots[row]];
    return { ids, isComplete: signs >= 0 };
  }

  /** Frees the key's oldest row, and gives its id. */
  shift(slot: number): number {
    const id = this.first.values[slot];
    this.first.values[slot] = this.next.values[id];
    this.store.free(id);
    return id;
  }

  clear(slot: number): void {
    while (this.has(slot)) this.shift(slot);
  }

  /** Fills in those of the indexes that are this side's. */
  gatherInto(columns: Column[], indexes: readonly number[], ids: Int32Array): void {
    for (const position of this.side.positionsOf(indexes)) {
      columns[this.side.offset + position] = this.store.gatherColumn(this.positions.indexOf(position), ids);
    }
  }

  /** Rows as they came in, for a side of which every column is held. */
  toBatch(ids: ArrayLike<number>): Batch {
    return new Batch(this.side.fields, this.store.gather(ids));
  }

  /** Ends an append. */
  settle(): void {
    const { slotCount } = this.keys;
    const moved = this.store.settle(slotCount);
    if (!moved) return;
    renumber(this.next.values, this.store.size, moved);
    for (const { values } of this.pointers) renumber(values, slotCount, moved);
  }
}

function renumber(ids: Int32Array, length: number, moved: Int32Array): void {
  for (let i = 0; i < length; i++) if (ids[i] !== NONE) ids[i] = moved[ids[i]];
}
