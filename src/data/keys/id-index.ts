import type { KeyIndex } from './tuple-index.js';

const LEAST_LENGTH = 16;

/** The index for the common key of one text column. Its tuples are small dense ids, so it needs no hashing. */
export class IdIndex implements KeyIndex {
  readonly width = 1;
  readonly probe = new Int32Array(1);
  length = 0;
  private ids: Int32Array = new Int32Array(LEAST_LENGTH);
  /** By id, its number plus one. */
  private numbers: Int32Array = new Int32Array(LEAST_LENGTH);

  get byteLength(): number {
    return this.ids.byteLength + this.numbers.byteLength;
  }

  find(): number {
    return this.numberOf(this.probe[0]);
  }

  numberOf(id: number): number {
    return id >= 0 && id < this.numbers.length ? this.numbers[id] - 1 : -1;
  }

  /**
   * Writes the number of each row from `row` on, for as long as its code has a known id that has one: two loads a row.
   * Gives the row at which it stopped.
   */
  findCodes(codes: Int32Array, idOfCode: Int32Array, found: Int32Array, row: number): number {
    const { numbers } = this;
    for (const { length } = found; row < length; row++) {
      const code = codes[row];
      if (code < 0) break;
      const id = idOfCode[code];
      if (id <= 0 || id >= numbers.length) break;
      const number = numbers[id];
      if (number === 0) break;
      found[row] = number - 1;
    }
    return row;
  }

  add(): number {
    const id = this.probe[0];
    if (this.length === this.ids.length) this.ids = grown(this.ids, this.length);
    if (id >= this.numbers.length) this.numbers = grown(this.numbers, id);
    this.ids[this.length] = id;
    this.numbers[id] = ++this.length;
    return this.length - 1;
  }

  /** The id of that number is found no more. */
  hide(number: number): void {
    const id = this.ids[number];
    if (this.numbers[id] === number + 1) this.numbers[id] = 0;
  }

  word(tuple: number): number {
    return this.ids[tuple];
  }

  save(): Int32Array {
    return this.ids.slice(0, this.length);
  }

  load(ids: Int32Array): void {
    this.length = 0;
    this.ids = new Int32Array(Math.max(LEAST_LENGTH, ids.length));
    this.numbers = new Int32Array(Math.max(LEAST_LENGTH, ids.length + 1));
    for (const id of ids) {
      this.probe[0] = id;
      this.add();
    }
  }
}

function grown(values: Int32Array, index: number): Int32Array {
  const larger = new Int32Array(2 * index);
  larger.set(values);
  return larger;
}
