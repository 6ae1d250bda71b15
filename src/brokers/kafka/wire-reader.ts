/** Reads the primitive types of Kafka's protocol, and throws on reading past the end. 64-bit integers are numbers. */
export class WireReader {
  constructor(
    readonly buffer: Buffer,
    public at = 0,
  ) {}

  int16(): number {
    return this.buffer.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.buffer.readInt32BE(this.skip(4));
  }

  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  /** Zigzag encoded, of up to 64 bits. */
  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.buffer[this.skip(1)];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
    }
  }

  string(): string {
    return String(this.bytes(this.int16()) ?? '');
  }

  /** A negative length stands for null. */
  bytes(length: number): Buffer | null {
    return length < 0 ? null : this.buffer.subarray(this.skip(length), this.at);
  }

  /** A negative length, which stands for null, gives none. */
  array<T>(length: number, read: () => T): T[] {
    const items: T[] = [];
    while (items.length < length) items.push(read());
    return items;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    const start = this.at;
    this.at += length;
    if (this.at <= this.buffer.length) return start;
    throw new RangeError('the data is cut short');
  }
}
