/** A moment is a temporal value apart from its unit. Every conversion between temporal forms passes through one. */
import { isTimeOfDay, type TemporalType } from '../types.js';
import { daysFromMonth, monthFromDays } from './calendar.js';
import { floorDivide, NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_TICK, ticksPerDay } from './units.js';

export interface Moment {
  /** Days since 1970-01-01; absent for a time of day. */
  readonly days?: number;
  /** Nanoseconds since midnight. */
  readonly nanos: number;
}

/** Up to this size, dividing a count into days needs no bigint to be exact. */
const MOST_PLAIN_TICKS = 2 ** 52;

export function toMoment(type: TemporalType, count: number | bigint): Moment {
  if (type === 'MONTH') return { days: daysFromMonth(Number(count)), nanos: 0 };
  if (isTimeOfDay(type)) return { nanos: Number(count) * NANOS_PER_TICK[type] };
  const ticks = Number(count);
  if (Math.abs(ticks) > MOST_PLAIN_TICKS) return momentSinceEpoch(BigInt(count), NANOS_PER_TICK[type]);
  const perDay = ticksPerDay(type);
  const days = Math.floor(ticks / perDay);
  return { days, nanos: (ticks - days * perDay) * NANOS_PER_TICK[type] };
}

/** The moment that lies `count` units of `nanosPerUnit` after 1970-01-01. */
export function momentSinceEpoch(count: bigint, nanosPerUnit: number): Moment {
  const perDay = BigInt(NANOS_PER_DAY / nanosPerUnit);
  const days = floorDivide(count, perDay);
  return { days: Number(days), nanos: Number(count - days * perDay) * nanosPerUnit };
}

/** The count in `type`, with finer detail cut off. Undefined when the type needs a date and the moment has none. */
export function truncateMoment({ days, nanos }: Moment, type: TemporalType): bigint | undefined {
  if (isTimeOfDay(type)) return BigInt(Math.floor(nanos / NANOS_PER_TICK[type]));
  if (days === undefined) return undefined;
  if (type === 'MONTH') return BigInt(monthFromDays(days));
  return BigInt(days) * BigInt(ticksPerDay(type)) + BigInt(Math.floor(nanos / NANOS_PER_TICK[type]));
}

/** The same for the milliseconds of a `Date`. It is a bigint only where a number cannot hold it. */
export function truncateMillis(millis: number, type: TemporalType): number | bigint {
  if (type === 'NANOTIMESTAMP') return BigInt(millis) * BigInt(NANOS_PER_MILLI);
  const { days, nanos } = toMoment('TIMESTAMP', millis);
  if (type === 'MONTH') return monthFromDays(days!);
  const ticks = Math.floor(nanos / NANOS_PER_TICK[type]);
  return isTimeOfDay(type) ? ticks : days! * ticksPerDay(type) + ticks;
}

/** The count in `type`, or undefined when that would lose anything. */
export function exactMoment(moment: Moment, type: TemporalType): bigint | undefined {
  const { days, nanos } = moment;
  const isExact =
    type === 'MONTH'
      ? days !== undefined && nanos === 0 && daysFromMonth(monthFromDays(days)) === days
      : nanos % NANOS_PER_TICK[type] === 0 && isTimeOfDay(type) === (days === undefined);
  return isExact ? truncateMoment(moment, type) : undefined;
}
