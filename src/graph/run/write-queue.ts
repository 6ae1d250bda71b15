/**
 * The rows that a graph has handed to a sink which writes behind it. Rows leave the queue only when their write has
 * succeeded, so after a failure they are still here for the sink that is opened next.
 */
import { ignore } from '../../base/promises.js';
import { concatBatches, type Batch } from '../../data/batch.js';

export class WriteQueue {
  rows = 0;
  private readonly batches: Batch[] = [];
  private pump: Pump | undefined;

  /** `write` is given all the rows that wait. It is not called again once it has failed, or the signal has aborted. */
  start(write: Pump['write'], signal: AbortSignal): void {
    this.pump = { write, signal, current: undefined };
    this.next(this.pump);
  }

  add(batch: Batch): void {
    this.batches.push(batch);
    this.rows += batch.length;
    this.next(this.pump!);
  }

  /** Waits for the write under way. */
  async advance(): Promise<void> {
    await this.pump?.current;
  }

  /** Waits for the rows added so far: those in the write under way, and the rest in the next. */
  async settle(): Promise<void> {
    await this.advance();
    await this.advance();
  }

  private next(pump: Pump): void {
    if (pump.current || pump.signal.aborted || this.batches.length === 0) return;
    const { length: count } = this.batches;
    const batch = concatBatches(this.batches[0].fields, this.batches);
    pump.current = pump.write(batch).then(() => {
      pump.signal.throwIfAborted();
      this.batches.splice(0, count);
      this.rows -= batch.length;
      pump.current = undefined;
      this.next(pump);
    });
    // `write` reports its own failure, and whoever waits sees it too.
    pump.current.catch(ignore);
  }
}

interface Pump {
  readonly write: (batch: Batch) => Promise<void>;
  readonly signal: AbortSignal;
  current: Promise<void> | undefined;
}
