import type { KeyTable } from '../../data/keys/key-table.js';
import type { SlotNumbers } from '../../data/keys/slot-store.js';
import type { DataType } from '../../data/types.js';
import { RowStore } from '../common/row-store.js';
import { links, NONE, renumber } from './slice-lists.js';

/** One row a key. An id that `idOf` gave goes on meaning that row until `settle`, even when the key has a newer one. */
export class LatestRows extends RowStore {
  private readonly ids: SlotNumbers<Int32Array>;

  constructor(
    private readonly keys: KeyTable,
    types: readonly DataType[],
  ) {
    super(types);
    this.ids = keys.attach(links());
  }

  /** `NONE` when the key has no row. */
  idOf(slot: number): number {
    return this.ids.values[slot];
  }

  put(slot: number, row: number): void {
    this.drop(slot);
    this.ids.values[slot] = this.add(row);
  }

  /** Cheaper than `put`, but the key's earlier row is gone at once. */
  overwrite(slot: number, row: number): void {
    const id = this.ids.values[slot];
    if (id === NONE) this.put(slot, row);
    else this.set(id, row);
  }

  /** Call it before the key is forgotten. */
  drop(slot: number): void {
    if (this.ids.values[slot] !== NONE) this.free(this.ids.values[slot]);
    this.ids.values[slot] = NONE;
  }

  override settle(): undefined {
    const moved = super.settle(this.keys.size);
    if (moved) renumber(this.ids, moved);
  }
}
