import type { KernelBuilder } from './builder.js';
import type { Expr } from './expr.js';
import { NumberLane } from './lanes.js';
import type { Records } from './memory/records.js';

const CACHE_LINE = 64;
/** Items whose records are fetched together. A power of two. */
const GROUP = 32;
/** Less state than this stays in the processor's cache anyway. */
const LEAST_FETCHED_BYTES = 2 ** 19;
/** A row uses too few of the lines of a larger record. */
const LARGEST_FETCHED_RECORD = 512;

/** The address of each item's record. */
export class RecordLane {
  private readonly addresses: NumberLane;
  private readonly fetchesOffset: number;

  constructor(private readonly k: KernelBuilder) {
    this.addresses = new NumberLane(k);
    this.fetchesOffset = k.reserve(4);
  }

  at(item: Expr): Expr {
    return this.addresses.at(item).get();
  }

  /**
   * Writes the code that brings the next few records into the cache. A row's own step is so long that the processor
   * waits for one record at a time, and WebAssembly has no prefetch; in this short loop the misses overlap.
   */
  fetchAhead(item: Expr, recordSize: number): void {
    if (recordSize === 0 || recordSize > LARGEST_FETCHED_RECORD) return;
    const { k } = this;
    const fetch = (): void => {
      const seen = k.variable(k.i32(0));
      k.for(item.add(1), item.add(1 + GROUP).min(k.count), (ahead) => {
        const record = this.at(ahead);
        for (let offset = 0; offset < recordSize + CACHE_LINE - 1; offset += CACHE_LINE) {
          seen.set(seen.get().or(k.memory('i8', record, Math.min(offset, recordSize - 1)).get()));
        }
      });
      // A load whose value goes nowhere may be compiled away.
      k.memory('i32', k.frame, k.reserve(4)).set(seen.get());
    };
    k.if(item.and(GROUP - 1).not(), () => k.if(k.memory('i32', k.frame, this.fetchesOffset).get(), fetch));
  }

  /** Puts in the records of `slots[start]` to `slots[end - 1]`. No slots means slot 0. */
  fill(frame: number, records: Records, slots: ArrayLike<number> | undefined, start: number, end: number): void {
    const { heap } = this.k;
    records.writeAddresses(frame + this.addresses.offset, slots, start, end);
    heap.words[(frame + this.fetchesOffset) >>> 2] = Number(heap.byteLength >= LEAST_FETCHED_BYTES);
  }
}
