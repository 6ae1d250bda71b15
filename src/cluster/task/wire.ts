/** The parts of a message. Each starts at a multiple of eight bytes, so that a reader can view it where it lies. */
import { OrcaError } from '../../base/errors.js';
import { uninitialised, type ArrayType } from '../../data/allocate.js';
import { constantWord, isZero } from './order.js';

const WORD_BYTES = 8;
/** By the logarithm of their width. */
const NARROW = [Uint8Array, Uint16Array, Uint32Array];
const MOST_SPARE_WORDS = 1 << 18;

const wordsFor = (bytes: number): number => Math.ceil(bytes / WORD_BYTES);

/** The memory of the last writer that finished. */
let spare: Float64Array | undefined;

export class WireWriter {
  private words = spare ?? new Float64Array(1 << 10);
  private bytes = new Uint8Array(this.words.buffer);
  private length = 0;

  constructor() {
    spare = undefined;
  }

  number(value: number): void {
    const at = this.reserve(WORD_BYTES);
    this.words[at] = value;
  }

  array({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const at = this.reserve(byteLength);
    this.bytes.set(new Uint8Array(buffer, byteOffset, byteLength), WORD_BYTES * at);
  }

  /**
   * Whole numbers: a width in bytes, the least of them, and their distances from that. The width is 0 if all are equal,
   * and 8 for doubles as they are.
   */
  packed(values: Float64Array | Int32Array): void {
    const [least, most] = values instanceof Float64Array ? rangeOfDoubles(values) : rangeOfInts(values);
    const span = most - least;
    const width = span === 0 ? 0 : span < 2 ** 8 ? 1 : span < 2 ** 16 ? 2 : span < 2 ** 32 ? 4 : WORD_BYTES;
    this.number(width);
    this.number(width === WORD_BYTES ? 0 : least);
    if (width === 0) return;
    if (width === WORD_BYTES) return this.array(values);
    const at = this.reserve(width * values.length);
    const Narrow = NARROW[Math.log2(width)] as ArrayType<Uint8Array>;
    new Narrow(this.words.buffer, WORD_BYTES * at, values.length).set(distancesOf(values, least));
  }

  finish(): Uint8Array {
    const message = uninitialised(Uint8Array, WORD_BYTES * this.length);
    message.set(this.bytes.subarray(0, message.length));
    if (this.words.length <= MOST_SPARE_WORDS) spare = this.words;
    return message;
  }

  /** Gives the first word of the room. Its padding is cleared. */
  private reserve(bytes: number): number {
    const start = this.length;
    this.length += wordsFor(bytes);
    if (this.length > this.words.length) {
      const grown = new Float64Array(2 * this.length);
      const written = this.bytes.subarray(0, WORD_BYTES * start);
      [this.words, this.bytes] = [grown, new Uint8Array(grown.buffer)];
      this.bytes.set(written);
    }
    if (bytes > 0) this.words[this.length - 1] = 0;
    return start;
  }
}

export class WireReader {
  private readonly words: Float64Array;
  private at = 0;

  /** Copies the bytes, which may be unaligned and part of a much larger fetch. */
  constructor(bytes: Uint8Array) {
    const { buffer, byteOffset } = (this.words = uninitialised(Float64Array, Math.floor(bytes.length / WORD_BYTES)));
    new Uint8Array(buffer, byteOffset).set(bytes.subarray(0, this.words.byteLength));
  }

  number(): number {
    return this.words[this.pass(WORD_BYTES)];
  }

  numbers(count: number): number[] {
    const values: number[] = [];
    while (values.length < count) values.push(this.number());
    return values;
  }

  array<View>(Type: ArrayType<View>, length: number): View {
    const { buffer, byteOffset } = this.words;
    return new Type(buffer, byteOffset + WORD_BYTES * this.pass(length * Type.BYTES_PER_ELEMENT), length);
  }

  /** Reads what `packed` wrote. The result may be shared, and must not be changed. */
  doubles(length: number): Float64Array {
    const width = this.number();
    const least = this.number();
    if (width === 0) return constantWord(least, length);
    if (width === WORD_BYTES) return this.array(Float64Array, length);
    const values = this.distances(uninitialised(Float64Array, length), width);
    if (least !== 0) for (let i = 0; i < length; i++) values[i] += least;
    return values;
  }

  ints(length: number): Int32Array {
    const width = this.number();
    const least = this.number();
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

  /** Gives the first word of the bytes. */
  private pass(bytes: number): number {
    const start = this.at;
    this.at += wordsFor(bytes);
    if (bytes >= 0 && this.at <= this.words.length) return start;
    throw new OrcaError('INVALID_VALUE', 'the message is cut short');
  }
}

// Each of these has a loop for either kind of array, since V8 compiles one for both slowly.

let distances = new Int32Array(1 << 10);

/** Good until the next call. */
function distancesOf(values: Float64Array | Int32Array, least: number): Int32Array {
  const { length } = values;
  if (distances.length < length) distances = new Int32Array(length);
  const result = distances.subarray(0, length);
  if (values instanceof Float64Array) for (let i = 0; i < length; i++) result[i] = values[i] - least;
  else for (let i = 0; i < length; i++) result[i] = values[i] - least;
  return result;
}

function rangeOfDoubles(values: Float64Array): [least: number, most: number] {
  let least = values[0];
  let most = least;
  if (values.length === 1 || isZero(values)) return [least, most];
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
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}
