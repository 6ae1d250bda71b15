/**
 * Rows of any column types, held in flat columns and known by their ids.
 *
 * An append goes: `read` its columns; `add`, `set` and `free` row by row; `gather`; `settle`. Writes are only noted,
 * and then made a column at a time. A freed row stays readable, and its id is not given out again, until `settle`, so
 * one gather at the end sees every row that the append met. Only `set` destroys a row at once.
 */
import type { Column } from '../../data/column.js';
import { rowsUpTo } from '../../data/gather.js';
import { SlotNumbers, type SlotStore } from '../../data/keys/slot-store.js';
import type { DataType } from '../../data/types.js';
import { IntList } from './int-list.js';
import { cellsOf, type Cells } from './row-cells.js';

const LEAST_CAPACITY = 16;
/** Fewer free ids than this are not worth renumbering the rest: the next batch would want them again. */
const LEAST_SHRINK = 16_384;

export interface SavedRows {
  readonly idCount: number;
  readonly columns: readonly Column[];
  readonly stores: readonly unknown[];
}

export class RowStore {
  /** The number of rows that are not freed. */
  size = 0;
  private idCount = 0;
  private capacity = LEAST_CAPACITY;
  private cells: Cells[] = [];
  private readonly stores: SlotStore[] = [];
  private readonly inUse = this.attach(new SlotNumbers(Uint8Array));
  private freeIds = new IntList();
  private readonly freedIds = new IntList();
  private source: readonly Column[] = [];
  private readonly notedRows = new IntList();
  private readonly notedIds = new IntList();

  constructor(private readonly types: readonly DataType[]) {
    this.fill([], 0);
  }

  /** An estimate, which includes the attached stores. */
  get byteLength(): number {
    return [...this.cells, ...this.stores, this.freeIds.values].reduce((total, part) => total + part.byteLength, 0);
  }

  /** Holds something more for each id, and grows, shrinks and is saved with the rows. A reused id finds old values. */
  attach<Store extends SlotStore>(store: Store): Store {
    store.reserve(this.capacity);
    this.stores.push(store);
    return store;
  }

  /** Sets the columns, one for each of the store's types, from which `add` and `set` take rows. */
  read(columns: readonly Column[]): void {
    this.flush();
    this.source = columns;
  }

  /** Stores a row, and gives its id. In a store that has never freed a row, ids count from 0. */
  add(row: number): number {
    const id = this.freeIds.length > 0 ? this.freeIds.pop() : this.newId();
    this.inUse.values[id] = 1;
    this.size++;
    this.set(id, row);
    return id;
  }

  /** Overwrites a stored row. */
  set(id: number, row: number): void {
    this.notedRows.push(row);
    this.notedIds.push(id);
  }

  /** Overwrites a stored row for each of the rows that are being read. */
  setAll(ids: Int32Array): void {
    this.flush();
    this.cells.forEach((cells, i) => cells.write(this.source[i], rowsUpTo(ids.length), ids));
  }

  free(id: number): void {
    this.inUse.values[id] = 0;
    this.size--;
    this.freedIds.push(id);
  }

  /** These rows, as columns that later changes do not touch. An id of -1 gives nulls. */
  gather(ids: ArrayLike<number>): Column[] {
    return this.types.map((_, position) => this.gatherColumn(position, ids));
  }

  gatherColumn(position: number, ids: ArrayLike<number>): Column {
    this.flush();
    return this.cells[position].gather(ids);
  }

  /**
   * Ends an append. Once most ids are free it shrinks the store, and gives each old id's new number (-1 for a free one).
   * `renumberingCost` is how many places the caller would have to update; shrinking waits until it frees as many ids.
   */
  settle(renumberingCost = 0): Int32Array | undefined {
    this.read([]);
    if (this.freedIds.length > 0) {
      const freed = this.freedIds.view();
      for (const cells of this.cells) cells.clear?.(freed);
      for (let i = 0; i < freed.length; i++) this.freeIds.push(freed[i]);
      this.freedIds.clear();
    }
    return this.freeIds.length >= Math.max(LEAST_SHRINK, 3 * this.size, renumberingCost) ? this.shrink() : undefined;
  }

  /** After `settle`. Ids keep their meaning through `save` and `load`. */
  save(): SavedRows {
    const { idCount } = this;
    return {
      idCount,
      columns: this.cells.map((cells) => cells.copy(idCount)),
      stores: this.stores.map((store) => store.save(idCount)),
    };
  }

  /** The same stores must be attached, in the same order, as when the rows were saved. */
  load({ idCount, columns, stores }: SavedRows): void {
    this.fill(columns, idCount);
    this.stores.forEach((store, i) => store.load(stores[i], this.capacity));
    for (let id = idCount - 1; id >= 0; id--) if (!this.inUse.values[id]) this.freeIds.push(id);
    this.size = idCount - this.freeIds.length;
  }

  private newId(): number {
    if (this.idCount === this.capacity) {
      this.capacity *= 2;
      for (const part of [...this.cells, ...this.stores]) part.reserve(this.capacity);
    }
    return this.idCount++;
  }

  private flush(): void {
    if (this.notedIds.length === 0) return;
    const [rows, ids] = [this.notedRows.view(), this.notedIds.view()];
    this.cells.forEach((cells, i) => cells.write(this.source[i], rows, ids));
    this.notedRows.clear();
    this.notedIds.clear();
  }

  private shrink(): Int32Array {
    const moved = new Int32Array(this.idCount).fill(-1);
    const survivors = new Int32Array(this.size);
    for (let id = 0, next = 0; id < moved.length; id++) if (this.inUse.values[id]) survivors[(moved[id] = next++)] = id;
    this.fill(this.gather(survivors), survivors.length);
    for (const store of this.stores) store.compact(survivors, this.capacity);
    return moved;
  }

  /** Starts again with these rows, which also drops the texts that none of them uses. */
  private fill(columns: readonly Column[], length: number): void {
    this.idCount = length;
    this.capacity = Math.max(LEAST_CAPACITY, 2 ** Math.ceil(Math.log2(length + 1)));
    this.freeIds = new IntList();
    this.cells = this.types.map(cellsOf);
    for (const cells of this.cells) cells.reserve(this.capacity);
    const ids = rowsUpTo(length);
    columns.forEach((column, i) => this.cells[i].write(column, ids, ids));
  }
}
