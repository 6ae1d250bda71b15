/** One file of a table's log. It stands by itself: its first frame says all that the files before it have left. */
import { join } from 'node:path';
import { promisify } from 'node:util';
import { deflateRaw, inflateRawSync } from 'node:zlib';
import { Batch, sliceBatch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { Entry, type Mark } from '../entry.js';
import { checkVersion, firstFrame, FrameReader, frameOf, type Frame } from '../frames.js';
import { IpcDecoder } from './ipc-decoder.js';

export interface Segment {
  readonly index: number;
  /** Of its first row. */
  readonly offset: number;
  isCompressed: boolean;
}

/** The note of a segment's first frame, whose body is the Arrow schema. */
export interface SegmentNote {
  readonly format: number;
  readonly offset: number;
  /** Of the last append before this segment. */
  readonly sequence: number;
  readonly time: number;
  readonly marks: readonly (readonly [string, Mark])[];
}

/** The note of every other frame, whose body is one record batch. */
export interface RowsNote {
  readonly offset: number;
  /** The appends that were joined in the batch. */
  readonly appends: readonly (readonly [rows: number, sequence: number, time: number])[];
  readonly marks?: readonly (readonly [string, Mark])[];
  /** Of a changelog: one byte a row, in base64. */
  readonly updates?: string;
}

export function segmentPath(directory: string, { index, offset, isCompressed }: Segment): string {
  return join(directory, `${String(index).padStart(10, '0')}-${offset}.${isCompressed ? 'logz' : 'log'}`);
}

export function parseSegmentName(name: string): Segment | undefined {
  const match = /^(\d{10})-(\d+)\.log(z?)$/.exec(name);
  return match ? { index: Number(match[1]), offset: Number(match[2]), isCompressed: match[3] === 'z' } : undefined;
}

export function readSegmentNote(directory: string, segment: Segment): SegmentNote {
  const path = segmentPath(directory, segment);
  const frame = firstFrame<SegmentNote>(path);
  return (segment.isCompressed ? inflated(path, frame).next<SegmentNote>()! : frame).note;
}

/** A compressed segment's frames each hold a run of the original's frames, deflated. */
function inflated(path: string, block: Frame): FrameReader {
  // The copy has the alignment that views of it need.
  const bytes = Buffer.from(new Uint8Array(inflateRawSync(block.body, { chunkSize: BLOCK_BYTES })).buffer);
  return new FrameReader(path, bytes.length, bytes);
}

const BLOCK_BYTES = 1 << 18;
const deflate = promisify(deflateRaw);

/** The content of a segment's compressed form. The deflating is done off the main thread. */
export async function* compressed(path: string, signal: AbortSignal): AsyncGenerator<Uint8Array[]> {
  const reader = new FrameReader(path);
  while (reader.position < reader.size) {
    signal.throwIfAborted();
    const frames: Buffer[] = [];
    const end = Math.min(reader.size, reader.position + BLOCK_BYTES);
    while (reader.position < end) frames.push(reader.next()!.bytes);
    yield frameOf({ codec: 'deflate' }, [await deflate(Buffer.concat(frames), { level: 1, chunkSize: BLOCK_BYTES })]);
  }
}

/** Reads the frames of a segment in either form. */
export class SegmentFrames {
  readonly file: FrameReader;
  private readonly isCompressed: boolean;
  private block: FrameReader | undefined;

  constructor(directory: string, segment: Segment) {
    this.file = new FrameReader(segmentPath(directory, segment));
    this.isCompressed = segment.isCompressed;
  }

  next(): Frame<SegmentNote | RowsNote> | undefined {
    const frame = this.isCompressed ? this.nextInBlock() : this.file.next<SegmentNote | RowsNote>();
    if (frame && 'format' in frame.note) checkVersion(this.file.path, frame.note.format);
    return frame;
  }

  private nextInBlock(): Frame<SegmentNote | RowsNote> | undefined {
    if (!this.block || this.block.position === this.block.size) {
      const block = this.file.next();
      this.block = block && inflated(this.file.path, block);
    }
    return this.block?.next();
  }
}

/** Reads a segment's appends, forwards only. */
export class SegmentReader {
  /** The offset after the frames that have been read. */
  end: number;
  private readonly decoder: IpcDecoder;

  constructor(
    readonly frames: SegmentFrames,
    private readonly fields: Fields,
    offset: number,
  ) {
    this.decoder = new IpcDecoder(fields);
    this.end = offset;
  }

  /** The appends of the frame that holds the row. Undefined if the segment ends before it. */
  readTo(offset: number): Entry[] | undefined {
    for (let frame; (frame = this.frames.next());) {
      const { note, body } = frame;
      if ('format' in note) continue;
      const columns = this.decoder.decode(body);
      this.end = note.appends.reduce((end, [rows]) => end + rows, note.offset);
      if (this.end <= offset) continue;
      const updates = note.updates === undefined ? undefined : new Uint8Array(Buffer.from(note.updates, 'base64'));
      return split(new Batch(this.fields, columns!(), updates), note);
    }
    return undefined;
  }
}

function split(batch: Batch, { offset, appends }: RowsNote): Entry[] {
  let end = 0;
  return appends.flatMap(([rows, sequence, time]) => {
    const start = end;
    end += rows;
    return rows > 0 ? new Entry(sliceBatch(batch, start, end), offset + start, sequence, time) : [];
  });
}
