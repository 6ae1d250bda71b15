/**
 * A table's rows on disk. A write is one system call for any number of appends, and each frame of it carries the marks
 * of its appends, so a writer's note of its progress is never ahead of its rows nor behind them.
 */
import { concatBatches } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { AppendFile } from '../append-file.js';
import { sizeOf, type Disk } from '../disk.js';
import { endOf, entryFrom, findByOffset, type Entry, type Mark } from '../entry.js';
import { BadFrame, bytesOf, FORMAT_VERSION, frameOf } from '../frames.js';
import { IpcEncoder, schemaMessage } from './ipc-encoder.js';
import { damage, type LogState, type OpenedLog } from './open-log.js';
import { compressed, SegmentFrames, segmentPath, SegmentReader } from './segment.js';
import type { RowsNote, Segment, SegmentNote } from './segment.js';

/** An append to be written. Its batch may be empty, to move a mark alone. */
export interface LogRecord extends Entry {
  readonly mark: readonly [string, Mark] | undefined;
}

/** Smaller appends share a record batch. Larger ones are not worth the copy. */
const JOINED_ROWS = 2048;
const BYTES_PER_MARK = 512;

export class TableLog {
  readonly segments: Segment[];
  state: LogState;
  /** Of the last segment, unless that is compressed. */
  private file: AppendFile | undefined;
  private encoder = new IpcEncoder();
  /** Counts the writes that were taken back, which a cursor may have read ahead into. */
  private retractions = 0;
  private readonly unsynced = new Set<AppendFile>();

  constructor(
    private readonly disk: Disk,
    readonly directory: string,
    private readonly fields: Fields,
    { segments, state, size }: OpenedLog,
  ) {
    this.segments = segments;
    this.state = state;
    const last = segments.at(-1);
    if (last && !last.isCompressed) this.file = new AppendFile(disk, segmentPath(directory, last), size);
  }

  /** The offset of the oldest row. */
  get first(): number {
    return this.segments[0]?.offset ?? 0;
  }

  /** The size of the segment that is being written. */
  get openBytes(): number {
    return this.file?.size ?? 0;
  }

  /** Writes all of the records or none. The result takes the write back, as long as no other has followed. */
  write(records: readonly LogRecord[], segmentBytes: number): () => void {
    const { state } = this;
    // Each segment starts with all the marks, which must stay a small part of it.
    if (!this.file || this.file.size >= Math.max(segmentBytes, BYTES_PER_MARK * state.marks.leastSize)) this.roll();
    const file = this.file!;
    const { size } = file;
    try {
      const frames = framesOf(records).map((group) => this.encode(group));
      file.append(frames.length === 1 ? frames[0].parts : frames.flatMap(({ parts }) => parts));
      for (const { note } of frames) this.state = this.state.after(note);
    } catch (error) {
      // The encoder believes that it has sent texts which the file lacks.
      this.encoder = new IpcEncoder();
      throw error;
    }
    return () => {
      file.cutTo(size);
      this.retractions++;
      this.state = state;
      this.encoder = new IpcEncoder();
    };
  }

  /** Waits until everything written so far is on the disk. */
  async sync(): Promise<void> {
    const { file } = this;
    await this.syncSealed();
    await file?.sync();
  }

  async syncSealed(): Promise<void> {
    for (const file of [...this.unsynced]) {
      await file.sync();
      this.unsynced.delete(file);
    }
  }

  /** Reads the appends at rising offsets, which must be in the log. It holds one window of one file at most. */
  cursor(): (offset: number) => Entry {
    let reader: SegmentReader | undefined;
    let entries: Entry[] = [];
    let { retractions } = this;
    return (offset) => {
      if (retractions !== this.retractions) [reader, retractions] = [undefined, this.retractions];
      if (entries.length === 0 || offset < entries[0].offset || offset >= endOf(entries[entries.length - 1])) {
        const segment = this.segments[findByOffset(this.segments, offset)];
        const path = segmentPath(this.directory, segment);
        if (reader?.frames.file.path !== path || offset < reader.end) {
          const frames = new SegmentFrames(this.directory, segment);
          reader = new SegmentReader(frames, this.fields, segment.offset);
        }
        entries = this.readFrame(reader, segment, offset);
      }
      return entryFrom(entries[findByOffset(entries, offset)], offset);
    };
  }

  /** Replaces a segment that is written no more by its compressed form. */
  async compress(segment: Segment, signal: AbortSignal): Promise<void> {
    const path = segmentPath(this.directory, segment);
    if (path === this.file?.path) this.seal();
    await this.disk.writeFile(
      segmentPath(this.directory, { ...segment, isCompressed: true }),
      compressed(path, signal),
    );
    segment.isCompressed = true;
    this.disk.remove(path);
  }

  deleteOldest(): void {
    this.disk.remove(segmentPath(this.directory, this.segments[0]));
    this.segments.shift();
  }

  close(): void {
    this.file?.close();
  }

  private readFrame(reader: SegmentReader, segment: Segment, offset: number): Entry[] {
    const { file } = reader.frames;
    const next: Segment | undefined = this.segments[this.segments.indexOf(segment) + 1];
    let entries: Entry[] | undefined;
    try {
      // The file may have grown since the reader began.
      file.size = file.path === this.file?.path ? this.file.size : sizeOf(file.path);
      entries = reader.readTo(offset);
    } catch (error) {
      if (!(error instanceof BadFrame)) throw error;
    }
    if (entries && entries[0].offset <= offset) return entries;
    const from = Math.min(offset, reader.end);
    throw damage(file.path, file.position, from, `to ${(next?.offset ?? this.state.end) - 1}`);
  }

  private encode(records: readonly LogRecord[]): { note: RowsNote; parts: Uint8Array[] } {
    const batches = records.map(({ batch }) => batch);
    const batch = concatBatches(this.fields, batches);
    const marks = [...new Map(records.flatMap(({ mark }) => (mark ? [mark] : [])))];
    const note: RowsNote = {
      offset: records[0].offset,
      appends: records.map(({ batch, sequence, time }) => [batch.length, sequence, time]),
      marks: marks.length > 0 ? marks : undefined,
      updates: batch.updates && bytesOf(batch.updates).toString('base64'),
    };
    return { note, parts: frameOf(note, batch.length > 0 ? this.encoder.encode(batch) : []) };
  }

  private seal(): void {
    if (!this.file) return;
    this.file.seal();
    this.unsynced.add(this.file);
    this.file = undefined;
  }

  /** A segment whose first frame fails to be written is not one yet, and the next attempt uses the same name. */
  private roll(): void {
    this.seal();
    const { end, sequence, time, marks } = this.state;
    const segment = { index: (this.segments.at(-1)?.index ?? -1) + 1, offset: end, isCompressed: false };
    const note: SegmentNote = { format: FORMAT_VERSION, offset: end, sequence, time, marks: [...marks] };
    const file = new AppendFile(this.disk, segmentPath(this.directory, segment), 0);
    try {
      file.append(frameOf(note, schemaMessage(this.fields)));
    } catch (error) {
      file.close();
      throw error;
    }
    this.segments.push(segment);
    this.file = file;
    this.encoder = new IpcEncoder();
  }
}

function framesOf(records: readonly LogRecord[]): LogRecord[][] {
  const groups: LogRecord[][] = [];
  let rows = Infinity;
  for (const record of records) {
    if ((rows += record.batch.length) > JOINED_ROWS) {
      groups.push([]);
      rows = record.batch.length;
    }
    groups[groups.length - 1].push(record);
  }
  return groups;
}
