import { gather } from '../../data/gather.js';

const LEAST_CAPACITY = 16;
/** A cleared list keeps this much room, so that ordinary batches allocate nothing and one huge batch is not paid for. */
const MOST_KEPT = 65_536;

/** A growing list of 32-bit integers. */
export class IntList {
  length = 0;
  /** Replaced when the list grows. */
  values = new Int32Array(LEAST_CAPACITY);

  push(value: number): void {
    if (this.length === this.values.length) this.grow(this.length);
    this.values[this.length++] = value;
  }

  pushAll(items: ArrayLike<number>): void {
    this.extend(items.length).set(items);
  }

  /** Adds that many items, and gives them for the caller to write. */
  extend(count: number): Int32Array {
    const start = this.length;
    if (start + count > this.values.length) this.grow(start + count);
    this.length += count;
    return this.values.subarray(start, this.length);
  }

  pop(): number {
    return this.values[--this.length];
  }

  /** The items, in the list's own memory. */
  view(): Int32Array {
    return this.values.subarray(0, this.length);
  }

  /** The items at these positions. */
  inOrder(order: Int32Array): Int32Array {
    return gather(this.values, order);
  }

  clear(): void {
    this.length = 0;
    if (this.values.length > MOST_KEPT) this.values = new Int32Array(LEAST_CAPACITY);
  }

  private grow(needed: number): void {
    const grown = new Int32Array(2 * needed);
    grown.set(this.values);
    this.values = grown;
  }
}
