import { zeroed } from '../data/allocate.js';
import { concatBatches, sliceBatch } from '../data/batch.js';
import { endOf, Entry } from '../storage/entry.js';

const NOTE_LENGTH = 3;

/**
 * Small appends that follow each other, kept as one batch. By itself, an append of one row is a dozen objects, which
 * weigh as much as fifty rows and which the garbage collector would have to move. Readers still get them one by one.
 */
export class Pack extends Entry {
  /** For each append: the offset after it, its sequence number and its time. */
  private readonly notes: Float64Array;

  constructor(appends: readonly Entry[]) {
    const [{ batch, offset, sequence, time }] = appends;
    const batches = appends.map((append) => append.batch);
    super(concatBatches(batch.fields, batches), offset, sequence, time);
    const notes = (this.notes = zeroed(Float64Array, NOTE_LENGTH * appends.length));
    appends.forEach((append, i) => {
      notes[NOTE_LENGTH * i] = endOf(append);
      notes[NOTE_LENGTH * i + 1] = append.sequence;
      notes[NOTE_LENGTH * i + 2] = append.time;
    });
  }

  *appends(): Generator<Entry> {
    for (let at = 0; at < this.notes.length; at += NOTE_LENGTH) yield this.appendAt(this.notes[at] - 1);
  }

  /** The append that holds this row. */
  appendAt(offset: number): Entry {
    const { notes } = this;
    let at = 0;
    while (notes[at] <= offset) at += NOTE_LENGTH;
    const start = at === 0 ? this.offset : notes[at - NOTE_LENGTH];
    const batch = sliceBatch(this.batch, start - this.offset, notes[at] - this.offset);
    return new Entry(batch, start, notes[at + 1], notes[at + 2]);
  }
}
