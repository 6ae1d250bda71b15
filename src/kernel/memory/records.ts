import type { SlotStore } from '../../data/keys/slot-store.js';
import { HostState } from './handles.js';
import type { Heap, HeapRoot } from './heap.js';
import { pack, recordSize, unpack, type Image } from './image.js';
import { holdsHandles, isFlat, walk, type Layout } from './layout.js';

const LEAST_SWEPT_RECORDS = 1024;

/** One record of kernel state a slot. A record is made at its first use, zeroed. Attach the table to a `KeyTable`. */
export class Records implements SlotStore, HeapRoot {
  private addresses = new Uint32Array(0);
  private readonly size: number;
  /** Records freed since the table last had the heap sweep its handles. */
  private freedCount = 0;

  constructor(
    private readonly heap: Heap,
    private readonly layout: Layout,
  ) {
    this.size = recordSize(layout);
    heap.roots.add(this);
  }

  /** Of the table alone; the heap counts the records. */
  get byteLength(): number {
    return this.addresses.byteLength;
  }

  has(slot: number): boolean {
    return slot < this.addresses.length && this.addresses[slot] !== 0;
  }

  /** Holds until the heap is next tidied. */
  addressOf(slot: number): number {
    if (slot >= this.addresses.length) this.reserve(Math.max(slot + 1, 2 * this.addresses.length));
    return (this.addresses[slot] ||= this.heap.allocate(this.size));
  }

  /** The same, for a slot that has a record. */
  existing(slot: number): number {
    return this.addresses[slot];
  }

  /** Writes the addresses of `slots[start]` to `slots[end - 1]` into the heap at `lane`. No slots means slot 0. */
  writeAddresses(lane: number, slots: ArrayLike<number> | undefined, start: number, end: number): void {
    const first = (lane >>> 2) - start;
    if (!slots) {
      const address = this.addressOf(0);
      this.heap.words.fill(address, first + start, first + end);
      return;
    }
    const list = slots instanceof Int32Array ? slots : new Int32Array(slots);
    for (let i = start; (i = copyKnown(this.addresses, list, this.heap.words, first, i, end)) < end;) {
      this.addressOf(list[i]);
    }
  }

  /** Frees the slot's record, so that its next use starts afresh. */
  release(slot: number): void {
    if (!this.has(slot)) return;
    this.freeRecord(this.addresses[slot]);
    this.addresses[slot] = 0;
  }

  /** Makes `slot` a deep copy of a slot in a table of the same heap and layout. */
  copyFrom(source: Records, sourceSlot: number, slot: number): void {
    this.release(slot);
    if (!source.has(sourceSlot)) return;
    const { heap } = this;
    const copy = (from: number, to: number, size: number): number => (heap.bytes.copyWithin(to, from, from + size), to);
    const record = copy(source.addresses[sourceSlot], this.addressOf(slot), this.size);
    walk(heap, record, this.layout, {
      block: (address, size) => copy(address, heap.allocate(size), size),
      handle(handle) {
        const value = heap.handles.values[handle];
        return value instanceof HostState ? heap.handles.of(new HostState(structuredClone(value.state))) : handle;
      },
    });
  }

  /** An empty table of the same heap and layout. */
  sibling(): Records {
    return new Records(this.heap, this.layout);
  }

  reserve(capacity: number): void {
    if (capacity <= this.addresses.length) return;
    const grown = new Uint32Array(capacity);
    grown.set(this.addresses);
    this.addresses = grown;
  }

  compact(survivors: Int32Array, capacity: number): void {
    const old = this.addresses;
    this.addresses = new Uint32Array(capacity);
    survivors.forEach((slot, i) => {
      this.addresses[i] = old[slot] ?? 0;
      old[slot] = 0;
    });
    for (const address of old) if (address !== 0) this.freeRecord(address);
    // No further text may ever arrive to prompt a sweep.
    if (this.freedCount >= LEAST_SWEPT_RECORDS && holdsHandles(this.layout)) {
      this.freedCount = 0;
      this.heap.sweepHandles();
    }
    this.heap.tidy();
  }

  save(length = this.addresses.length): Image {
    return pack(this.heap, this.layout, this.addresses.subarray(0, length));
  }

  load(saved: unknown, capacity = 0): void {
    const image = saved as Image;
    this.compact(new Int32Array(0), Math.max(capacity, image.present.length));
    unpack(this.heap, this.layout, image, this.addresses);
  }

  replaceHandles(handle: (handle: number) => number): number {
    if (!holdsHandles(this.layout)) return 0;
    let walked = 0;
    const visitor = { handle, block: (address: number, size: number) => ((walked += size), address) };
    for (const address of this.addresses) if (address !== 0) walk(this.heap, address, this.layout, visitor);
    return walked + this.addresses.length * this.size;
  }

  evacuate(): () => void {
    const image = this.save();
    return () => unpack(this.heap, this.layout, image, this.addresses);
  }

  private freeRecord(address: number): void {
    const { heap, layout } = this;
    if (!isFlat(layout)) {
      walk(heap, address, layout, {
        block: (block, size) => (heap.free(block, size), block),
        handle: (handle) => (heap.handles.dropState(handle), handle),
      });
    }
    this.freedCount++;
    heap.free(address, this.size);
  }
}

/** Copies addresses for as long as the slots have records, and gives the position at which it stopped. */
function copyKnown(
  addresses: Uint32Array,
  slots: Int32Array,
  words: Uint32Array,
  first: number,
  i: number,
  end: number,
): number {
  for (; i < end; i++) {
    const slot = slots[i];
    if (slot >= addresses.length || addresses[slot] === 0) break;
    words[first + i] = addresses[slot];
  }
  return i;
}
