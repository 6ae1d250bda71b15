import type { KeyTable } from '../../../data/keys/key-table.js';
import type { SlotNumbers } from '../../../data/keys/slot-store.js';
import type { Accumulators } from '../../../formula/programs/accumulators.js';
import type { Tick, TimeAxis } from '../../common/ticks.js';
import { links, NONE, renumber } from '../shared/links.js';

const LEAST_CAPACITY = 16;

/** The non-empty slices of each key, oldest first, as linked lists in flat arrays. A slice has its accumulator's id. */
export class SliceLists {
  /** By slot. */
  readonly oldest: SlotNumbers<Int32Array>;
  readonly newest: SlotNumbers<Int32Array>;
  /** By id. */
  readonly ends: ReturnType<TimeAxis['store']>;
  readonly older = links();
  readonly newer = links();
  private readonly byId: readonly SlotNumbers<Int32Array | Float64Array | BigInt64Array>[];

  constructor(
    keys: KeyTable,
    axis: TimeAxis,
    private readonly accumulators: Accumulators,
  ) {
    this.oldest = keys.attach(links());
    this.newest = keys.attach(links());
    this.ends = axis.store();
    this.byId = [this.ends, this.older, this.newer];
  }

  get byteLength(): number {
    return this.byId.reduce((total, store) => total + store.byteLength, 0);
  }

  /** An accumulator that is in no list. */
  create(end: Tick): number {
    const id = this.accumulators.create();
    if (id >= this.ends.values.length) for (const store of this.byId) store.reserve(Math.max(LEAST_CAPACITY, 2 * id));
    this.ends.values[id] = end;
    return id;
  }

  /** Puts a new slice after `before`, or first when that is `NONE`. */
  insert(slot: number, before: number, end: Tick): number {
    const id = this.create(end);
    this.join(slot, id, before === NONE ? this.oldest.values[slot] : this.newer.values[before]);
    this.join(slot, before, id);
    return id;
  }

  remove(slot: number, id: number): void {
    this.join(slot, this.older.values[id], this.newer.values[id]);
    this.older.values[id] = this.newer.values[id] = NONE;
    this.accumulators.release(id);
  }

  /** Gives memory back once most ids are free. `others` hold ids too. */
  compact(...others: SlotNumbers<Int32Array>[]): void {
    const moved = this.accumulators.compact();
    if (!moved) return;
    const survivors = moved.map((_, id) => id).filter((id) => moved[id] !== NONE);
    for (const store of this.byId) store.compact(survivors, survivors.length);
    for (const store of [this.oldest, this.newest, this.older, this.newer, ...others]) renumber(store, moved);
  }

  save(): unknown[] {
    return [this.accumulators.save(), ...this.byId.map((store) => store.save(store.values.length))];
  }

  load([accumulators, ...stores]: ArrayLike<unknown>[]): void {
    this.accumulators.load(accumulators);
    this.byId.forEach((store, i) => store.load(stores[i], stores[i].length));
  }

  private join(slot: number, first: number, second: number): void {
    if (first === NONE) this.oldest.values[slot] = second;
    else this.newer.values[first] = second;
    if (second === NONE) this.newest.values[slot] = first;
    else this.older.values[second] = first;
  }
}
