/** Functions that give one time from another. */
import { WEEKDAYS } from '../../data/temporal/boundary-days.js';
import { isCalendarName } from '../../data/temporal/rule.js';
import { DURATION_UNITS, durationInTicks, ticksPerDay, WITH_DATE, type Duration } from '../../data/temporal/units.js';
import type { EvenType } from '../../data/temporal/units.js';
import { isFloating, isTemporal, isTimeOfDay, type TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { anyNull, Value } from '../../kernel/value.js';
import { cast } from '../arithmetic/cast.js';
import { floorDiv, floorMod } from '../arithmetic/integers.js';
import { countIn, firstDayOf, monthOfDay, temporalValue } from '../arithmetic/time.js';
import type { Call } from '../bind/call.js';
import { INTEGER, MEASURE, TEMPORAL } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { addOpenDays, TRANS_FREQ } from './time-bins.js';

const define = definitionsOf('temporal');

/** Keeps the time of day and the day of the month, or takes the last day if there is none such. */
function addMonths(count: Expr, type: EvenType, months: Expr): Expr {
  const day = floorDiv(count, ticksPerDay(type));
  const month = monthOfDay(day);
  const target = month.add(months);
  const moved = firstDayOf(target)
    .add(day.sub(firstDayOf(month)))
    .min(firstDayOf(target.add(1)).sub(1));
  return count.add(moved.sub(day).mul(ticksPerDay(type)));
}

/** Moves a time by `times` steps of `step`. */
function addSteps(call: Call, time: Node, times: Node, step: Duration): Node {
  const type = time.type as TemporalType;
  const isByMonths = (step.unit === 'y' || step.unit === 'M') && type !== 'MONTH';
  const ticks = durationInTicks(step, isByMonths ? 'MONTH' : type);
  if (ticks === undefined || (isByMonths && isTimeOfDay(type)) || ticks !== BigInt.asIntN(64, ticks)) {
    throw call.error(`${type} cannot be moved by ${step.count}${step.unit}`, time);
  }
  return call.scalar(type, [time, times], (_, values) => {
    const [count, steps] = values.map(({ data }) => data.toI64());
    const moved = isByMonths ? addMonths(count, type, steps.mul(ticks)) : count.add(steps.mul(ticks));
    return temporalValue(type, moved, anyNull(values));
  });
}

/** Moves the argument of that name. */
export function addDuration(call: Call, name: string, duration: Duration): Node {
  return addSteps(call, call.data(name, TEMPORAL), call.literal('INT', 1), duration);
}

function temporalAdd(call: Call): Node {
  const duration = call.duration('duration');
  if (duration && call.has('unit')) throw call.error('a duration has its own unit', 'unit');
  if (duration) return addDuration(call, 'X', duration);
  const count = call.data('duration', INTEGER);
  if (!call.has('unit')) return call.apply('add', call.data('X', TEMPORAL), count);
  const name = call.text('unit');
  if (isCalendarName(name)) return addOpenDays(call, call.calendar(name, 'unit'));
  const unit = call.choice('unit', [...DURATION_UNITS, 'B']);
  if (unit === 'B') return addOpenDays(call, WEEKDAYS);
  if (count.kind !== 'constant' || count.value === null)
    return addSteps(call, call.data('X', TEMPORAL), count, { count: 1, unit });
  return addDuration(call, 'X', { count: call.integer('duration'), unit });
}

function bar(call: Call): Node {
  const x = call.data('X', MEASURE);
  const { type } = x;
  const isUp = call.choice('closed', ['left', 'right']) === 'right';
  if (isFloating(type)) {
    const width = call.number('interval');
    if (width <= 0) throw call.error('interval must be positive', 'interval');
    return call.scalar(type, [x], (_, [{ data }]) =>
      cast(Value.double((isUp ? data.div(width).ceil() : data.div(width).floor()).mul(width)), type),
    );
  }
  const width = call.span('interval', type);
  return call.scalar(type, [x], (_, [{ data, isNull }]) => {
    const count = data.toI64();
    const edge = isUp ? count.add(floorMod(count.neg(), width)) : count.sub(floorMod(count, width));
    return isTemporal(type) ? temporalValue(type, edge, isNull) : cast(Value.wrapped('LONG', edge, isNull), type);
  });
}

function concatDateTime(call: Call): Node {
  const [date, time] = [call.data('date', TEMPORAL), call.data('time', TEMPORAL)];
  const type = isTimeOfDay(time.type) ? WITH_DATE[time.type] : undefined;
  if (date.type !== 'DATE') throw call.error(`date must be a DATE, but is ${date.type}`, date);
  if (!type) throw call.error(`time must be a SECOND, TIME or NANOTIME, but is ${time.type}`, time);
  return call.scalar(type, [date, time], (_, [day, clock]) => {
    const midnight = temporalValue(type, countIn(day, type), day.isNull);
    return temporalValue(type, midnight.data.toI64().add(clock.data.toI64()), anyNull([midnight, clock]));
  });
}

export const TIME_SHIFTS = [
  {
    ...define(
      'temporalAdd',
      'X, duration, [unit]',
      'X moved by a duration such as `-1y`, or by a count n and a unit such as `"M"`, `"B"` for weekdays, or a [calendar](time.md#in-formulas). Years and months keep the day, or take the last one.',
      temporalAdd,
    ),
    parameterAliases: { n: 'duration' },
  },
  define(
    'bar',
    'X, interval, closed="left"',
    'X rounded down to a multiple of interval, or up with "right". interval is a count or a duration.',
    bar,
  ),
  TRANS_FREQ,
  define(
    'concatDateTime',
    'date, time',
    'A DATETIME, TIMESTAMP or NANOTIMESTAMP from a DATE and a SECOND, TIME or NANOTIME.',
    concatDateTime,
  ),
];
