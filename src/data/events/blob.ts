/**
 * One event as the bytes of an event table's `blobs` column. Other languages read and write these bytes, and logs keep
 * them, so the layout in docs/protocol.md must never change under the same version.
 */
import { locate, OrcaError, show } from '../../base/errors.js';
import { decodeText, forDecoding } from '../bytes.js';
import { rangeOf } from '../parse-value.js';
import type { Fields } from '../schema.js';
import { DATA_TYPES, elementOf, isArray, isFixed, isFloating, widthOf } from '../types.js';
import type { DataType, FixedType, Scalar } from '../types.js';

const VERSION = 1;
const FIRST_CAPACITY = 1 << 12;
const MOST_KEPT_BYTES = 1 << 20;
/** UTF-8 takes at most three bytes for each UTF-16 unit. */
const MOST_BYTES_A_UNIT = 3;

const encoder = new TextEncoder();

/** The memory in which every event is written and read. A view on each small blob would cost more than copying it. */
class Scratch {
  bytes = new Uint8Array(FIRST_CAPACITY);
  view = new DataView(this.bytes.buffer);
  text = forDecoding(this.bytes);
  length = 0;
  /** Where reading has come to. */
  position = 0;

  /** Makes room for so many bytes, and gives their position. Read `bytes` and `view` only afterwards. */
  claim(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.bytes.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.bytes);
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
      this.text = forDecoding(larger);
    }
    return at;
  }

  /** Passes so many bytes, and gives their position. */
  take(count: number): number {
    if (count > this.length - this.position) throw malformed('the bytes end too soon');
    return (this.position += count) - count;
  }

  takeCount(): number {
    return this.view.getUint32(this.take(4), true);
  }
}

let kept = new Scratch();

/** Runs `use` on the emptied memory. One huge event is not paid for ever after. */
function inScratch<Result>(use: (scratch: Scratch) => Result): Result {
  kept.length = kept.position = 0;
  try {
    return use(kept);
  } finally {
    if (kept.bytes.length > MOST_KEPT_BYTES) kept = new Scratch();
  }
}

interface Codec {
  write(writer: Scratch, value: Scalar): void;
  read(reader: Scratch): Scalar;
}

type Access = readonly [
  get: (view: DataView, at: number) => number | bigint,
  set: (view: DataView, at: number, value: never) => void,
];

const INTEGERS: Record<number, Access> = {
  1: [(view, at) => view.getInt8(at), (view, at, value) => view.setInt8(at, value)],
  2: [(view, at) => view.getInt16(at, true), (view, at, value) => view.setInt16(at, value, true)],
  4: [(view, at) => view.getInt32(at, true), (view, at, value) => view.setInt32(at, value, true)],
  8: [(view, at) => view.getBigInt64(at, true), (view, at, value) => view.setBigInt64(at, value, true)],
};

const FLOATS: Record<number, Access> = {
  4: [(view, at) => view.getFloat32(at, true), (view, at, value) => view.setFloat32(at, value, true)],
  8: [(view, at) => view.getFloat64(at, true), (view, at, value) => view.setFloat64(at, value, true)],
};

function malformed(reason: string): OrcaError {
  return new OrcaError('INVALID_VALUE', reason);
}

function fixedCodec(type: FixedType): Codec {
  const width = widthOf(type);
  const [get, set] = (isFloating(type) ? FLOATS : INTEGERS)[width];
  const write: Codec['write'] = (writer, value) => {
    const at = writer.claim(width);
    set(writer.view, at, value as never);
  };
  const next = (reader: Scratch): number | bigint => get(reader.view, reader.take(width));
  if (isFloating(type)) return { write, read: (reader) => finiteOrNull(next(reader) as number) };
  const [least, greatest] = rangeOf(type).map((bound) => (width === 8 ? bound : Number(bound)));
  const read: Codec['read'] = (reader) => {
    const count = next(reader);
    if (count < least || count > greatest) throw malformed(`${count} is outside a ${type}'s ${least} to ${greatest}`);
    return count;
  };
  return { write, read };
}

function finiteOrNull(number: number): number | null {
  return Number.isFinite(number) ? number : null;
}

const TEXT: Codec = {
  write(writer, value) {
    const text = value as string;
    const at = writer.claim(4 + MOST_BYTES_A_UNIT * text.length);
    const { bytes } = writer;
    // Most text is short ASCII, for which the encoder costs more to call than to do without.
    let size = 0;
    for (let code; size < text.length && (code = text.charCodeAt(size)) < 0x80; size++) bytes[at + 4 + size] = code;
    if (size < text.length) size = encoder.encodeInto(text, bytes.subarray(at + 4)).written;
    writer.view.setUint32(at, size, true);
    writer.length = at + 4 + size;
  },
  read(reader) {
    const start = reader.take(reader.takeCount());
    const text = decodeText(reader.text, start, reader.position);
    if (text === undefined) throw malformed('the text is not UTF-8');
    return text || null;
  },
};

const BYTES: Codec = {
  write(writer, value) {
    const { length } = value as Uint8Array;
    const at = writer.claim(4 + length);
    writer.view.setUint32(at, length, true);
    writer.bytes.set(value as Uint8Array, at + 4);
  },
  read(reader) {
    const start = reader.take(reader.takeCount());
    return reader.bytes.slice(start, reader.position);
  },
};

function arrayCodec(element: Codec): Codec {
  return {
    write(writer, value) {
      const elements = value as readonly Scalar[];
      const at = writer.claim(4);
      writer.view.setUint32(at, elements.length, true);
      for (const each of elements) writeValue(writer, element, each);
    },
    read(reader) {
      const elements: Scalar[] = [];
      for (let left = reader.takeCount(); left > 0; left--) elements.push(readValue(reader, element));
      return elements;
    },
  };
}

function codecOf(type: DataType): Codec {
  if (isArray(type)) return arrayCodec(codecOf(elementOf(type)));
  return isFixed(type) ? fixedCodec(type) : type === 'BLOB' ? BYTES : TEXT;
}

function writeValue(writer: Scratch, codec: Codec, value: Scalar): void {
  const at = writer.claim(1);
  writer.bytes[at] = value === null ? 0 : 1;
  if (value !== null) codec.write(writer, value);
}

function readValue(reader: Scratch, codec: Codec): Scalar {
  const mark = reader.bytes[reader.take(1)];
  if (mark > 1) throw malformed(`a value starts with 0 for null or with 1, not with ${mark}`);
  return mark === 0 ? null : codec.read(reader);
}

const CODECS = new Map(DATA_TYPES.map((type) => [type, codecOf(type)]));

/** `scalars` has a value for each field. */
export function encodeBlob(fields: Fields, scalars: readonly Scalar[]): Uint8Array {
  return inScratch((writer) => {
    writer.bytes[writer.claim(1)] = VERSION;
    for (let i = 0; i < fields.length; i++) writeValue(writer, CODECS.get(fields[i].type)!, scalars[i]);
    return writer.bytes.slice(0, writer.length);
  });
}

/** Gives a value for each field, or throws `INVALID_VALUE`. */
export function decodeBlob(fields: Fields, blob: Uint8Array): Scalar[] {
  return inScratch((reader) => {
    reader.claim(blob.length);
    reader.bytes.set(blob);
    const version = blob[reader.take(1)];
    if (version !== VERSION) throw malformed(`its encoding has version ${version}, and this release reads ${VERSION}`);
    const scalars: Scalar[] = [];
    try {
      for (const { type } of fields) scalars.push(readValue(reader, CODECS.get(type)!));
    } catch (error) {
      throw locate(`field ${show(fields[scalars.length].name)}`, error);
    }
    if (reader.position < blob.length) throw malformed(`${blob.length - reader.position} bytes follow the last field`);
    return scalars;
  });
}
