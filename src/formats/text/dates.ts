/** Dates and times as people write them. Each form is rewritten as ISO 8601, which one strict parser then reads. */
import { OrcaError, show } from '../../base/errors.js';
import type { Moment } from '../../data/temporal/moment.js';
import { parseMoment } from '../../data/temporal/text.js';
import type { DateOrder } from '../options.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
/** As in POSIX, the years 69 to 99 are those of the last century. */
const CENTURY_PIVOT = 69;

const CLOCK = String.raw`(\d{1,2}:\d\d(?::\d\d)?)(?:[.,](\d+))?\s*(?:([ap])\.?m\.?)?`;
const ZONE = String.raw`\s*(?:Z|UTC|GMT)?([+-]\d\d(?::?\d\d)?)?`;
const TIME_ALONE = new RegExp(`^${CLOCK}$`, 'i');
const DATE_AND_TIME = new RegExp(String.raw`^(.*?[\d日])(?:T|,?\s+)${CLOCK}${ZONE}$`, 'i');
const COMPACT = /^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(?:\.?(\d{3,9}))?(Z|[+-]\d{4})?$/;
const YEAR_FIRST = /^(\d{4})(\d\d)(\d\d)$|^(\d{4})[-./年](\d\d?)[-./月](\d\d?)日?$/;
const YEAR_LAST = /^(\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d)$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const DAY_AND_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?[-/, ]{0,2}(\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?[-/, ]{1,2}(\d{4})$/i;
const LONGEST = 64;

/** Undefined when the text is no date or time. Throws when it can be read as two different dates. */
export function readMoment(text: string, order: DateOrder | undefined): Moment | undefined {
  const direct = parseMoment(text);
  if (direct || text.length > LONGEST) return direct;
  const compact = COMPACT.exec(text);
  if (compact) {
    const [, date, hour, minute, second, fraction = '0', zone = ''] = compact;
    return parseMoment(`${isoDate(date, order)}T${hour}:${minute}:${second}.${fraction}${zone}`);
  }
  const alone = TIME_ALONE.exec(text);
  if (alone) return parseMoment(isoTime(alone[1], alone[2], alone[3]));
  const [, date = text, clock, fraction, half, zone = ''] = DATE_AND_TIME.exec(text) ?? [];
  return parseMoment(isoDate(date, order) + (clock ? `T${isoTime(clock, fraction, half)}${zone}` : ''));
}

/** The order that this date can only be read in, such as DMY for 25/12/2022. */
export function orderEvidence(text: string): DateOrder | undefined {
  const [, first, , second] = /^(\d\d?)([-./])(\d\d?)\2\d{4}(?!\d)/.exec(text) ?? [];
  const [isDayFirst, isDaySecond] = [Number(first) > 12, Number(second) > 12];
  return isDayFirst === isDaySecond ? undefined : isDayFirst ? 'DMY' : 'MDY';
}

const NO_MATCH = '?';

function isoTime(clock: string, fraction: string | undefined, half: string | undefined): string {
  const time = fraction ? `${clock}.${fraction}` : clock;
  if (!half) return time;
  const hour = parseInt(clock, 10);
  if (hour < 1 || hour > 12) return NO_MATCH;
  return (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0) + time.slice(time.indexOf(':'));
}

function isoDate(text: string, order: DateOrder | undefined): string {
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return yearFirst.slice(1).filter(Boolean).join('-');
  const yearLast = YEAR_LAST.exec(text);
  if (yearLast) return orderedDate(yearLast, order);
  const named = text.replace(WEEKDAY, '').replace(NAME_AND_DAY, '$2 $1 $3');
  const [, day, name, year] = DAY_AND_NAME.exec(named) ?? [];
  const month = name ? MONTHS.findIndex((full) => full.startsWith(name.toLowerCase())) + 1 : 0;
  return month > 0 ? `${fullYear(year)}-${month}-${day}` : NO_MATCH;
}

function orderedDate([text, first, separator, second, last]: string[], order: DateOrder | undefined): string {
  const readings: Record<DateOrder, string> = {
    DMY: `${fullYear(last)}-${second}-${first}`,
    MDY: `${fullYear(last)}-${first}-${second}`,
    YMD: first.length === 2 && last.length === 2 ? `${fullYear(first)}-${second}-${last}` : NO_MATCH,
  };
  if (order) return readings[order];
  // Those who write dots write the day first.
  if (separator === '.' && last.length === 4) return readings.DMY;
  const possible = Object.entries(readings).filter(([, date]) => parseMoment(date));
  if (new Set(possible.map(([, date]) => parseMoment(date)!.days)).size < 2) return possible[0]?.[1] ?? NO_MATCH;
  const choices = possible.map(([name, date]) => `"${name}" for ${date.replace(/-(\d)(?!\d)/g, '-0$1')}`).join(' or ');
  const cause = `the date ${show(text)} is ambiguous, as nothing tells the day from the month`;
  throw new OrcaError('INVALID_OPTION', `${cause}. Set dateOrder to ${choices}.`);
}

function fullYear(year: string): string {
  return year.length === 4 ? year : `${Number(year) < CENTURY_PIVOT ? 20 : 19}${year}`;
}
