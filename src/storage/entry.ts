import { sliceBatch, type Batch } from '../data/batch.js';
import type { Json } from '../data/row-types.js';

/** One accepted append of a table. */
export class Entry {
  constructor(
    readonly batch: Batch,
    /** Of its first row. */
    readonly offset: number,
    /** Its place among all appends of the runtime. */
    readonly sequence: number,
    /** The clock when it arrived. */
    readonly time: number,
  ) {}
}

/** A writer's note of how far it has come, stored atomically with its rows. */
export interface Mark {
  readonly value: Json;
  /** The offset after the rows that came with it. */
  readonly end: number;
}

export function endOf(entry: Entry): number {
  return entry.offset + entry.batch.length;
}

/** The part of an entry from that row on. */
export function entryFrom(entry: Entry, offset: number): Entry {
  if (offset <= entry.offset) return entry;
  return new Entry(sliceBatch(entry.batch, offset - entry.offset), offset, entry.sequence, entry.time);
}

/** The position of the last item that starts at or before `offset`. Readers are mostly at the end. */
export function findByOffset(items: readonly { readonly offset: number }[], offset: number): number {
  let high = items.length - 1;
  if (items[high].offset <= offset) return high;
  let low = 0;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (items[middle].offset <= offset) low = middle;
    else high = middle;
  }
  return low;
}
