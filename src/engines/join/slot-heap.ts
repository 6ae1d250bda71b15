import type { KeyTable } from '../../data/keys/key-table.js';
import { SlotNumbers, type SlotStore } from '../../data/keys/slot-store.js';
import type { Tick, Ticks, TimeAxis } from '../common/ticks.js';

/**
 * Keys by a time, least first, each at most once: a binary heap. A key keeps the time that it was added with, and stays
 * until it is taken, so whoever takes it looks again at what it holds now. That makes most rows cost no heap work.
 */
export class SlotHeap implements SlotStore {
  length = 0;
  private slots = new Int32Array(0);
  private readonly times: { readonly values: Ticks };
  private readonly isQueued: SlotNumbers<Uint8Array>;

  constructor(keys: KeyTable, axis: TimeAxis) {
    this.times = keys.attach(axis.store());
    this.isQueued = keys.attach(new SlotNumbers(Uint8Array));
    // After the stores above, from which it rebuilds itself when the keys are compacted or loaded.
    keys.attach(this);
  }

  get byteLength(): number {
    return this.slots.byteLength;
  }

  /** The least time, of a heap that is not empty. */
  get least(): Tick {
    return this.times.values[this.slots[0]];
  }

  /** Does nothing for a key that is there already. */
  add(slot: number, time: Tick): void {
    if (this.isQueued.values[slot]) return;
    this.isQueued.values[slot] = 1;
    this.times.values[slot] = time;
    this.insert(slot);
  }

  take(): number {
    const { slots } = this;
    const times = this.times.values;
    const taken = slots[0];
    const moving = slots[--this.length];
    let at = 0;
    for (let child = 1; child < this.length; child = 2 * at + 1) {
      if (child + 1 < this.length && times[slots[child + 1]] < times[slots[child]]) child++;
      if (times[slots[child]] >= times[moving]) break;
      slots[at] = slots[child];
      at = child;
    }
    slots[at] = moving;
    this.isQueued.values[taken] = 0;
    return taken;
  }

  reserve(capacity: number): void {
    const grown = new Int32Array(capacity);
    grown.set(this.slots);
    this.slots = grown;
  }

  compact(_: Int32Array, capacity: number): void {
    this.rebuild(capacity);
  }

  save(): undefined {
    return undefined;
  }

  load(_: unknown, capacity: number): void {
    this.rebuild(capacity);
  }

  private rebuild(capacity: number): void {
    this.slots = new Int32Array(capacity);
    this.length = 0;
    for (let slot = 0; slot < capacity; slot++) if (this.isQueued.values[slot]) this.insert(slot);
  }

  private insert(slot: number): void {
    const { slots } = this;
    const times = this.times.values;
    let at = this.length++;
    for (let parent = (at - 1) >> 1; at > 0 && times[slots[parent]] > times[slot]; parent = (at - 1) >> 1) {
      slots[at] = slots[parent];
      at = parent;
    }
    slots[at] = slot;
  }
}
