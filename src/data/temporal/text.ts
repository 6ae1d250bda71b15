import type { TemporalType } from '../types.js';
import { civilFromDays, daysFromCivil, daysInMonth } from './calendar.js';
import { toMoment, type Moment } from './moment.js';
import { NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_SECOND } from './units.js';

const DATE = /^(\d{4}|[+-]\d{6,9})([-./])(\d{1,2})(?:M|\2(\d{1,2})(?:[T ](.+))?)?$/;
const TIME = /^(\d{1,2}):(\d\d)(?:m|:(\d\d)(?:\.(\d{1,9}))?)?$/;
const ZONE = /(?:Z| ?([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)$/;
const USUAL = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?Z?$/;
const FRACTION_START = '2000-01-01T00:00:00.'.length;

/** Reads ISO 8601 or DolphinDB text. A zone offset after a date and time is applied, giving UTC. */
export function parseMoment(text: string): Moment | undefined {
  if (USUAL.test(text)) return usualMoment(text);
  const match = DATE.exec(text);
  if (!match) {
    const nanos = parseTimeOfDay(text);
    return nanos === undefined ? undefined : { nanos };
  }
  const [year, month, day] = [match[1], match[3], match[4] ?? 1].map(Number);
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return undefined;
  const days = daysFromCivil(year, month, day);
  return match[5] === undefined ? { days, nanos: 0 } : withTime(days, match[5]);
}

/** The form that nearly all timestamps have. Its parts lie at fixed places, so no text need be cut out. */
function usualMoment(text: string): Moment | undefined {
  const [year, month, day] = [digitsOf(text, 0, 4), digitsOf(text, 5, 7), digitsOf(text, 8, 10)];
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return undefined;
  const seconds = 3600 * digitsOf(text, 11, 13) + 60 * digitsOf(text, 14, 16) + digitsOf(text, 17, 19);
  const end = text.endsWith('Z') ? text.length - 1 : text.length;
  let fraction = digitsOf(text, FRACTION_START, end);
  for (let place = end; place < FRACTION_START + 9; place++) fraction *= 10;
  return { days: daysFromCivil(year, month, day), nanos: seconds * NANOS_PER_SECOND + fraction };
}

function digitsOf(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = 10 * value + (text.charCodeAt(at) & 15);
  return value;
}

function withTime(days: number, text: string): Moment | undefined {
  const zone = ZONE.exec(text);
  const local = parseTimeOfDay(zone ? text.slice(0, zone.index) : text);
  if (local === undefined) return undefined;
  const minutesEast = zone?.[1] ? Number(`${zone[1]}1`) * (Number(zone[2]) * 60 + Number(zone[3] ?? 0)) : 0;
  const nanos = local - minutesEast * 60 * NANOS_PER_SECOND;
  const carry = Math.floor(nanos / NANOS_PER_DAY);
  return { days: days + carry, nanos: nanos - carry * NANOS_PER_DAY };
}

function parseTimeOfDay(text: string): number | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [hour, minute, second] = [match[1], match[2], match[3] ?? 0].map(Number);
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  return (hour * 3600 + minute * 60 + second) * NANOS_PER_SECOND + Number((match[4] ?? '').padEnd(9, '0'));
}

/** ISO 8601 text without a zone, or with `literal` the form that a formula's literal has. */
export function formatTemporal(type: TemporalType, count: number | bigint, style: 'iso' | 'literal' = 'iso'): string {
  const { days, nanos } = toMoment(type, count);
  const isLiteral = style === 'literal';
  if (days === undefined) return formatTimeOfDay(type, nanos) + (type === 'MINUTE' && isLiteral ? 'm' : '');
  const date = isLiteral ? formatDate(days, '.') : isoDate(days);
  if (type === 'MONTH') return date.slice(0, -3) + (isLiteral ? 'M' : '');
  return type === 'DATE' ? date : `${date}T${formatTimeOfDay(type, nanos)}`;
}

/** The times of a stream mostly lie on the day of the one before. */
let latest = { days: NaN, text: '' };

function isoDate(days: number): string {
  if (days !== latest.days) latest = { days, text: formatDate(days, '-') };
  return latest.text;
}

function formatDate(days: number, separator: string): string {
  const { year, month, day } = civilFromDays(days);
  return formatYear(year) + separator + pad(month, 2) + separator + pad(day, 2);
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => pad(value, 2));

function formatTimeOfDay(type: TemporalType, nanos: number): string {
  const seconds = Math.floor(nanos / NANOS_PER_SECOND);
  const toMinute = `${pad(Math.floor(seconds / 3600), 2)}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}`;
  if (type === 'MINUTE') return toMinute;
  const toSecond = `${toMinute}:${TWO_DIGITS[seconds % 60]}`;
  if (type === 'SECOND' || type === 'DATETIME') return toSecond;
  const fraction = nanos - seconds * NANOS_PER_SECOND;
  return `${toSecond}.${type === 'TIME' || type === 'TIMESTAMP' ? pad(fraction / NANOS_PER_MILLI, 3) : pad(fraction, 9)}`;
}

function formatYear(year: number): string {
  if (year >= 0 && year <= 9999) return pad(year, 4);
  return (year < 0 ? '-' : '+') + pad(Math.abs(year), 6);
}

function pad(value: number, length: number): string {
  return String(value).padStart(length, '0');
}
