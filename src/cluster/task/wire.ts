/** The parts of a message. Each starts at a multiple of eight bytes, so that a reader can view it where it lies. */
import { OrcaError } from '../../base/errors.js';
import { aligned } from '../../storage/frames.js';

interface ViewType<View> {
  new (buffer: ArrayBuffer, offset: number, length: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

const NARROW = [Uint8Array, Uint16Array, Uint32Array];
const WIDE = 8;

export class WireWriter {
  private readonly parts: ArrayBufferView[] = [];

  array(view: ArrayBufferView): void {
    this.parts.push(view);
  }

  numbers(...values: number[]): void {
    this.array(Float64Array.from(values));
  }

  /** Whole numbers, as distances from the least of them in the fewest bytes: none at all if they are equal. */
  packed(values: Float64Array | Int32Array): void {
    let [least, most] = [values[0] ?? 0, values[0] ?? 0];
    for (let i = 1; i < values.length; i++) {
      if (values[i] < least) least = values[i];
      else if (values[i] > most) most = values[i];
    }
    if (least === most) return this.numbers(0, least);
    const Narrow = NARROW.find(({ BYTES_PER_ELEMENT }) => most - least < 256 ** BYTES_PER_ELEMENT);
    this.numbers(Narrow?.BYTES_PER_ELEMENT ?? WIDE, least);
    if (!Narrow) return this.array(new Float64Array(values));
    const distances = new Narrow(values.length);
    for (let i = 0; i < values.length; i++) distances[i] = values[i] - least;
    this.array(distances);
  }

  finish(): Uint8Array {
    const bytes = new Uint8Array(this.parts.reduce((size, { byteLength }) => size + aligned(byteLength), 0));
    let at = 0;
    for (const { buffer, byteOffset, byteLength } of this.parts) {
      bytes.set(new Uint8Array(buffer, byteOffset, byteLength), at);
      at += aligned(byteLength);
    }
    return bytes;
  }
}

export class WireReader {
  private readonly buffer: ArrayBuffer;
  private at = 0;

  /** Copies the bytes, which may be unaligned and part of a much larger fetch. */
  constructor(bytes: Uint8Array) {
    this.buffer = new Uint8Array(bytes).buffer;
  }

  array<View>(Type: ViewType<View>, length: number): View {
    const start = this.at;
    this.at += aligned(length * Type.BYTES_PER_ELEMENT);
    if (length >= 0 && this.at <= this.buffer.byteLength) return new Type(this.buffer, start, length);
    throw new OrcaError('INVALID_VALUE', 'the message is cut short');
  }

  numbers(count: number): Float64Array {
    return this.array(Float64Array, count);
  }

  packed<Values extends Float64Array | Int32Array>(values: Values): Values {
    const [width, least] = this.numbers(2);
    if (width === 0) return values.fill(least) as Values;
    const Narrow = NARROW.find(({ BYTES_PER_ELEMENT }) => BYTES_PER_ELEMENT === width);
    values.set(this.array<ArrayLike<number>>(Narrow ?? Float64Array, values.length));
    if (Narrow && least !== 0) for (let i = 0; i < values.length; i++) values[i] += least;
    return values;
  }
}
