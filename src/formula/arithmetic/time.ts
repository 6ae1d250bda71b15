/** Calendar arithmetic in a kernel, on i64 counts. */
import { rangeOf } from '../../data/parse-value.js';
import { NANOS_PER_TICK, ticksPerDay } from '../../data/temporal/units.js';
import { isTimeOfDay, isWide, type TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { Value } from '../../kernel/value.js';
import { floorDiv, floorMod } from './integers.js';

// Years are counted from 1 March of year 0, which puts each leap day last.
const DAYS_BEFORE_EPOCH = 719_468;
const DAYS_PER_400_YEARS = 146_097;
const DAYS_PER_4_YEARS = 1461;
const DAYS_PER_5_MONTHS = 153;
const MARCH = 2;

/** The MONTH count of a day since 1970. */
export function monthOfDay(days: Expr): Expr {
  const quarterDays = days.add(DAYS_BEFORE_EPOCH).mul(4).add(3);
  const century = floorDiv(quarterDays, DAYS_PER_400_YEARS);
  const inCentury = quarterDays.sub(century.mul(DAYS_PER_400_YEARS)).or(3);
  const year = century.mul(100).add(inCentury.div(DAYS_PER_4_YEARS));
  const dayOfYear = inCentury.rem(DAYS_PER_4_YEARS).div(4);
  return year.mul(12).add(dayOfYear.mul(5).add(2).div(DAYS_PER_5_MONTHS)).add(MARCH);
}

/** The first day of a MONTH count. */
export function firstDayOf(month: Expr): Expr {
  const year = floorDiv(month.sub(MARCH), 12);
  const monthOfYear = month.sub(MARCH).sub(year.mul(12));
  const leapDays = floorDiv(year, 4).sub(floorDiv(year, 100)).add(floorDiv(year, 400));
  return year.mul(365).add(leapDays).add(monthOfYear.mul(DAYS_PER_5_MONTHS).add(2).div(5)).sub(DAYS_BEFORE_EPOCH);
}

const MAX_COUNT = 2n ** 63n - 1n;

/** A count of one type's unit in another's. Finer detail is cut off, and a count too large to hold saturates. */
export function recount(count: Expr, from: TemporalType, to: TemporalType): Expr {
  if (from === to) return count;
  if (from === 'MONTH') return recount(firstDayOf(count), 'DATE', to);
  if (to === 'MONTH') return monthOfDay(recount(count, from, 'DATE'));
  const own = isTimeOfDay(to) && !isTimeOfDay(from) ? floorMod(count, ticksPerDay(from)) : count;
  if (NANOS_PER_TICK[from] <= NANOS_PER_TICK[to]) return floorDiv(own, NANOS_PER_TICK[to] / NANOS_PER_TICK[from]);
  const factor = BigInt(NANOS_PER_TICK[from] / NANOS_PER_TICK[to]);
  const limit = MAX_COUNT / factor;
  return own.gt(limit).select(MAX_COUNT, own.lt(-limit).select(-MAX_COUNT - 1n, own.mul(factor)));
}

/** A temporal value's count in another type's unit. */
export function countIn(value: Value, type: TemporalType): Expr {
  return recount(value.data.toI64(), value.type as TemporalType, type);
}

/** The value of a computed count. A time of day wraps at midnight, and a date that its type cannot hold is null. */
export function temporalValue(type: TemporalType, count: Expr, isNull: Expr): Value {
  if (isTimeOfDay(type))
    return Value.of(type, floorMod(count, ticksPerDay(type)).to(isWide(type) ? 'i64' : 'i32'), isNull);
  if (isWide(type)) return Value.wrapped(type, count, isNull.or(count.eq(MAX_COUNT)));
  const [least, greatest] = rangeOf(type);
  return Value.wrapped(type, count.toI32(), isNull.or(count.lt(least)).or(count.gt(greatest)));
}
