import { Buckets } from '../../catalog/hash.js';
import { concatBatches, takeBatch, type Batch } from '../../data/batch.js';
import type { Output } from './step.js';

/** Deals a batch's rows out to the copies of a parallel section. */
export class Partitioner {
  private readonly buckets: Buckets;
  private batch: Batch | undefined;
  /** The copy of each of the batch's rows. */
  private copies = new Int32Array(0);
  /** The batch's rows, sorted by copy. */
  private rows = new Int32Array(0);
  /** Where in `rows` each copy's own begin, and last where they all end. */
  private readonly starts: Int32Array;
  private readonly parts: Output[];

  constructor(
    private readonly column: number,
    count: number,
  ) {
    this.buckets = new Buckets(count);
    this.starts = new Int32Array(count + 1);
    this.parts = new Array<Output>(count);
  }

  /** Every copy asks for the same batch in turn. A part is cut when it is first asked for, so a worker's can go first. */
  part(batch: Batch, copy: number): Output {
    const count = this.count(batch, copy);
    if (count === batch.length) return batch;
    if (count === 0) return undefined;
    return (this.parts[copy] ??= takeBatch(batch, this.rows.subarray(this.starts[copy], this.starts[copy + 1])));
  }

  /** How many of the batch's rows are that copy's. */
  private count(batch: Batch, copy: number): number {
    if (this.batch !== batch) this.sort(batch);
    return this.starts[copy + 1] - this.starts[copy];
  }

  private sort(batch: Batch): void {
    const { starts } = this;
    const { length } = batch;
    if (this.rows.length < length) [this.rows, this.copies] = [new Int32Array(length), new Int32Array(length)];
    const { rows, copies } = this;
    this.buckets.of(batch.columns[this.column], copies);
    starts.fill(0);
    for (let row = 0; row < length; row++) starts[copies[row]]++;
    for (let copy = 1; copy < starts.length; copy++) starts[copy] += starts[copy - 1];
    for (let row = length - 1; row >= 0; row--) rows[--starts[copies[row]]] = row;
    this.parts.fill(undefined);
    this.batch = batch;
  }
}

/** The copies' outputs, one after another. */
export function mergeParts(parts: readonly Output[]): Output {
  const batches = parts.filter((part) => part !== undefined);
  return batches[0] && concatBatches(batches[0].fields, batches);
}
