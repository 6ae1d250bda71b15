/** Finds where a log ends after a crash. Only the last segment is read, so this takes no longer for a longer log. */
import { OrcaError } from '../../base/errors.js';
import type { Disk } from '../disk.js';
import { BadFrame } from '../frames.js';
import { Marks } from './marks.js';
import {
  parseSegmentName,
  SegmentFrames,
  segmentPath,
  type RowsNote,
  type Segment,
  type SegmentNote,
} from './segment.js';

/** What the frames up to some point add up to. */
export class LogState {
  end = 0;
  /** Of the last append. */
  sequence = 0;
  time = 0;
  marks = new Marks();

  after(note: SegmentNote | RowsNote): LogState {
    const next = new LogState();
    next.marks = note.marks ? this.marks.with(note.marks) : this.marks;
    const appends = 'format' in note ? [[0, note.sequence, note.time]] : note.appends;
    next.end = note.offset;
    for (const [rows] of appends) next.end += rows;
    [, next.sequence, next.time] = appends[appends.length - 1];
    return next;
  }
}

export interface OpenedLog {
  readonly segments: Segment[];
  readonly state: LogState;
  /** Of the last segment. */
  readonly size: number;
}

export function openLog(disk: Disk, directory: string, warn: (warning: OrcaError) => void): OpenedLog {
  const segments: Segment[] = [];
  for (const segment of disk.tidy(directory).flatMap((name) => parseSegmentName(name) ?? [])) {
    // A crash came between writing the compressed form and deleting the original.
    if (segments.at(-1)?.index === segment.index) disk.remove(segmentPath(directory, segments.pop()!));
    segments.push(segment);
  }
  while (segments.length > 0) {
    const last = segments[segments.length - 1];
    const { state, size } = scan(disk, new SegmentFrames(directory, last), last, warn);
    if (size > 0) return { segments, state, size };
    if (segments.length === 1 && last.offset > 0) throw damage(segmentPath(directory, last), 0, last.offset, 'on');
    disk.remove(segmentPath(directory, segments.pop()!));
  }
  return { segments, state: new LogState(), size: 0 };
}

function scan(
  disk: Disk,
  frames: SegmentFrames,
  { offset, isCompressed }: Segment,
  warn: (warning: OrcaError) => void,
): Omit<OpenedLog, 'segments'> {
  const { file } = frames;
  let state = new LogState();
  try {
    for (let frame; (frame = frames.next());) state = state.after(frame.note);
  } catch (error) {
    if (!(error instanceof BadFrame)) throw error;
    const { path, position, size } = file;
    const end = Math.max(offset, state.end);
    const next = file.findNext();
    if (next !== undefined) throw damage(path, position, end, `on, and sound data follows at byte ${next}`);
    // A compressed file was on the disk before it got its name, so no crash can have garbled it.
    if (isCompressed && file.isFullLength) throw damage(path, position, end, 'on');
    disk.truncate(path, position);
    const cut = `${size - position} bytes from byte ${position} were cut off, and the table ends at offset ${end}`;
    warn(new OrcaError('INVALID_FILE', `${path} ended in a torn write: ${cut}`));
  }
  return { state, size: file.position };
}

export function damage(path: string, position: number, offset: number, extent: string): OrcaError {
  const rows = `the rows from offset ${offset} ${extent}`;
  return new OrcaError('INVALID_FILE', `${path} is damaged at byte ${position}, at ${rows}. Restore it from a backup`);
}
