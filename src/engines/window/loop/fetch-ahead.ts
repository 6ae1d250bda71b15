/** Brings the state that the rows in the lanes will need into the cache. */
import type { Routine } from '../../../kernel/builder.js';
import type { Expr } from '../../../kernel/expr.js';
import { NumberLane } from '../../../kernel/lanes.js';
import { touch, type Stretch } from '../../../kernel/prefetch.js';
import type { KeyedKernel } from './keyed-kernel.js';
import type { Row, RowCode } from './row-rules.js';

/** Less state than this stays in the cache anyway. */
const LEAST_FETCHED_BYTES = 1.5 * 2 ** 20;
/** Beyond this, the processor's own prefetching takes over. */
const LONGEST_STRETCH = 192;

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
      touchStarts(count, (item) => [{ address: rowAt(item).record, size: recordSize }]),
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
      return touchStarts(turns.get(), (turn) => farFromRecord(turning.at(turn).get()));
    });
  }

  run(count: number): void {
    const { kernel, ofTurns } = this;
    if (kernel.recordSize * kernel.keys.size >= LEAST_FETCHED_BYTES) kernel.run(this.ofRecords, count);
    if (ofTurns && kernel.heap.byteLength >= LEAST_FETCHED_BYTES) kernel.run(ofTurns, count);
  }
}

function touchStarts(count: Expr, stretchesOf: (item: Expr) => Stretch[]): Expr {
  return touch(count, (item) =>
    stretchesOf(item).map(({ address, size }) => ({ address, size: Math.min(size, LONGEST_STRETCH) })),
  );
}
