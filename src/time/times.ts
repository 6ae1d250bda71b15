/** Times as callers give them. Text carries its type in its shape, and results take the form of the input. */
import { OrcaError, show } from '../base/errors.js';
import { exactMoment, toMoment, truncateMoment, type Moment } from '../data/temporal/moment.js';
import { formatTemporal, parseMoment } from '../data/temporal/text.js';
import { floorDivide, ticksPerDay } from '../data/temporal/units.js';
import { isTimeOfDay, type TemporalType } from '../data/types.js';

/** A time: ISO or DolphinDB text, whose shape tells its type, or a `Date`, which is a TIMESTAMP in UTC. */
export type Time = string | Date;

export interface Times {
  /** The finest type among the values. */
  readonly type: TemporalType;
  readonly counts: readonly (bigint | null)[];
  /** True if any value is a `Date`. */
  readonly areDates: boolean;
}

/** Each from coarse to fine. */
const DATED: readonly TemporalType[] = ['MONTH', 'DATE', 'DATETIME', 'TIMESTAMP', 'NANOTIMESTAMP'];
const OF_DAY: readonly TemporalType[] = ['MINUTE', 'SECOND', 'TIME', 'NANOTIME'];

/** `placeOf` names a position in messages. Without any time, the type is NANOTIMESTAMP, which every rule fits. */
export function readTimes(values: readonly unknown[], placeOf: (index: number) => string): Times {
  let finest: TemporalType | undefined;
  const moments = Array.from(values, (value, index) => {
    if (value === null || value === undefined) return null;
    const moment = momentOf(value);
    if (!moment) {
      const forms = 'a Date, or text such as "2024-03-01", "2024-03-01T09:30:00" or "09:30:00.000"';
      throw new OrcaError('INVALID_VALUE', `${placeOf(index)}: expected ${forms}, got ${show(value)}`);
    }
    const type = typeof value === 'string' ? typeOfText(value, moment) : 'TIMESTAMP';
    if (finest && isTimeOfDay(finest) !== isTimeOfDay(type)) {
      throw new OrcaError(
        'INVALID_VALUE',
        `${placeOf(index)}: ${show(value)} is a ${type}, which does not mix with a ${finest}`,
      );
    }
    const order = isTimeOfDay(type) ? OF_DAY : DATED;
    if (!finest || order.indexOf(type) > order.indexOf(finest)) finest = type;
    return moment;
  });
  const type = finest ?? 'NANOTIMESTAMP';
  const counts = moments.map((moment) => moment && truncateMoment(moment, type)!);
  return { type, counts, areDates: values.some((value) => value instanceof Date) };
}

export function momentOf(value: unknown): Moment | undefined {
  if (typeof value === 'string') return parseMoment(value);
  return value instanceof Date && !Number.isNaN(value.getTime()) ? toMoment('TIMESTAMP', value.getTime()) : undefined;
}

function typeOfText(text: string, { days }: Moment): TemporalType {
  const clock = /\d:\d\d(:\d\d(?:\.(\d+))?)?/.exec(text);
  if (!clock) return /^[+-]?\d+\D\d+M?$/.test(text) ? 'MONTH' : 'DATE';
  const [, seconds, fraction] = clock;
  if (days === undefined && seconds === undefined) return 'MINUTE';
  const fineness = fraction === undefined ? 0 : fraction.length <= 3 ? 1 : 2;
  return (days === undefined ? OF_DAY : DATED).at(fineness - 3)!;
}

/** A time that must be a whole count of the type's unit. */
export function countOf(value: unknown, type: TemporalType): bigint | undefined {
  const moment = momentOf(value);
  return moment && exactMoment(moment, type);
}

/** A time of day wraps at midnight. */
export function wrapped(type: TemporalType, count: bigint): bigint {
  if (!isTimeOfDay(type)) return count;
  const day = BigInt(ticksPerDay(type));
  return count - floorDivide(count, day) * day;
}

/** Nanoseconds do not fit a `Date`, and stay text. */
export function presentTime(type: TemporalType, count: bigint, asDate: boolean): Time {
  if (!asDate || type === 'NANOTIMESTAMP') return formatTemporal(type, count);
  const date = new Date(Number(truncateMoment(toMoment(type, count), 'TIMESTAMP')));
  if (!Number.isNaN(date.getTime())) return date;
  throw new OrcaError('LIMIT_EXCEEDED', 'a result lies beyond the range of a Date. Use a shorter rule');
}
