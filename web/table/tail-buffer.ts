/** The newest rows of a table, as text. It never holds more than `KEPT_LINES`. */
import { placeOf, type News, type Place } from '../api/follow.js';
import { textOf } from './cell.js';
import { cellOf } from './columns.js';

/** The most rows of one read. */
export const READ_ROWS = 100;
const KEPT_LINES = 200;

export interface Line {
  readonly id: number;
  /** Undefined in a cluster, where each partition has its own. */
  readonly offset: number | undefined;
  readonly cells: readonly (string | null)[];
  /** How many rows before this one were not read. */
  readonly skipped: number;
}

export interface TailBuffer {
  readonly place: Place;
  /** Newest first. */
  readonly lines: readonly Line[];
  readonly isSkipping: boolean;
}

export function withNews(before: TailBuffer | undefined, { page, skipped }: News): TailBuffer {
  const hasOffsets = page.cursor === undefined;
  const first = (before?.lines.at(0)?.id ?? 0) + 1;
  const fresh = page.rows.map((row, i) => ({
    id: first + i,
    offset: hasOffsets ? page.offset + i : undefined,
    cells: page.columns.map((column) => textOf(cellOf(row, column), column)),
    skipped: i === 0 ? skipped : 0,
  }));
  // A server that has come back may have fewer rows than were shown.
  const older = before?.lines.filter(({ offset }) => offset === undefined || offset < page.offset) ?? [];
  return { place: placeOf(page), lines: [...fresh.reverse(), ...older].slice(0, KEPT_LINES), isSkipping: skipped > 0 };
}
