/** Cuts a stream of bytes into records, and knows the line and the offset of each. It holds one record at most. */
import { OrcaError } from '../../base/errors.js';
import type { Cursor } from '../reader.js';

export const LF = 0x0a;
export const CR = 0x0d;
export const QUOTE = 0x22;

export interface Frame {
  /** Where the record's text ends: at its start, for a stretch that holds no record. */
  readonly end: number;
  /** Where the next frame starts. */
  readonly next: number;
  /** The line breaks before `next`. */
  readonly breaks: number;
}

export interface Framer {
  /** True when a record starts on any new line, so that reading can go on after one that is too long. */
  readonly isLineBased: boolean;
  /** The frame that starts there. Undefined asks for more bytes, which is allowed unless these are the last. */
  frame(bytes: Buffer, start: number, isLast: boolean): Frame | undefined;
  /** Throws when the input must not end here. */
  finish?(): void;
}

export interface TextRecord {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  readonly next: number;
  /** From 1. */
  readonly line: number;
  readonly nextLine: number;
  readonly nextOffset: number;
  /** Of a record beyond the limit only the last bytes may be here. */
  readonly isTooLong: boolean;
}

/** The frame of text that ends at `end`, which is a line break or the end of the bytes. */
export function frameAt(bytes: Buffer, end: number, breaks: number, isLast: boolean): Frame | undefined {
  if (end === bytes.length) return isLast ? { end, next: end, breaks } : undefined;
  if (bytes[end] === CR && end + 1 === bytes.length && !isLast) return undefined;
  return { end, next: end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1), breaks: breaks + 1 };
}

export function isLineBreak(bytes: Buffer, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF);
}

export const lineFramer: Framer = {
  isLineBased: true,
  frame(bytes, start, isLast) {
    let end = start;
    while (end < bytes.length && bytes[end] !== LF && bytes[end] !== CR) end++;
    return frameAt(bytes, end, 0, isLast);
  },
};

export function tooLong(limit: number): string {
  return `the record is longer than the limit of ${limit} bytes. Set maxLineBytes to allow more.`;
}

export class RecordCutter {
  private pending: Buffer = Buffer.alloc(0);
  private offset: number;
  private line: number;
  /** True while the bytes of a line that is too long are being dropped. */
  private isDropping = false;

  constructor(
    private readonly framer: Framer,
    private readonly limit: number,
    from: Omit<Cursor, 'check'> = { offset: 0 },
  ) {
    this.offset = from.offset;
    this.line = from.line ?? 1;
  }

  /** The records that each chunk completes. */
  async *cutAll(chunks: AsyncIterable<Buffer>): AsyncGenerator<Iterable<TextRecord>> {
    for await (const chunk of chunks) yield this.cut(chunk, false);
    yield this.cut(Buffer.alloc(0), true);
  }

  *cut(chunk: Buffer, isLast: boolean): Generator<TextRecord> {
    const bytes = this.pending.length > 0 ? Buffer.concat([this.pending, chunk]) : chunk;
    let start = 0;
    while (start < bytes.length) {
      const frame = (this.isDropping ? lineFramer : this.framer).frame(bytes, start, isLast);
      if (!frame) break;
      const { end, next, breaks } = frame;
      const { line } = this;
      const isTooLong = this.isDropping || end - start > this.limit;
      this.isDropping = false;
      this.line += breaks;
      this.offset += next - start;
      if (end > start || isTooLong) {
        yield { bytes, start, end, next, line, nextLine: this.line, nextOffset: this.offset, isTooLong };
      }
      start = next;
    }
    this.pending = bytes.subarray(start);
    if (isLast) this.framer.finish?.();
    // The last byte may be the first half of a line break.
    else if (this.pending.length > this.limit + 1) this.dropPending();
  }

  private dropPending(): void {
    if (!this.framer.isLineBased) {
      throw new OrcaError('LIMIT_EXCEEDED', `line ${this.line}: ${tooLong(this.limit)}`);
    }
    this.isDropping = true;
    this.offset += this.pending.length - 1;
    this.pending = this.pending.subarray(-1);
  }
}
