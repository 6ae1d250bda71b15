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

  /** Writes the number of each row whose code has a known id, and -1 for the rest. Tells whether there are any such. */
  findCodes(codes: Int32Array, idOfCode: Int32Array, found: Int32Array): boolean {
    const { numbers } = this;
    let signs = 0;
    for (let row = 0; row < found.length; row++) {
      const code = codes[row];
      const id = code < 0 ? 0 : idOfCode[code];
      signs |= found[row] = id > 0 && id < numbers.length ? numbers[id] - 1 : -1;
    }
    return signs < 0;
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
