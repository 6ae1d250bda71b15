const LEAST_COMPACTED = 1024;

/** A queue that takes items at both ends, each in constant time. */
export class Queue<Item> {
  /** The last is the very first. */
  private head: Item[] = [];
  private tail: (Item | undefined)[] = [];
  private start = 0;

  get size(): number {
    return this.head.length + this.tail.length - this.start;
  }

  get first(): Item | undefined {
    return this.head.at(-1) ?? this.tail.at(this.start);
  }

  push(item: Item): void {
    this.tail.push(item);
  }

  unshift(item: Item): void {
    this.head.push(item);
  }

  shift(): Item | undefined {
    if (this.head.length > 0) return this.head.pop();
    if (this.start === this.tail.length) return undefined;
    const item = this.tail[this.start];
    this.tail[this.start++] = undefined;
    if (this.start === this.tail.length || (this.start >= LEAST_COMPACTED && 2 * this.start >= this.tail.length)) {
      this.tail = this.tail.slice(this.start);
      this.start = 0;
    }
    return item;
  }

  clear(): void {
    this.head = [];
    this.tail = [];
    this.start = 0;
  }
}
