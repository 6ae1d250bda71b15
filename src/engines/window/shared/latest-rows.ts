import type { KeyTable } from '../../../data/keys/key-table.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import type { DataType } from '../../../data/types.js';
import { RowStore } from '../../common/row-store.js';
import { NONE, renumber } from './links.js';

/** The id of each key's row. The rows of forgotten keys are freed when the keys are compacted. */
class RowIds extends SlotNumbers<Int32Array> {
  constructor(private readonly rows: RowStore) {
    super(Int32Array, NONE);
  }

  override compact(survivors: Int32Array, capacity: number): void {
    let next = 0;
    this.values.forEach((id, slot) => {
      if (survivors[next] === slot) next++;
      else if (id !== NONE) this.rows.free(id);
    });
    super.compact(survivors, capacity);
  }
}

/**
 * One row a key. An id that `idOf` gave goes on meaning that row, even when the key has a newer one, until `settle`.
 * Settle after compacting the keys.
 */
export class LatestRows extends RowStore {
  private readonly ids: SlotNumbers<Int32Array>;

  constructor(
    private readonly keys: KeyTable,
    types: readonly DataType[],
  ) {
    super(types);
    this.ids = keys.attach(new RowIds(this));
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

  drop(slot: number): void {
    if (this.ids.values[slot] !== NONE) this.free(this.ids.values[slot]);
    this.ids.values[slot] = NONE;
  }

  override settle(): undefined {
    const moved = super.settle(this.keys.size);
    if (moved) renumber(this.ids, moved);
  }
}
