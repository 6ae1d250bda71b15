/** Puts rows on one axis of time, whatever the types of their time columns. */
import { show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { sliceBatch, takeBatch, type Batch } from '../batch.js';
import type { FixedColumn } from '../column.js';
import { int64ToNumbers } from '../int64.js';
import { columnIndex, type Field, type Fields } from '../schema.js';
import { isDated, isTemporal, isTimeOfDay } from '../types.js';
import { floorDivide, NANOS_PER_MILLI, NANOS_PER_TICK, type EvenType } from './units.js';

/** The column that holds a row's time, or a DATE and a time of day. */
export type Timing = readonly [Field] | readonly [date: Field, time: Field];

export interface TimeColumns {
  readonly dateColumn?: string;
  readonly timeColumn?: string;
}

export interface RowTimes {
  /** Whole milliseconds since 1970, or since midnight for a time of day alone. NaN for a row without a time. */
  readonly millis: Float64Array;
  /** The nanoseconds beyond those. Absent for the coarser types. */
  readonly nanos: Int32Array | undefined;
}

export function isEvenTime({ type }: Field): boolean {
  return isTemporal(type) && type !== 'MONTH';
}

export function millisPerTick({ type }: Field): number {
  return NANOS_PER_TICK[type as EvenType] / NANOS_PER_MILLI;
}

/** Undefined if neither column is given. */
export function namedTiming(fields: Fields, { dateColumn, timeColumn }: TimeColumns): Timing | undefined {
  const named = [dateColumn, timeColumn].flatMap((name) =>
    name === undefined ? [] : fields[columnIndex(fields, name)],
  );
  const types = named.map(({ name, type }) => `${show(name)} is ${type}`).join(' and ');
  if (named.length === 0) return undefined;
  if (named.length === 1) {
    requireOption(isEvenTime(named[0]), `${types}, but a row's time is a date, a timestamp or a time of day`);
    return [named[0]];
  }
  requireOption(
    named[0].type === 'DATE' && isTimeOfDay(named[1].type),
    `dateColumn and timeColumn together are a DATE and a time of day, but ${types}`,
  );
  return [named[0], named[1]];
}

/** The first timestamp; else the first DATE, with the first time of day. The `preferred` columns count as the first. */
export function likelyTiming(fields: Fields, preferred: readonly string[] = []): Timing | undefined {
  const first = preferred.flatMap((name) => fields.filter((field) => field.name.toLowerCase() === name.toLowerCase()));
  const times = [...first, ...fields].filter(isEvenTime);
  const stamp = times.find(({ type }) => isDated(type) && type !== 'DATE');
  const date = times.find(({ type }) => type === 'DATE');
  const time = times.find(({ type }) => isTimeOfDay(type));
  if (date && time && (!stamp || times.indexOf(date) < times.indexOf(stamp))) return [date, time];
  const only = stamp ?? date ?? time;
  return only && [only];
}

/** A date whose time of day is null stands for its midnight. */
export function timesOf(batch: Batch, timing: Timing): RowTimes {
  const { fields, columns } = batch;
  const [first, second] = timing.map(({ name }) => columnTimes(columns[columnIndex(fields, name)] as FixedColumn));
  if (!second) return first;
  return { millis: first.millis.map((day, row) => day + (second.millis[row] || 0)), nanos: second.nanos };
}

function columnTimes({ type, values, nulls }: FixedColumn): RowTimes {
  const scale = NANOS_PER_TICK[type as EvenType] / NANOS_PER_MILLI;
  const times = scale < 1 ? splitNanos(values as BigInt64Array) : { millis: scaled(values, scale), nanos: undefined };
  nulls?.forEach((isNull, row) => isNull && (times.millis[row] = NaN));
  return times;
}

function scaled(values: FixedColumn['values'], scale: number): Float64Array {
  const millis = values instanceof BigInt64Array ? int64ToNumbers(values) : new Float64Array(values);
  if (scale > 1) for (let row = 0; row < millis.length; row++) millis[row] *= scale;
  return millis;
}

function splitNanos(values: BigInt64Array): RowTimes {
  const [millis, nanos] = [new Float64Array(values.length), new Int32Array(values.length)];
  const milli = BigInt(NANOS_PER_MILLI);
  for (let row = 0; row < values.length; row++) {
    const whole = floorDivide(values[row], milli);
    millis[row] = Number(whole);
    nanos[row] = Number(values[row] - whole * milli);
  }
  return { millis, nanos };
}

/** The times from `from` up to `to`, in milliseconds. It holds `from` and not `to`, unless it is closed on the right. */
export interface TimeSpan {
  readonly from: number;
  readonly to: number;
  readonly closed?: 'left' | 'right';
}

/** The rows before a span, within it, or after it. A row without a time counts as after. */
export function rowsAt(side: 'before' | 'within' | 'after', times: RowTimes, span: TimeSpan): Int32Array {
  const { millis, nanos } = times;
  const isRight = span.closed === 'right';
  const [from, to] = isRight ? [span.from + 1, span.to + 1] : [span.from, span.to];
  const wanted = side === 'before' ? 0 : side === 'within' ? 1 : 2;
  const rows = new Int32Array(millis.length);
  let count = 0;
  for (let row = 0; row < millis.length; row++) {
    const time = isRight && nanos && nanos[row] > 0 ? millis[row] + 1 : millis[row];
    if ((time < from ? 0 : time < to ? 1 : 2) === wanted) rows[count++] = row;
  }
  return rows.subarray(0, count);
}

/** Some rows, which are listed in rising order. Neighbours are not copied. */
export function pickRows(batch: Batch, rows: Int32Array): Batch {
  if (rows.length === 0) return sliceBatch(batch, 0, 0);
  const isRun = rows[rows.length - 1] - rows[0] === rows.length - 1;
  return isRun ? sliceBatch(batch, rows[0], rows[0] + rows.length) : takeBatch(batch, rows);
}

/** Leaves out the rows whose time lies before the cut. */
export function rowsFrom(batch: Batch, timing: Timing, cut: number): Batch {
  return pickRows(batch, rowsAt('after', timesOf(batch, timing), { from: cut, to: cut }));
}
