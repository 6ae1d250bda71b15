/** Decompressors that Node 20 lacks. Each throws on damaged data, and before its output outgrows the limit. */
import { Decompress } from 'fzstd';
import { OrcaError } from '../base/errors.js';

const ZSTD_MARK = 0xfd2fb528;
const LZ4_MARK = 0x184d2204;
const LZ4_FLAGS = { blockChecksums: 0x10, contentSize: 0x08, dictionary: 0x01 };
const LZ4_STORED = 0x80000000;
const LZ4_LEAST_MATCH = 4;

function checkSize(size: number, limit: number): void {
  if (size > limit)
    throw new OrcaError('LIMIT_EXCEEDED', `the data decompresses to more than the limit of ${limit} bytes`);
}

export function decompressZstd(frames: Uint8Array, limit: number): Uint8Array {
  const parts: Uint8Array[] = [];
  let size = 0;
  const keep = (part: Uint8Array): void => {
    checkSize((size += part.length), limit);
    parts.push(part);
  };
  new Decompress(keep).push(frames, true);
  return new Uint8Array(Buffer.concat(parts));
}

/** The most memory that any of these frames makes a decoder set aside, however little it holds. */
export function zstdWindow(bytes: Uint8Array): number {
  const frames = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let most = 0;
  for (let at = 0; at < frames.length;) {
    if (frames.readUInt32LE(at) !== ZSTD_MARK) throw new Error('invalid Zstandard data');
    const [flags, window] = frames.subarray(at + 4, at + 6);
    const isOneSegment = (flags & 0x20) > 0;
    const sizeBytes = [isOneSegment ? 1 : 0, 2, 4, 8][flags >> 6];
    at += (isOneSegment ? 5 : 6) + [0, 1, 2, 4][flags & 3];
    const size = frames.subarray(at, (at += sizeBytes)).reduceRight((total, byte) => 256 * total + byte, 0);
    most = Math.max(most, isOneSegment ? size : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8));
    for (let isLast = false; !isLast;) {
      const block = frames.readUIntLE(at, 3);
      const isRun = ((block >> 1) & 3) === 1;
      isLast = (block & 1) === 1;
      at += 3 + (isRun ? 1 : block >> 3);
    }
    if (flags & 4) at += 4;
  }
  return most;
}

/** One LZ4 frame. Checksums are passed over; lz4js misreads frames with block checksums, which Polars writes. */
export function decompressLz4(bytes: Uint8Array, limit: number): Uint8Array {
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (frame.length < 7 || frame.readUInt32LE() !== LZ4_MARK || frame[4] & LZ4_FLAGS.dictionary) throw damagedLz4();
  const flags = frame[4];
  const output = new Lz4Output(limit);
  for (let at = flags & LZ4_FLAGS.contentSize ? 15 : 7; at + 4 <= frame.length;) {
    const header = frame.readUInt32LE(at);
    if (header === 0) return output.bytes.subarray(0, output.length);
    const end = at + 4 + (header & ~LZ4_STORED);
    if (header & LZ4_STORED) output.literals(frame, at + 4, end);
    else decodeBlock(frame.subarray(at + 4, end), output);
    at = end + (flags & LZ4_FLAGS.blockChecksums ? 4 : 0);
  }
  throw damagedLz4();
}

function damagedLz4(): Error {
  return new Error('invalid LZ4 data');
}

/** A block is a series of literal bytes, each but the last followed by a match with earlier output. */
function decodeBlock(block: Uint8Array, output: Lz4Output): void {
  let at = 0;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let hasMore = nibble === 15; hasMore && at < block.length; hasMore = block[at++] === 255) length += block[at];
    return length;
  };
  while (at < block.length) {
    const token = block[at++];
    const count = lengthFrom(token >> 4);
    output.literals(block, at, (at += count));
    if (at === block.length) return;
    const distance = block[at++] + 256 * block[at++];
    output.match(distance, lengthFrom(token & 15) + LZ4_LEAST_MATCH);
  }
}

class Lz4Output {
  bytes = new Uint8Array(1024);
  length = 0;

  constructor(private readonly limit: number) {}

  literals(source: Uint8Array, start: number, end: number): void {
    if (end > source.length) throw damagedLz4();
    this.reserve(end - start);
    while (start < end) this.bytes[this.length++] = source[start++];
  }

  match(distance: number, count: number): void {
    if (!(distance > 0 && distance <= this.length)) throw damagedLz4();
    this.reserve(count);
    for (const end = this.length + count; this.length < end; this.length++) {
      this.bytes[this.length] = this.bytes[this.length - distance];
    }
  }

  private reserve(count: number): void {
    checkSize(this.length + count, this.limit);
    if (this.length + count <= this.bytes.length) return;
    const grown = new Uint8Array(Math.min(this.limit, 2 * (this.length + count)));
    grown.set(this.bytes);
    this.bytes = grown;
  }
}
