/**
 * Reads the usual message straight from its bytes: one JSON object of numbers, flags, nulls and ASCII text without
 * escapes. It gives exactly what the general reader would, or else gives up, as it does on everything that is wrong.
 */
import type { Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import { nameKey } from '../match-columns.js';
import { valueReader } from './cells.js';

const [OPEN, CLOSE, QUOTE, BACKSLASH, COLON, COMMA, MINUS, POINT, ZERO, SPACE] = Buffer.from('{}"\\:,-.0 ');
const LAST_ASCII = 0x7f;
const WORDS = [true, false, null].map((value) => ({ value, bytes: Buffer.from(String(value)) }));
/** So many digits make an exact double, and one division by a power of ten then rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const MOST_KEYS = 1024;

/** A key with its quotes, and the position of its column, or -1. */
interface Key {
  readonly bytes: Uint8Array;
  readonly position: number;
}

export class FlatJsonReader {
  private readonly readers: ((value: unknown) => Scalar)[];
  private readonly positions: Map<string, number>;
  /** The keys that the latest messages had, in order. The next will mostly have the same. */
  private readonly keys: Key[] = [];
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;

  constructor(fields: Fields) {
    this.readers = fields.map(valueReader);
    this.positions = new Map(fields.map(({ name }, position) => [nameKey(name), position]));
    fields.forEach(({ name }, position) => this.positions.set(name, position));
  }

  read(bytes: Buffer): Scalar[] | undefined {
    this.bytes = bytes;
    this.at = 0;
    try {
      return this.row();
    } catch {
      // A value does not fit its column, and the general reader says so.
      return undefined;
    }
  }

  private row(): Scalar[] | undefined {
    const { readers } = this;
    const row = new Array<Scalar>(readers.length);
    let isEmpty = true;
    if (!this.pass(OPEN)) return undefined;
    for (let member = 0; member === 0 || this.pass(COMMA); member++) {
      const position = this.key(member)?.position;
      const value = position !== undefined && this.pass(COLON) ? this.value() : undefined;
      if (value === undefined) return undefined;
      if (position! < 0) continue;
      if (row[position!] !== undefined) return undefined;
      if ((row[position!] = readers[position!](value)) !== null) isEmpty = false;
    }
    if (isEmpty || !this.pass(CLOSE) || this.at < this.bytes.length) return undefined;
    for (let position = 0; position < row.length; position++) row[position] ??= null;
    return row;
  }

  /** Passes that mark, and any spaces after it. */
  private pass(mark: number): boolean {
    const { bytes } = this;
    if (this.at >= bytes.length || bytes[this.at] !== mark) return false;
    while (++this.at < bytes.length && bytes[this.at] === SPACE);
    return true;
  }

  private passAll(expected: Uint8Array): boolean {
    const { bytes, at } = this;
    if (at + expected.length > bytes.length) return false;
    for (let i = 0; i < expected.length; i++) if (bytes[at + i] !== expected[i]) return false;
    this.at += expected.length;
    return true;
  }

  private key(member: number): Key | undefined {
    const { keys, bytes, at } = this;
    if (member < keys.length && this.passAll(keys[member].bytes)) return keys[member];
    const name = bytes[at] === QUOTE && member < MOST_KEYS ? this.text() : undefined;
    if (name === undefined) return undefined;
    const position = this.positions.get(name) ?? this.positions.get(nameKey(name)) ?? -1;
    return (keys[member] = { bytes: new Uint8Array(bytes.subarray(at, this.at)), position });
  }

  private value(): unknown {
    const first = this.bytes[this.at];
    if (first === QUOTE) return this.text();
    if (first === MINUS || isDigit(first)) return this.number();
    return WORDS.find(({ bytes }) => this.passAll(bytes))?.value;
  }

  private text(): string | undefined {
    const { bytes } = this;
    const start = this.at + 1;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte < SPACE || byte > LAST_ASCII || byte === BACKSLASH) break;
      if (byte !== QUOTE) continue;
      this.at = at + 1;
      return bytes.toString('latin1', start, at);
    }
    return undefined;
  }

  /** An exponent is left unread, which makes the caller give up. */
  private number(): number | undefined {
    const { bytes } = this;
    const sign = bytes[this.at] === MINUS ? -1 : 1;
    const start = sign < 0 ? this.at + 1 : this.at;
    let at = start;
    let whole = 0;
    for (; isDigit(bytes[at]); at++) whole = 10 * whole + (bytes[at] - ZERO);
    const point = at;
    if (point === start || point - start > EXACT_DIGITS || (bytes[start] === ZERO && point > start + 1))
      return undefined;
    if (bytes[point] === POINT) for (at++; isDigit(bytes[at]); at++) whole = 10 * whole + (bytes[at] - ZERO);
    this.at = at;
    if (at === point) return sign * whole;
    if (at === point + 1) return undefined;
    if (at - start - 1 > EXACT_DIGITS) return sign * Number(bytes.toString('latin1', start, at));
    return (sign * whole) / POWERS_OF_TEN[at - point - 1];
  }
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}
