import { OrcaError } from '../base/errors.js';

/** A line, row or message that could not be read. */
export interface BadRow {
  /** Such as `line 12`. */
  readonly position: string;
  readonly reason: string;
  readonly bytes: Uint8Array;
}

/** Whether the fault lies in one row, so that the rows around it can still be read. */
export function isRowFault(error: unknown): error is OrcaError {
  return error instanceof OrcaError && error.code === 'INVALID_VALUE';
}

/** Puts a place such as `line 12` before a reason, which may go on to name a narrower place. */
export function atPlace(place: string, reason: string): string {
  return `${place}${/^(?:line \d|row \d|column ".*?":)/.test(reason) ? ',' : ':'} ${reason}`;
}
