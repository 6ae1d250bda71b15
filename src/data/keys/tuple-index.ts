const EMPTY = 0;
const LEAST_BUCKETS = 16;

/** Numbers tuples of 32-bit words from 0 in the order of their arrival. */
export interface KeyIndex {
  readonly width: number;
  /** The tuple to look for or add. */
  readonly probe: Int32Array;
  readonly length: number;
  readonly byteLength: number;
  /** The newest number of the probe, or -1. */
  find(): number;
  /** Gives the probe the next number, which hides any earlier one. */
  add(): number;
  word(tuple: number, position: number): number;
  save(): Int32Array;
  load(tuples: Int32Array): void;
}

/** A hash table with open addressing. */
export class TupleIndex implements KeyIndex {
  readonly probe: Int32Array;
  length = 0;
  private tuples: Int32Array;
  /** Each holds a tuple's number plus one. */
  private buckets = new Int32Array(LEAST_BUCKETS);

  constructor(readonly width: number) {
    this.probe = new Int32Array(width);
    this.tuples = new Int32Array((width * LEAST_BUCKETS) / 2);
  }

  get byteLength(): number {
    return this.tuples.byteLength + this.buckets.byteLength;
  }

  find(): number {
    return this.buckets[this.bucketOf(this.probe, 0)] - 1;
  }

  /**
   * For tuples that are one integer, spelled as its low word, its high word and 0: writes the number of each row, or -1.
   * A wide row has two words. Tells whether any row has no number.
   */
  findIntegers(words: Int32Array, isWide: boolean, found: Int32Array): boolean {
    const { buckets, tuples } = this;
    const mask = buckets.length - 1;
    let signs = 0;
    for (let row = 0; row < found.length; row++) {
      const low = words[isWide ? 2 * row : row];
      const high = isWide ? words[2 * row + 1] : low >> 31;
      let bucket = mix(mix(mix(0, low), high), 0) & mask;
      for (; buckets[bucket] !== EMPTY; bucket = (bucket + 1) & mask) {
        const stored = 3 * (buckets[bucket] - 1);
        if (tuples[stored] === low && tuples[stored + 1] === high && tuples[stored + 2] === 0) break;
      }
      signs |= found[row] = buckets[bucket] - 1;
    }
    return signs < 0;
  }

  add(): number {
    if (2 * (this.length + 1) > this.buckets.length) this.load(this.save());
    for (let i = 0; i < this.width; i++) this.tuples[this.length * this.width + i] = this.probe[i];
    this.buckets[this.bucketOf(this.probe, 0)] = ++this.length;
    return this.length - 1;
  }

  word(tuple: number, position: number): number {
    return this.tuples[tuple * this.width + position];
  }

  save(): Int32Array {
    return this.tuples.slice(0, this.length * this.width);
  }

  load(tuples: Int32Array): void {
    this.length = tuples.length / this.width;
    const size = Math.max(LEAST_BUCKETS, 2 ** Math.ceil(Math.log2(2 * (this.length + 1))));
    this.buckets = new Int32Array(size);
    this.tuples = new Int32Array((this.width * size) / 2);
    this.tuples.set(tuples);
    for (let i = 0; i < this.length; i++) this.buckets[this.bucketOf(tuples, i * this.width)] = i + 1;
  }

  /** The bucket that holds the tuple at `start`, or the empty one where it belongs. */
  private bucketOf(words: Int32Array, start: number): number {
    const { buckets, tuples, width } = this;
    const mask = buckets.length - 1;
    let hash = 0;
    for (let i = 0; i < width; i++) hash = mix(hash, words[start + i]);
    for (let bucket = hash & mask; ; bucket = (bucket + 1) & mask) {
      if (buckets[bucket] === EMPTY) return bucket;
      const stored = (buckets[bucket] - 1) * width;
      let same = 0;
      while (same < width && tuples[stored + same] === words[start + same]) same++;
      if (same === width) return bucket;
    }
  }
}

/** Takes one more word into a hash. */
export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
