/** The days at which calendar rules cut time. Numbering them turns "every n-th" and "the next" into arithmetic. */
import { daysFromCivil, daysFromMonth, monthFromDays } from './calendar.js';

/** A rising sequence of days since 1970. */
export interface BoundaryDays {
  dayAt(index: number): number;
  /** The index of the last boundary on or before the day. */
  floor(day: number): number;
}

/** The index of the first boundary on or after the day. */
export function ceilOf(boundaries: BoundaryDays, day: number): number {
  return boundaries.floor(day - 1) + 1;
}

/** 1970-01-05. */
const FIRST_MONDAY = 4;

export const WEEKDAYS: BoundaryDays = {
  dayAt: (index) => FIRST_MONDAY + index + 2 * Math.floor(index / 5),
  floor: (day) => 5 * Math.floor((day - FIRST_MONDAY) / 7) + Math.min(daysAfterMonday(day), 4),
};

const SUNDAYS: BoundaryDays = {
  dayAt: (index) => FIRST_MONDAY - 1 + 7 * index,
  floor: (day) => Math.floor((day - FIRST_MONDAY + 1) / 7),
};

function daysAfterMonday(day: number): number {
  return day - FIRST_MONDAY - 7 * Math.floor((day - FIRST_MONDAY) / 7);
}

const mondayOf = (day: number): number => day - daysAfterMonday(day);

/** A sequence with one boundary in about every so many months, counted from the year 0. */
function everyMonths(months: number, dayAt: (index: number) => number): BoundaryDays {
  return {
    dayAt,
    floor(day) {
      let index = Math.floor(monthFromDays(day) / months);
      while (dayAt(index) > day) index--;
      while (dayAt(index + 1) <= day) index++;
      return index;
    },
  };
}

/** The four boundaries that a month, quarter or year offers, under the letter that names the period. */
function periodUnits(letter: string, months: number): [string, BoundaryDays][] {
  const first = (index: number): number => daysFromMonth(index * months);
  const last = (index: number): number => first(index + 1) - 1;
  return [
    [letter, everyMonths(months, last)],
    [`${letter}S`, everyMonths(months, first)],
    [`B${letter}`, everyMonths(months, (index) => WEEKDAYS.dayAt(WEEKDAYS.floor(last(index))))],
    [`B${letter}S`, everyMonths(months, (index) => WEEKDAYS.dayAt(ceilOf(WEEKDAYS, first(index))))],
  ];
}

function twiceAMonth(early: (month: number) => number, late: (month: number) => number): BoundaryDays {
  return everyMonths(1 / 2, (index) => (index % 2 === 0 ? early : late)(Math.floor(index / 2)));
}

const fifteenth = (month: number): number => daysFromMonth(month) + 14;
const lastDay = (month: number): number => daysFromMonth(month + 1) - 1;

/** A year of 52 or 53 weeks ends on the Monday nearest 31 January. */
const fiscalYearEnd = (year: number): number => mondayOf(daysFromCivil(year, 1, 31) + 3);

/** Counted back from the year's end, so that a 53rd week falls in the first quarter. */
function fiscalQuarterEnd(index: number): number {
  const year = Math.ceil(index / 4);
  return fiscalYearEnd(year) - 13 * 7 * (4 * year - index);
}

export const CALENDAR_UNITS: ReadonlyMap<string, BoundaryDays> = new Map([
  ['B', WEEKDAYS],
  ['W', SUNDAYS],
  ['WOM', everyMonths(1, (month) => mondayOf(daysFromMonth(month) + 6))],
  ['LWOM', everyMonths(1, (month) => mondayOf(lastDay(month)))],
  ['SM', twiceAMonth(fifteenth, lastDay)],
  ['SMS', twiceAMonth(daysFromMonth, fifteenth)],
  ...periodUnits('M', 1),
  ...periodUnits('Q', 3),
  ...periodUnits('A', 12),
  ['RE', everyMonths(12, fiscalYearEnd)],
  ['REQ', everyMonths(3, fiscalQuarterEnd)],
]);
