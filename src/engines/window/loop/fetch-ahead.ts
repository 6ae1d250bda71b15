/**
 * Brings the state that the rows in the lanes will need into the cache. WebAssembly has no prefetch, and a row's step
 * is so long that the processor waits for one miss at a time; in a loop that only loads, the misses overlap.
 */
import type { Routine } from '../../../kernel/builder.js';
import type { Expr } from '../../../kernel/expr.js';
import { NumberLane } from '../../../kernel/lanes.js';
import type { KeyedKernel } from './keyed-kernel.js';
import type { Row, RowCode, Stretch } from './row-rules.js';

/** Less state than this stays in the cache anyway. */
const LEAST_FETCHED_BYTES = 1.5 * 2 ** 20;
const CACHE_LINE = 64;
/** Beyond this, the processor's own prefetching takes over. */
const LONGEST_STRETCH = 3 * CACHE_LINE;

export class FetchAhead {
  private readonly ofRecords: Routine;
  private readonly ofTurns: Routine | undefined;

  /** Make it once the record has all its fields. */
  constructor(
    private readonly kernel: KeyedKernel,
    code: RowCode,
    rowAt: (item: Expr) => Row,
  ) {
    const { k, recordSize } = kernel;
    this.ofRecords = k.routine(['i32'], (count) =>
      this.touch(count, (item) => [{ address: rowAt(item).record, size: recordSize }]),
    );
    const { farFromRecord } = code;
    if (!farFromRecord) return;
    const turning = new NumberLane(k);
    this.ofTurns = k.routine(['i32'], (count) => {
      // Whether a row is quiet is hard to predict, so the others are listed without a branch.
      const turns = k.variable(k.i32(0));
      k.for(0, count, (item) => {
        const row = rowAt(item);
        turning.at(turns.get()).set(row.record);
        turns.increase(code.isQuiet(row).not().and(row.record.ne(0)));
      });
      return this.touch(turns.get(), (turn) => farFromRecord(turning.at(turn).get()));
    });
  }

  run(count: number): void {
    const { kernel, ofTurns } = this;
    if (kernel.recordSize * kernel.keys.size >= LEAST_FETCHED_BYTES) kernel.run(this.ofRecords, count);
    if (ofTurns && kernel.heap.byteLength >= LEAST_FETCHED_BYTES) kernel.run(ofTurns, count);
  }

  /** Gives something of every load, so that none is compiled away. */
  private touch(count: Expr, stretchesOf: (item: Expr) => Stretch[]): Expr {
    const { k } = this.kernel;
    const seen = k.variable(k.i32(0));
    k.for(0, count, (item) => {
      for (const { address, size } of stretchesOf(item)) {
        const last = Math.min(size, LONGEST_STRETCH) - 1;
        for (let offset = 0; offset < last + CACHE_LINE; offset += CACHE_LINE) {
          seen.set(seen.get().or(k.memory('i8', address, Math.min(offset, last)).get()));
        }
      }
    });
    return seen.get();
  }
}
