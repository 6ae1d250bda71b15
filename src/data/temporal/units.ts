import type { DatedType, TemporalType, TimeOfDayType } from '../types.js';

export const NANOS_PER_MILLI = 1_000_000;
export const NANOS_PER_SECOND = 1_000_000_000;
export const NANOS_PER_DAY = 86_400 * NANOS_PER_SECOND;

/** The temporal types whose unit has one length. A month has none. */
export type EvenType = Exclude<TemporalType, 'MONTH'>;

export const NANOS_PER_TICK: Readonly<Record<EvenType, number>> = {
  DATE: NANOS_PER_DAY,
  MINUTE: 60 * NANOS_PER_SECOND,
  SECOND: NANOS_PER_SECOND,
  DATETIME: NANOS_PER_SECOND,
  TIME: NANOS_PER_MILLI,
  TIMESTAMP: NANOS_PER_MILLI,
  NANOTIME: 1,
  NANOTIMESTAMP: 1,
};

export function ticksPerDay(type: EvenType): number {
  return NANOS_PER_DAY / NANOS_PER_TICK[type];
}

/** The type that a DATE and a time of day make together. */
export const WITH_DATE: Readonly<Partial<Record<TimeOfDayType, DatedType>>> = {
  SECOND: 'DATETIME',
  TIME: 'TIMESTAMP',
  NANOTIME: 'NANOTIMESTAMP',
};

export const DURATION_UNITS = ['y', 'M', 'w', 'd', 'H', 'm', 's', 'ms', 'us', 'ns'] as const;
export type DurationUnit = (typeof DURATION_UNITS)[number];

export interface Duration {
  readonly count: number;
  readonly unit: DurationUnit;
}

export const NANOS_PER_UNIT: Readonly<Record<Exclude<DurationUnit, 'y' | 'M'>, number>> = {
  w: 7 * NANOS_PER_DAY,
  d: NANOS_PER_DAY,
  H: 3600 * NANOS_PER_SECOND,
  m: 60 * NANOS_PER_SECOND,
  s: NANOS_PER_SECOND,
  ms: NANOS_PER_MILLI,
  us: 1000,
  ns: 1,
};

/** Reads text such as `5s` or `-2ms`. */
export function parseDuration(text: string): Duration | undefined {
  const match = /^([+-]?\d+)(y|M|w|d|H|ms|m|s|us|ns)$/.exec(text);
  if (!match || !Number.isSafeInteger(Number(match[1]))) return undefined;
  return { count: Number(match[1]), unit: match[2] as DurationUnit };
}

/** A duration as a count of the type's unit, or undefined when it is no whole number of them. */
export function durationInTicks({ count, unit }: Duration, type: TemporalType): bigint | undefined {
  if (unit === 'y' || unit === 'M') return type === 'MONTH' ? BigInt(count) * (unit === 'y' ? 12n : 1n) : undefined;
  if (type === 'MONTH') return undefined;
  const nanos = BigInt(count) * BigInt(NANOS_PER_UNIT[unit]);
  const tick = BigInt(NANOS_PER_TICK[type]);
  return nanos % tick === 0n ? nanos / tick : undefined;
}

/** Division that rounds down, where bigint's own rounds towards zero. */
export function floorDivide(a: bigint, b: bigint): bigint {
  const quotient = a / b;
  return quotient * b !== a && a < 0n !== b < 0n ? quotient - 1n : quotient;
}
