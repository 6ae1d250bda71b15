/**
 * Brings state into the cache before the rows that need it. WebAssembly has no prefetch, and a row's step is so long
 * that the processor waits for one miss at a time; in a loop that only loads, the misses overlap.
 */
import type { Expr } from './expr.js';

const CACHE_LINE = 64;

export interface Stretch {
  readonly address: Expr;
  readonly size: number;
}

/** Reads each cache line of each item's stretches. Return the result from the routine, or the loads may be left out. */
export function touch(count: Expr, stretchesOf: (item: Expr) => readonly Stretch[]): Expr {
  const { k } = count;
  const seen = k.variable(k.i32(0));
  k.for(0, count, (item) => {
    for (const { address, size } of stretchesOf(item)) {
      for (let offset = 0; offset < size - 1 + CACHE_LINE; offset += CACHE_LINE) {
        seen.set(seen.get().or(k.memory('i8', address, Math.min(offset, size - 1)).get()));
      }
    }
  });
  return seen.get();
}
