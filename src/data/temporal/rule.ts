/** Resampling rules such as `5min`, `2Q` and `XNYS`, as `transFreq` takes them in a call and in a formula. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { TemporalType } from '../types.js';
import { CALENDAR_UNITS, type BoundaryDays } from './boundary-days.js';
import { durationInTicks, type Duration, type DurationUnit } from './units.js';

export const SIDES = ['left', 'right'] as const;
export type Side = (typeof SIDES)[number];

export const NAMED_ORIGINS = ['start_day', 'epoch', 'start', 'end', 'end_day'] as const;
export type NamedOrigin = (typeof NAMED_ORIGINS)[number];

export interface FixedRule {
  readonly kind: 'fixed';
  readonly step: Duration;
}

export interface CalendarRule {
  readonly kind: 'calendar';
  readonly count: number;
  readonly boundaries: BoundaryDays;
  /** The default of both `closed` and `label`. */
  readonly side: Side;
}

export type Rule = FixedRule | CalendarRule;

const FIXED_UNITS = new Map<string, DurationUnit>([
  ['D', 'd'],
  ['H', 'H'],
  ['min', 'm'],
  ['S', 's'],
  ['L', 'ms'],
  ['U', 'us'],
  ['N', 'ns'],
]);
const PERIOD_ENDS = ['W', 'M', 'Q', 'A', 'BM', 'BQ', 'BA'];

/** Keeps every multiple of a calendar unit within the days that can be counted exactly. */
const MOST_CALENDAR_COUNT = 1_000_000;

export function isCalendarName(name: string): boolean {
  return /^[A-Z]{4,}$/.test(name) && !CALENDAR_UNITS.has(name);
}

/** `calendarOf` gives the trading days of a name, or throws. */
export function parseRule(text: unknown, calendarOf: (name: string) => BoundaryDays): Rule {
  const refuse = (reason: string): OrcaError => new OrcaError('INVALID_OPTION', `${show(text)} is no rule: ${reason}`);
  const [, digits, unit] = (typeof text === 'string' && /^(\d*)([A-Za-z]+)$/.exec(text)) || [];
  if (unit === undefined) throw refuse('expected a unit with an optional count, such as "5min", "M" or "2XNYS"');
  const count = Number(digits || 1);
  const fixed = FIXED_UNITS.get(unit);
  const most = fixed ? Number.MAX_SAFE_INTEGER : MOST_CALENDAR_COUNT;
  if (count < 1 || count > most) throw refuse(`its count must be from 1 to ${most}`);
  if (fixed) return { kind: 'fixed', step: { count, unit: fixed } };
  const boundaries = isCalendarName(unit) ? calendarOf(unit) : CALENDAR_UNITS.get(unit);
  if (!boundaries) throw refuse(`unknown unit. ${hintFor(unit)}`);
  return { kind: 'calendar', count, boundaries, side: PERIOD_ENDS.includes(unit) ? 'right' : 'left' };
}

/** How pandas spells units, where that differs. A wrong guess such as "D" for "Y" would be worse than none. */
const PANDAS_UNITS = new Map([
  ...Object.entries({ T: 'min', h: 'H', ME: 'M', BME: 'BM', SME: 'SM', QE: 'Q', BQE: 'BQ' }),
  ...Object.entries({ Y: 'A', YE: 'A', YS: 'AS', BY: 'BA', BYE: 'BA', BYS: 'BAS' }),
]);

/** A duration spells most units differently, and "m" is nearer to "M" than to "min". */
function hintFor(unit: string): string {
  const spelling = PANDAS_UNITS.get(unit) ?? [...FIXED_UNITS].find(([, asDuration]) => asDuration === unit)?.[0];
  return spelling
    ? `A rule spells it ${show(spelling)}`
    : suggest(unit, [...FIXED_UNITS.keys(), ...CALENDAR_UNITS.keys()]);
}

/** A step as a count of the type's unit. */
export function stepInTicks(step: Duration, type: TemporalType): bigint {
  const ticks = durationInTicks(step, type);
  if (ticks !== undefined) return ticks;
  throw new OrcaError(
    'INVALID_OPTION',
    `a step of ${step.count}${step.unit} is no whole number of the units of ${type}`,
  );
}
