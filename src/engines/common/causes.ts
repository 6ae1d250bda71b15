/** For an engine that answers rows at once: which rows of the latest append gave its output. */
export class Causes {
  private rows: Int32Array | number = 0;

  /** The input row of each output row, or just their count where every row gave one. Nothing is copied. */
  note(rows: Int32Array | number): void {
    this.rows = rows;
  }

  readonly get = (): Int32Array => (typeof this.rows === 'number' ? positions(this.rows) : this.rows);
}

/** 0, 1, 2 and so on. */
export function positions(length: number): Int32Array {
  const all = new Int32Array(length);
  for (let i = 0; i < length; i++) all[i] = i;
  return all;
}
