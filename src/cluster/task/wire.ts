/** The parts of a message. Each starts at a multiple of eight bytes, so that a reader can view it where it lies. */
import { OrcaError } from '../../base/errors.js';
import { uninitialised, zeroed, type ArrayType } from '../../data/allocate.js';
import { aligned } from '../../storage/frames.js';
import { constantWord, isZero } from './order.js';

const NARROW = [Uint8Array, Uint16Array, Uint32Array];
const WIDE = 8;

export class WireWriter {
  private readonly parts: ArrayBufferView[] = [];

  array(view: ArrayBufferView): void {
    this.parts.push(view);
  }

  numbers(...values: number[]): void {
    const array = zeroed(Float64Array, values.length);
    array.set(values);
    this.array(array);
  }

  /** Whole numbers, as distances from the least of them in the fewest bytes: none at all if they are equal. */
  packed(values: Float64Array | Int32Array): void {
    const isWide = values instanceof Float64Array;
    const [least, most] = isWide ? (isZero(values) ? [0, 0] : rangeOfDoubles(values)) : rangeOfInts(values);
    if (least >= most) return this.numbers(0, values.at(0) ?? 0);
    if (most - least >= 2 ** 32) {
      this.numbers(WIDE, 0);
      return this.array(values);
    }
    const Narrow = NARROW.find(({ BYTES_PER_ELEMENT }) => most - least < 256 ** BYTES_PER_ELEMENT)!;
    const distances = uninitialised(Int32Array, values.length);
    if (isWide) for (let i = 0; i < values.length; i++) distances[i] = values[i] - least;
    else for (let i = 0; i < values.length; i++) distances[i] = values[i] - least;
    this.numbers(Narrow.BYTES_PER_ELEMENT, least);
    const narrowed = zeroed<InstanceType<typeof Narrow>>(Narrow, values.length);
    narrowed.set(distances);
    this.array(narrowed);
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

  array<View>(Type: ArrayType<View>, length: number): View {
    const start = this.at;
    this.at += aligned(length * Type.BYTES_PER_ELEMENT);
    if (length >= 0 && this.at <= this.buffer.byteLength) return new Type(this.buffer, start, length);
    throw new OrcaError('INVALID_VALUE', 'the message is cut short');
  }

  numbers(count: number): Float64Array {
    return this.array(Float64Array, count);
  }

  /** Reads what `packed` wrote. The result may be shared, and must not be changed. */
  doubles(length: number): Float64Array {
    const [width, least] = this.numbers(2);
    if (width === 0) return constantWord(least, length);
    if (width === WIDE) return this.numbers(length);
    const values = this.distances(uninitialised(Float64Array, length), width);
    if (least !== 0) for (let i = 0; i < length; i++) values[i] += least;
    return values;
  }

  ints(length: number): Int32Array {
    const [width, least] = this.numbers(2);
    const values = uninitialised(Int32Array, length);
    if (width === 0) return values.fill(least);
    this.distances(values, width);
    if (least !== 0) for (let i = 0; i < length; i++) values[i] += least;
    return values;
  }

  private distances<Values extends Float64Array | Int32Array>(values: Values, width: number): Values {
    values.set(this.array<ArrayLike<number>>(NARROW[Math.log2(width)], values.length));
    return values;
  }
}

// Two loops, since V8 compiles one for both kinds of array slowly.
function rangeOfDoubles(values: Float64Array): [least: number, most: number] {
  let least = values[0];
  let most = least;
  for (let i = 1; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}

function rangeOfInts(values: Int32Array): [least: number, most: number] {
  let least = values.at(0) ?? 0;
  let most = least;
  for (let i = 1; i < values.length; i++) {
    least = Math.min(least, values[i]);
    most = Math.max(most, values[i]);
  }
  return [least, most];
}
