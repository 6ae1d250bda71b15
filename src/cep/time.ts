/** An engine's time is a bigint of nanoseconds since 1970, so that no event time is rounded against a deadline. */
import { z } from 'zod';
import { civilFromDays, daysInMonth } from '../data/temporal/calendar.js';
import { durationInTicks, floorDivide, NANOS_PER_MILLI, parseDuration } from '../data/temporal/units.js';

const MILLI = BigInt(NANOS_PER_MILLI);
const SECOND = 1000n * MILLI;
const DAY = 86_400n * SECOND;
const LEAP_YEAR = 2000;
/** 1970 began on a Thursday. */
const FIRST_WEEKDAY = 4;

export function fromMillis(millis: number): bigint {
  return BigInt(millis) * MILLI;
}

/** The first whole millisecond at which the time has been reached. */
export function dueMillis(time: bigint): number {
  return Number(-floorDivide(-time, MILLI));
}

export function dateOf(time: bigint): Date {
  return new Date(Number(floorDivide(time, MILLI)));
}

/** Whole milliseconds, or text such as `'5s'`, `'10m'` or `'1H'`. */
export type Span = number | string;

/** Zero for text that is no duration of one length. */
export function lengthOf(span: Span): bigint {
  if (typeof span === 'number') return Number.isSafeInteger(span) ? fromMillis(span) : 0n;
  const duration = parseDuration(span);
  return (duration && durationInTicks(duration, 'NANOTIMESTAMP')) ?? 0n;
}

export const spanOption = z.custom<Span>(
  (given) => (typeof given === 'number' || typeof given === 'string') && lengthOf(given) > 0n,
  'expected whole milliseconds or a duration such as "5s", above zero, in ns, us, ms, s, m, H, d or w',
);

type Part = number | null;

/** The seconds at which a timer fires, in UTC. Null, or a part left out, matches anything. Sunday is 0. */
export type Schedule = readonly [
  second: number,
  minute?: Part,
  hour?: Part,
  dayOfWeek?: Part,
  dayOfMonth?: Part,
  month?: Part,
];

const part = (least: number, most: number): z.ZodType<Part | undefined> => z.int().min(least).max(most).nullish();

export const scheduleOption = z
  .tuple([z.int().min(0).max(59), part(0, 59), part(0, 23), part(0, 6), part(1, 31), part(1, 12)])
  .refine(
    ([, , , , day, month]) => !day || !month || day <= daysInMonth(LEAP_YEAR, month),
    'that month never has that day',
  ) as unknown as z.ZodType<Schedule>;

function fits(wanted: Part | undefined, value: number): boolean {
  return (wanted ?? value) === value;
}

/** The first second of the schedule that is later than `time`. */
export function nextOn([second, minute, hour, weekday, day, month]: Schedule, time: bigint): bigint {
  const today = floorDivide(time, DAY);
  const firstMinute = Math.floor((Number((time - today * DAY) / SECOND) - second) / 60) + 1;
  for (let days = Number(today), from = firstMinute; ; days++, from = 0) {
    const date = civilFromDays(days);
    const dayOfWeek = (((days + FIRST_WEEKDAY) % 7) + 7) % 7;
    if (!fits(weekday, dayOfWeek) || !fits(day, date.day) || !fits(month, date.month)) continue;
    for (let minutes = from; minutes < 24 * 60; minutes++) {
      if (!fits(minute, minutes % 60) || !fits(hour, Math.floor(minutes / 60))) continue;
      return BigInt(days) * DAY + BigInt(60 * minutes + second) * SECOND;
    }
  }
}
