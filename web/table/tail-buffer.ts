/** The newest rows of a table, as text. It never holds more than `KEPT_LINES`. */
import { placeOf, type News, type Place } from '../api/follow.js';
import { textOf } from './cell.js';
import { cellOf } from './columns.js';

/** The most rows of one read. */
export const READ_ROWS = 100;
export const KEPT_LINES = 200;

export interface Line {
  readonly offset: number;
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
  const fresh = page.rows.map((row, i) => ({
    offset: page.offset + i,
    cells: page.columns.map((column) => textOf(cellOf(row, column), column)),
    skipped: i === 0 ? skipped : 0,
  }));
  const older = before?.lines.filter(({ offset }) => offset < page.offset) ?? [];
  return { place: placeOf(page), lines: [...fresh.reverse(), ...older].slice(0, KEPT_LINES), isSkipping: skipped > 0 };
}
