import { concatBatches, sliceBatch } from '../data/batch.js';
import { Entry } from '../storage/entry.js';

/**
 * Small appends that follow each other, kept as one batch. By itself, an append of one row is a dozen objects, which
 * weigh as much as fifty rows and which the garbage collector would have to move. Readers still get them one by one.
 */
export class Pack extends Entry {
  /** By append: the row of the batch after its last. */
  private readonly ends: readonly number[];
  private readonly sequences: readonly number[];
  private readonly times: readonly number[];

  constructor(appends: readonly Entry[]) {
    const [{ batch, offset, sequence, time }] = appends;
    const batches = appends.map((append) => append.batch);
    super(concatBatches(batch.fields, batches), offset, sequence, time);
    this.ends = appends.map((append) => append.offset + append.batch.length - offset);
    this.sequences = appends.map((append) => append.sequence);
    this.times = appends.map((append) => append.time);
  }

  /** The append that holds this row. */
  appendAt(offset: number): Entry {
    const { ends } = this;
    let index = 0;
    while (ends[index] <= offset - this.offset) index++;
    const start = index === 0 ? 0 : ends[index - 1];
    const batch = sliceBatch(this.batch, start, ends[index]);
    return new Entry(batch, this.offset + start, this.sequences[index], this.times[index]);
  }
}
