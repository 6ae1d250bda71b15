/** Rows together with their times. A lane is a series of those, none of them empty, in order of time. */
import { z } from 'zod';
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { concatBatches, sliceBatch, takeBatch, type Batch } from '../../data/batch.js';
import { gather } from '../../data/gather.js';
import { parseValue } from '../../data/parse-value.js';
import { pickRows, rowsAt, timesOf } from '../../data/temporal/row-times.js';
import type { RowTimes, TimeSpan, Timing } from '../../data/temporal/row-times.js';

export interface Timed extends RowTimes {
  readonly batch: Batch;
}

export type Lane = AsyncIterable<Timed> | Iterable<Timed>;

/** A `Date`, milliseconds since 1970, or text such as `2024-03-01` or `2024-03-01T09:30:00`, which is read as UTC. */
export type Instant = Date | number | string;

export const ALL_TIME: TimeSpan = { from: -Infinity, to: Infinity };

export const TIME_COLUMNS = { dateColumn: z.string().optional(), timeColumn: z.string().optional() };
export const RANGE = { from: z.unknown().optional(), to: z.unknown().optional() };

/** An end that is left out is open. */
export function parseSpan(range: { from?: unknown; to?: unknown }, type: 'TIMESTAMP' | 'TIME' = 'TIMESTAMP'): TimeSpan {
  const [from, to] = (['from', 'to'] as const).map((end) => {
    const value = range[end] === undefined ? ALL_TIME[end] : parseValue(type, range[end], `option ${end}`);
    requireOption(value !== null, `option ${end} is ${show(range[end])}, which is no time`);
    return Number(value);
  });
  requireOption(
    from < to,
    `from is ${show(range.from)} and to is ${show(range.to)}, but a range ends before to, which must be later`,
  );
  return { from, to };
}

/** Without a timing, all rows are at time 0. */
export function timed(batch: Batch, timing: Timing | undefined): Timed {
  return { batch, ...(timing ? timesOf(batch, timing) : { millis: new Float64Array(batch.length), nanos: undefined }) };
}

/** A row without a time lies in no range. Where all rows are wanted, it has no place and is refused. */
export function timedWithin(batch: Batch, timing: Timing | undefined, span: TimeSpan): Timed {
  const all = timed(batch, timing);
  const rows = rowsAt('within', all, span);
  if (rows.length === batch.length) return all;
  if (span.from > -Infinity || span.to < Infinity) return timed(pickRows(batch, rows), timing);
  const remedy = 'Give a range with from or to, which leaves such rows out';
  throw new OrcaError('INVALID_VALUE', `a row has no time, since its ${show(timing![0].name)} is null. ${remedy}`);
}

export function compareTimes(left: RowTimes, a: number, right: RowTimes, b: number): number {
  return left.millis[a] - right.millis[b] || (left.nanos?.[a] ?? 0) - (right.nanos?.[b] ?? 0);
}

/** The first row that lies before the one above it, or -1. */
export function firstUnsorted(times: RowTimes): number {
  const { millis } = times;
  for (let row = 1; row < millis.length; row++) {
    if (millis[row] <= millis[row - 1] && compareTimes(times, row, times, row - 1) < 0) return row;
  }
  return -1;
}

export function sliceTimed({ batch, millis, nanos }: Timed, start: number, end = batch.length): Timed {
  return {
    batch: sliceBatch(batch, start, end),
    millis: millis.subarray(start, end),
    nanos: nanos?.subarray(start, end),
  };
}

export function takeTimed({ batch, millis, nanos }: Timed, rows: Int32Array): Timed {
  return { batch: takeBatch(batch, rows), millis: gather(millis, rows), nanos: nanos && gather(nanos, rows) };
}

export function concatTimes(parts: readonly RowTimes[]): RowTimes {
  const millis = new Float64Array(parts.reduce((rows, part) => rows + part.millis.length, 0));
  const nanos = parts.some((part) => part.nanos) ? new Int32Array(millis.length) : undefined;
  let start = 0;
  for (const part of parts) {
    millis.set(part.millis, start);
    if (part.nanos) nanos!.set(part.nanos, start);
    start += part.millis.length;
  }
  return { millis, nanos };
}

export function concatTimed(parts: readonly Timed[]): Timed {
  if (parts.length === 1) return parts[0];
  const batches = parts.map(({ batch }) => batch);
  return { batch: concatBatches(batches[0].fields, batches), ...concatTimes(parts) };
}

export function* piecesOfTimed(rows: Timed, size: number): Generator<Timed> {
  for (let start = 0; start < rows.batch.length; start += size) yield sliceTimed(rows, start, start + size);
}

/** The same rows, cut so that those of one time are never apart. */
export async function* wholeInstants(lane: Lane): AsyncGenerator<Timed> {
  let held: Timed[] = [];
  for await (const rows of lane) {
    const last = rows.batch.length - 1;
    let start = last;
    while (start > 0 && compareTimes(rows, start - 1, rows, last) === 0) start--;
    if (start > 0) held.push(sliceTimed(rows, 0, start));
    if (held.length > 0 && compareTimes(held[0], 0, rows, last) < 0) {
      yield concatTimed(held);
      held = [];
    }
    held.push(sliceTimed(rows, start));
  }
  if (held.length > 0) yield concatTimed(held);
}
