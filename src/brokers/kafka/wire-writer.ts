/** Writes the primitive types of Kafka's protocol into a buffer that grows. */
export class WireWriter {
  private buffer: Buffer;
  private at = 0;

  constructor(expectedBytes = 256) {
    this.buffer = Buffer.allocUnsafe(expectedBytes);
  }

  get written(): Buffer {
    return this.buffer.subarray(0, this.at);
  }

  int8(value: number): this {
    this.at = this.room(1).writeInt8(value, this.at);
    return this;
  }

  int16(value: number): this {
    this.at = this.room(2).writeInt16BE(value, this.at);
    return this;
  }

  int32(value: number): this {
    this.at = this.room(4).writeInt32BE(value, this.at);
    return this;
  }

  int64(value: number | string): this {
    this.at = this.room(8).writeBigInt64BE(BigInt(value), this.at);
    return this;
  }

  /** Zigzag encoded. */
  varint(value: number): this {
    return this.unsignedVarint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  unsignedVarint(value: number): this {
    const buffer = this.room(10);
    for (; value >= 0x80; value = Math.floor(value / 128)) buffer[this.at++] = (value % 128) | 0x80;
    buffer[this.at++] = value;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.room(bytes.length).set(bytes, this.at);
    this.at += bytes.length;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    return this.int32(bytes.length).raw(bytes);
  }

  varintBytes(bytes: Uint8Array | null): this {
    return bytes ? this.varint(bytes.length).raw(bytes) : this.varint(-1);
  }

  string(text: string): this {
    const bytes = Buffer.from(text);
    return this.int16(bytes.length).raw(bytes);
  }

  array<T>(items: readonly T[], write: (item: T) => unknown): this {
    this.int32(items.length);
    for (const item of items) write(item);
    return this;
  }

  private room(bytes: number): Buffer {
    if (this.at + bytes > this.buffer.length) this.buffer = Buffer.concat([this.written], 2 * (this.at + bytes));
    return this.buffer;
  }
}

/** How many bytes `varint` writes. */
export function varintBytes(value: number): number {
  let bytes = 1;
  for (let rest = value < 0 ? -2 * value - 1 : 2 * value; rest >= 0x80; rest /= 128) bytes++;
  return bytes;
}
