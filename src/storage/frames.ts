/**
 * Logs, journals and checkpoints are sequences of frames: a magic number, the payload's length, the payload's CRC-32,
 * the CRC-32 of those twelve bytes, and the payload padded to a multiple of eight. A frame is whole or it is not there.
 */
import { closeSync, openSync, readSync } from 'node:fs';
import * as zlib from 'node:zlib';
import { OrcaError } from '../base/errors.js';
import { byteLength, io, sizeOf } from './disk.js';

/** Rises when an older release could misread what a newer one writes. */
export const FORMAT_VERSION = 1;

const MAGIC = Buffer.from('ORCF');
const HEADER_BYTES = 16;
const MOST_PAYLOAD_BYTES = 2 ** 31 - 64;
const WINDOW_BYTES = 1 << 20;
const ZEROS = new Uint8Array(8);

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});

/** Node has it from 20.15 on. */
const crc32: (bytes: Uint8Array, start: number) => number =
  (zlib as Partial<typeof zlib>).crc32 ??
  ((bytes, start) => ~bytes.reduce((crc, byte) => CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), ~start) >>> 0);

export function checkVersion(path: string, version: unknown): void {
  if (typeof version === 'number' && version <= FORMAT_VERSION) return;
  throw new OrcaError(
    'INCOMPATIBLE_STATE',
    `${path} is in format ${String(version)}, and this release reads up to format ${FORMAT_VERSION}. Upgrade orcastream`,
  );
}

export function aligned(size: number): number {
  return Math.ceil(size / 8) * 8;
}

export function paddingFor(size: number): Uint8Array {
  return ZEROS.subarray(0, aligned(size) - size);
}

export function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** Below this size one copy costs less than a checksum call and a write vector for each part. */
const JOINED_BYTES = 8192;

/** The parts of a frame whose payload is a JSON note and then a body, which starts at a multiple of eight. */
export function frameOf(note: unknown, body: readonly Uint8Array[] = []): Uint8Array[] {
  const text = JSON.stringify(note);
  const noteBytes = Buffer.byteLength(text);
  const start = HEADER_BYTES + aligned(4 + noteBytes);
  const bodyBytes = byteLength(body);
  const size = start - HEADER_BYTES + bodyBytes;
  if (size > MOST_PAYLOAD_BYTES) throw new OrcaError('LIMIT_EXCEEDED', 'one write holds at most 2 GiB. Split the rows');
  const isJoined = bodyBytes <= JOINED_BYTES;
  const head = Buffer.allocUnsafe(isJoined ? HEADER_BYTES + aligned(size) : start).fill(0);
  head.writeUInt32LE(noteBytes, HEADER_BYTES);
  head.write(text, HEADER_BYTES + 4);
  if (isJoined) body.reduce((at, part) => (head.set(part, at), at + part.length), start);
  const rest = isJoined ? [] : [...body, paddingFor(size)].filter(({ length }) => length > 0);
  head.set(MAGIC);
  head.writeUInt32LE(size, 4);
  head.writeUInt32LE(
    rest.reduce((crc, part) => crc32(part, crc), crc32(head.subarray(HEADER_BYTES), 0)),
    8,
  );
  head.writeUInt32LE(crc32(head.subarray(0, 12), 0), 12);
  return [head, ...rest];
}

export interface Frame<Note = unknown> {
  readonly note: Note;
  /** Its address is a multiple of eight. */
  readonly body: Buffer;
  /** The whole frame, as it is in the file. */
  readonly bytes: Buffer;
}

/** Bytes that hold no valid frame. */
export class BadFrame extends OrcaError {
  constructor(
    readonly path: string,
    readonly position: number,
  ) {
    super('INVALID_FILE', `${path} is damaged at byte ${position}`);
  }
}

/** Reads frames through a window, and keeps no file open between calls. */
export class FrameReader {
  /** Of the next frame. */
  position = 0;
  private windowStart = 0;

  /** `window` may hold the whole content, which is then not read from `path`. */
  constructor(
    readonly path: string,
    public size = sizeOf(path),
    private window: Buffer = Buffer.alloc(0),
    private readonly windowBytes = WINDOW_BYTES,
  ) {}

  /** Undefined at the end. Throws a `BadFrame` for anything else that is no frame. */
  next<Note>(): Frame<Note> | undefined {
    if (this.position >= this.size) return undefined;
    const bytes = this.frameAt(this.position);
    if (!bytes) throw new BadFrame(this.path, this.position);
    this.position += bytes.length;
    const noteBytes = bytes.readUInt32LE(HEADER_BYTES);
    return {
      note: JSON.parse(bytes.toString('utf8', HEADER_BYTES + 4, HEADER_BYTES + 4 + noteBytes)) as Note,
      body: bytes.subarray(HEADER_BYTES + aligned(4 + noteBytes), HEADER_BYTES + bytes.readUInt32LE(4)),
      bytes,
    };
  }

  /** After a bad frame: the position of the next valid one. Undefined means that the file merely ends in a torn write. */
  findNext(): number | undefined {
    // Where the header is sound, the payload is not searched: rows may hold anything, even frames.
    let position = this.position + (this.lengthAt(this.position) ?? 8);
    for (; position < this.size; position += 8) if (this.frameAt(position)) return position;
    return undefined;
  }

  /** After a bad frame: true if all of its bytes are there, so that it was not cut short. */
  get isFullLength(): boolean {
    return this.position + (this.lengthAt(this.position) ?? Infinity) <= this.size;
  }

  private lengthAt(position: number): number | undefined {
    const header = this.read(position, HEADER_BYTES);
    if (!header || header.readUInt32LE(0) !== MAGIC.readUInt32LE(0)) return undefined;
    if (header.readUInt32LE(12) !== crc32(header.subarray(0, 12), 0)) return undefined;
    return HEADER_BYTES + aligned(header.readUInt32LE(4));
  }

  private frameAt(position: number): Buffer | undefined {
    const length = this.lengthAt(position);
    const bytes = length === undefined ? undefined : this.read(position, length);
    return bytes && bytes.readUInt32LE(8) === crc32(bytes.subarray(HEADER_BYTES), 0) ? bytes : undefined;
  }

  private read(position: number, length: number): Buffer | undefined {
    if (position + length > this.size) return undefined;
    if (position < this.windowStart || position + length > this.windowStart + this.window.length) {
      // A new buffer each time, since the columns that were read from the last one share its memory.
      this.window = readRange(this.path, position, Math.min(this.size - position, Math.max(length, this.windowBytes)));
      this.windowStart = position;
    }
    const bytes = this.window.subarray(position - this.windowStart, position - this.windowStart + length);
    return bytes.length === length ? bytes : undefined;
  }
}

/** Reads a file's first frame, and little more. */
export function firstFrame<Note>(path: string): Frame<Note> {
  const frame = new FrameReader(path, undefined, undefined, 4096).next<Note>();
  if (!frame) throw new BadFrame(path, 0);
  return frame;
}

/** Shorter than asked for only if the file is. */
export function readRange(path: string, position: number, length: number): Buffer {
  return io('read', path, () => {
    const bytes = Buffer.allocUnsafeSlow(length);
    const file = openSync(path, 'r');
    try {
      let filled = 0;
      for (let count = -1; filled < length && count !== 0; filled += count) {
        count = readSync(file, bytes, filled, length - filled, position + filled);
      }
      return bytes.subarray(0, filled);
    } finally {
      closeSync(file);
    }
  });
}
