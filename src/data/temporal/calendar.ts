/** The proleptic Gregorian calendar. It repeats every 400 years, which takes any count into the range of `Date`. */

export interface CivilDate {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  /** From 1. */
  readonly day: number;
}

const MILLIS_PER_DAY = 86_400_000;
const DAYS_PER_CYCLE = 146_097;
const YEARS_PER_CYCLE = 400;
const BASE_YEAR = 2000;

/** Days since 1970-01-01. A month or day beyond its range carries over. */
export function daysFromCivil(year: number, month: number, day: number): number {
  const cycles = Math.floor((year - BASE_YEAR) / YEARS_PER_CYCLE);
  return Date.UTC(year - cycles * YEARS_PER_CYCLE, month - 1, day) / MILLIS_PER_DAY + cycles * DAYS_PER_CYCLE;
}

export function civilFromDays(days: number): CivilDate {
  const cycles = Math.floor(days / DAYS_PER_CYCLE);
  const date = new Date((days - cycles * DAYS_PER_CYCLE) * MILLIS_PER_DAY);
  return {
    year: date.getUTCFullYear() + cycles * YEARS_PER_CYCLE,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
  };
}

export function daysInMonth(year: number, month: number): number {
  return daysFromCivil(year, month + 1, 1) - daysFromCivil(year, month, 1);
}

/** The MONTH count, `12 * year + month - 1`, of a day. */
export function monthFromDays(days: number): number {
  const { year, month } = civilFromDays(days);
  return 12 * year + month - 1;
}

/** The first day of a MONTH count. */
export function daysFromMonth(count: number): number {
  const year = Math.floor(count / 12);
  return daysFromCivil(year, count - 12 * year + 1, 1);
}
