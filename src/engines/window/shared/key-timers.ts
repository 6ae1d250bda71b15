import type { KeyTable } from '../../../data/keys/key-table.js';
import { SlotNumbers, type SlotStore } from '../../../data/keys/slot-store.js';
import { links, NONE, renumber } from './links.js';

/**
 * At most one clock timer a key, all of one length. The clock never falls, so they fire in the order in which they
 * were started, and a linked list of slots does every operation in constant time.
 */
export class KeyTimers implements SlotStore {
  /** NaN without a timer. */
  private readonly due = new SlotNumbers(Float64Array, NaN);
  private readonly sooner = links();
  private readonly later = links();
  private readonly stores = [this.due, this.sooner, this.later];
  private first = NONE;
  private last = NONE;

  constructor(
    keys: KeyTable,
    private readonly millis: number,
  ) {
    keys.attach(this);
  }

  get byteLength(): number {
    return this.stores.reduce((total, store) => total + store.byteLength, 0);
  }

  get deadline(): number | undefined {
    return this.first === NONE ? undefined : this.due.values[this.first];
  }

  /** Starts the key's timer, or starts it again. */
  start(slot: number, now: number): void {
    if (this.due.values[slot] === now + this.millis) return;
    this.cancel(slot);
    this.due.values[slot] = now + this.millis;
    this.join(this.last, slot);
    this.join(slot, NONE);
  }

  /** The same for each slot that is not `NONE`. */
  startAll(slots: Int32Array, now: number): void {
    for (let i = 0; i < slots.length; i++) if (slots[i] !== NONE) this.start(slots[i], now);
  }

  /** Call it before the key is forgotten. */
  cancel(slot: number): void {
    if (Number.isNaN(this.due.values[slot])) return;
    this.join(this.sooner.values[slot], this.later.values[slot]);
    this.due.values[slot] = NaN;
    this.sooner.values[slot] = this.later.values[slot] = NONE;
  }

  /** Ends the timers that are due, and gives their slots in key order. */
  takeDue(now: number): Int32Array {
    const slots: number[] = [];
    while (this.first !== NONE && this.due.values[this.first] <= now) {
      slots.push(this.first);
      this.cancel(this.first);
    }
    return Int32Array.from(slots).sort();
  }

  reserve(capacity: number): void {
    for (const store of this.stores) store.reserve(capacity);
  }

  compact(survivors: Int32Array, capacity: number): void {
    const moved = new Int32Array(this.due.values.length);
    survivors.forEach((slot, i) => (moved[slot] = i));
    for (const store of this.stores) store.compact(survivors, capacity);
    renumber(this.sooner, moved);
    renumber(this.later, moved);
    if (this.first !== NONE) [this.first, this.last] = [moved[this.first], moved[this.last]];
  }

  save(length: number): unknown {
    return [this.first, this.last, this.stores.map((store) => store.save(length))];
  }

  load(saved: unknown, capacity: number): void {
    const [first, last, stores] = saved as [number, number, unknown[]];
    [this.first, this.last] = [first, last];
    this.stores.forEach((store, i) => store.load(stores[i], capacity));
  }

  private join(sooner: number, later: number): void {
    if (sooner === NONE) this.first = later;
    else this.later.values[sooner] = later;
    if (later === NONE) this.last = sooner;
    else this.sooner.values[later] = sooner;
  }
}
