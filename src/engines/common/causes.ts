import { positions } from '../../data/gather.js';

/** For an engine that answers rows at once: which rows of the latest append gave its output. */
export class Causes {
  private rows: Int32Array | number = 0;

  /** The input row of each output row, or just their count where every row gave one. Nothing is copied. */
  note(rows: Int32Array | number): void {
    this.rows = rows;
  }

  readonly get = (): Int32Array => (typeof this.rows === 'number' ? positions(this.rows) : this.rows);
}
