/** The one model behind every function here: numbered edges on the time line, with bin k between edges k and k + 1. */
import { OrcaError, show } from '../base/errors.js';
import { parserOf } from '../data/parse-value.js';
import { ceilOf } from '../data/temporal/boundary-days.js';
import { toMoment } from '../data/temporal/moment.js';
import { NAMED_ORIGINS, type CalendarRule, type Side } from '../data/temporal/rule.js';
import { floorDivide, ticksPerDay } from '../data/temporal/units.js';
import { isDated, isTemporal, type IntegerType, type TemporalType } from '../data/types.js';
import { countOf, wrapped } from './times.js';

export type AxisType = TemporalType | IntegerType;

/** The least and the greatest value of the data. */
export interface Extent<Type extends AxisType = AxisType> {
  readonly type: Type;
  readonly first: bigint;
  readonly last: bigint;
  /** True when every value is null. Both are then 0. */
  readonly isEmpty: boolean;
}

export interface Grid<Type extends AxisType = AxisType> {
  /** The type of the edges. */
  readonly type: Type;
  binOf(count: bigint): bigint;
  edge(index: bigint): bigint;
}

export function extentOf<Type extends AxisType>(type: Type, counts: Iterable<bigint | null>): Extent<Type> {
  let [first, last]: (bigint | undefined)[] = [];
  for (const count of counts) {
    if (count === null) continue;
    if (first === undefined || count < first) first = count;
    if (last === undefined || count > last) last = count;
  }
  return { type, first: first ?? 0n, last: last ?? 0n, isEmpty: first === undefined };
}

export function fixedGrid<Type extends AxisType>(
  extent: Extent<Type>,
  step: bigint,
  closed: Side,
  origin: unknown,
): Grid<Type> {
  const { type } = extent;
  // Without a value the type may be a guess, which the origin need not fit.
  const zero = extent.isEmpty ? 0n : originOf(extent, origin);
  // Counts are whole, so (a, b] is [a + 1, b + 1).
  const start = closed === 'left' ? zero : zero + 1n;
  return {
    type,
    binOf: (count) => floorDivide(count - start, step),
    edge: (index) => (isTemporal(type) ? wrapped(type, zero + index * step) : zero + index * step),
  };
}

/** Every n-th boundary, counted from the first value. */
export function calendarGrid({ type, first }: Extent, { boundaries, count }: CalendarRule, closed: Side): Grid<'DATE'> {
  if (!isDated(type)) throw new OrcaError('INVALID_OPTION', `a calendar's days need dates, but the values are ${type}`);
  const dayOf = (time: bigint): number => toMoment(type, time).days!;
  const anchor = closed === 'left' ? boundaries.floor(dayOf(first)) : ceilOf(boundaries, dayOf(first));
  const shift = closed === 'left' ? 0 : 1;
  return {
    type: 'DATE',
    binOf: (time) => BigInt(Math.floor((boundaries.floor(dayOf(time) - shift) - anchor) / count)),
    edge: (index) => BigInt(boundaries.dayAt(anchor + Number(index) * count)),
  };
}

const EPOCH_MONTH = 12n * 1970n;

function originOf({ type, first, last }: Extent, origin: unknown): bigint {
  if (origin === 'start') return first;
  if (origin === 'end') return last;
  if (origin === 'epoch') return type === 'MONTH' ? EPOCH_MONTH : 0n;
  if (isTemporal(type)) {
    const day = type === 'MONTH' ? 1n : BigInt(ticksPerDay(type));
    if (origin === 'start_day') return floorDivide(first, day) * day;
    // As in pandas, a last value at midnight ends its day itself.
    if (origin === 'end_day') return (floorDivide(last - 1n, day) + 1n) * day;
  } else if (origin === 'start_day') return 0n;
  const count = isTemporal(type) ? countOf(origin, type) : parserOf('LONG')(origin);
  if (typeof count === 'bigint') return count;
  const names = NAMED_ORIGINS.filter((name) => name !== origin).map(show);
  throw new OrcaError(
    'INVALID_OPTION',
    `option origin is ${show(origin)}: expected a ${type} or one of ${names.join(', ')}`,
  );
}
