/** The days on which a market trades, from either kind of list. A list may be in any order and repeat itself. */
import { countWhile } from '../../base/arrays.js';
import { OrcaError } from '../../base/errors.js';
import { WEEKDAYS, type BoundaryDays } from './boundary-days.js';
import { formatTemporal } from './text.js';

/** Monday to Friday, in every year, except on these days. */
export function weekdaysExcept(holidays: readonly number[]): BoundaryDays {
  const isWeekday = (day: number): boolean => WEEKDAYS.dayAt(WEEKDAYS.floor(day)) === day;
  const closed = sortedSet(holidays.filter(isWeekday).map((day) => WEEKDAYS.floor(day)));
  // For each holiday, the index of the trading day that follows it.
  const reopenings = closed.map((weekday, earlier) => weekday - earlier);
  return {
    dayAt: (index) => WEEKDAYS.dayAt(index + countUpTo(reopenings, index)),
    floor: (day) => WEEKDAYS.floor(day) - countUpTo(closed, WEEKDAYS.floor(day)),
  };
}

/** Exactly these days, of which there is at least one. */
export function listedDays(name: string, tradingDays: readonly number[]): BoundaryDays {
  const days = sortedSet(tradingDays);
  return {
    dayAt(index) {
      if (index >= 0 && index < days.length) return days[index];
      const [side, day] = index < 0 ? ['before its first', days[0]] : ['after its last', days.at(-1)!];
      const date = formatTemporal('DATE', day);
      throw new OrcaError(
        'INVALID_VALUE',
        `calendar ${name}: a result lies ${side} trading day, ${date}. List more days`,
      );
    },
    floor: (day) => countUpTo(days, day) - 1,
  };
}

function sortedSet(numbers: readonly number[]): Float64Array {
  return Float64Array.from(new Set(numbers)).sort();
}

/** How many of the sorted numbers are at most `limit`. */
function countUpTo(sorted: Float64Array, limit: number): number {
  return countWhile(sorted.length, (i) => sorted[i] <= limit);
}
