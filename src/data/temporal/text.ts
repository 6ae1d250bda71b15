import type { TemporalType } from '../types.js';
import { civilFromDays, daysFromCivil, daysInMonth } from './calendar.js';
import { toMoment, type Moment } from './moment.js';
import { NANOS_PER_DAY, NANOS_PER_SECOND } from './units.js';

const DATE = /^(\d{4}|[+-]\d{6,9})([-./])(\d{1,2})(?:M|\2(\d{1,2})(?:[T ](.+))?)?$/;
const TIME = /^(\d{1,2}):(\d\d)(?:m|:(\d\d)(?:\.(\d{1,9}))?)?$/;
const ZONE = /(?:Z| ?([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)$/;

/** Reads ISO 8601 or DolphinDB text. A zone offset after a date and time is applied, giving UTC. */
export function parseMoment(text: string): Moment | undefined {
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

/** How much of `HH:mm:ss.nnnnnnnnn` each type shows. */
const TIME_LENGTH: Record<TemporalType, number> = {
  DATE: 0,
  MONTH: 0,
  MINUTE: 5,
  SECOND: 8,
  DATETIME: 8,
  TIME: 12,
  TIMESTAMP: 12,
  NANOTIME: 18,
  NANOTIMESTAMP: 18,
};

/** ISO 8601 text without a zone, or with `literal` the form that a formula's literal has. */
export function formatTemporal(type: TemporalType, count: number | bigint, style: 'iso' | 'literal' = 'iso'): string {
  const { days, nanos } = toMoment(type, count);
  const isLiteral = style === 'literal';
  const time = formatTimeOfDay(nanos).slice(0, TIME_LENGTH[type]);
  if (days === undefined) return type === 'MINUTE' && isLiteral ? `${time}m` : time;
  const { year, month, day } = civilFromDays(days);
  const separator = isLiteral ? '.' : '-';
  const yearAndMonth = formatYear(year) + separator + pad(month, 2);
  if (type === 'MONTH') return isLiteral ? `${yearAndMonth}M` : yearAndMonth;
  return yearAndMonth + separator + pad(day, 2) + (time && `T${time}`);
}

function formatTimeOfDay(nanos: number): string {
  const seconds = Math.floor(nanos / NANOS_PER_SECOND);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return `${parts.map((part) => pad(part, 2)).join(':')}.${pad(nanos % NANOS_PER_SECOND, 9)}`;
}

function formatYear(year: number): string {
  if (year >= 0 && year <= 9999) return pad(year, 4);
  return (year < 0 ? '-' : '+') + pad(Math.abs(year), 6);
}

function pad(value: number, length: number): string {
  return String(value).padStart(length, '0');
}
