/** Resampling rules and trading calendars, wherever a row's result depends on that row alone. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { ceilOf, type BoundaryDays } from '../../data/temporal/boundary-days.js';
import { exactMoment, toMoment } from '../../data/temporal/moment.js';
import { NAMED_ORIGINS, parseRule, SIDES, stepInTicks } from '../../data/temporal/rule.js';
import type { CalendarRule, FixedRule } from '../../data/temporal/rule.js';
import { parseMoment } from '../../data/temporal/text.js';
import { floorDivide, ticksPerDay, type EvenType } from '../../data/temporal/units.js';
import { isTemporal, isTimeOfDay, type TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { anyNull, Value } from '../../kernel/value.js';
import { floorMod } from '../arithmetic/integers.js';
import { countIn, recount, temporalValue } from '../arithmetic/time.js';
import type { Call } from '../bind/call.js';
import { DATED, INTEGER, TEMPORAL } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';

/** Calls `compute` on the days and counts of a row that has no null. A listed calendar throws beyond its days. */
function onDays(args: readonly Expr[], isNull: Expr, compute: (...numbers: number[]) => number): Expr {
  const run = (skip: unknown, ...raw: unknown[]): number => (skip ? 0 : compute(...(raw as number[])));
  return isNull.k.call('f64', run, [isNull, ...args.map((arg) => arg.to('f64'))]).toI64();
}

/** Puts the caret of a formula's error under the argument that an OrcaError is about. */
function at<Result>(call: Call, parameter: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof OrcaError && error.code !== 'INVALID_FORMULA' ? call.error(error.message, parameter) : error;
  }
}

function transFreq(call: Call): Node {
  const text = call.text('rule');
  const rule = at(call, 'rule', () => parseRule(text, (name) => call.calendar(name, 'rule')));
  const side = rule.kind === 'calendar' ? rule.side : 'left';
  const [isClosedLeft, isLabelLeft] = ['closed', 'label'].map(
    (name) => (call.has(name) ? call.choice(name, SIDES) : side) === 'left',
  );
  const sides = { shift: Number(!isClosedLeft), labelShift: Number(!isLabelLeft) };
  return rule.kind === 'calendar' ? calendarBin(call, rule, sides) : fixedBin(call, rule, sides);
}

/** A bin that is closed on the right starts one tick late, and a label on the right is the next edge. */
interface Sides {
  readonly shift: number;
  readonly labelShift: number;
}

function calendarBin(call: Call, { boundaries, count }: CalendarRule, { shift, labelShift }: Sides): Node {
  const x = call.data('X', DATED);
  if (count > 1)
    throw call.error('a multiple is counted from the first of all rows, which a formula does not see', 'rule');
  const labelOf = (day: number): number => boundaries.dayAt(boundaries.floor(day - shift) + labelShift);
  return call.scalar('DATE', [x], (_, [time]) =>
    temporalValue('DATE', onDays([countIn(time, 'DATE')], time.isNull, labelOf), time.isNull),
  );
}

function fixedBin(call: Call, rule: FixedRule, { shift, labelShift }: Sides): Node {
  const x = call.data('X', TEMPORAL);
  const step = at(call, 'rule', () => stepInTicks(rule.step, x.type as TemporalType));
  if (step >= 2n ** 62n) throw call.error(`the step is too long for ${x.type}`, 'rule');
  const type = x.type as EvenType;
  const start = originOf(call, type, step) + BigInt(shift);
  const phase = start - floorDivide(start, step) * step;
  return call.scalar(type, [x], (_, [{ data, isNull }]) => {
    const intoBin = floorMod(floorMod(data.toI64(), step).sub(phase), step);
    return temporalValue(
      type,
      data
        .toI64()
        .sub(intoBin)
        .add(BigInt(labelShift) * step - BigInt(shift)),
      isNull,
    );
  });
}

function originOf(call: Call, type: EvenType, step: bigint): bigint {
  const { type: given, value } = call.constant('origin');
  const moment =
    typeof value === 'string'
      ? parseMoment(value)
      : isTemporal(given) && value !== null && toMoment(given, value as number | bigint);
  if (moment) {
    const count = exactMoment(moment, type);
    if (count === undefined) throw call.error(`origin must be a ${type}`, 'origin');
    return count;
  }
  const name = call.text('origin');
  const isEveryDayAlike = isTimeOfDay(type) || BigInt(ticksPerDay(type)) % step === 0n;
  if (name === 'epoch' || (name === 'start_day' && isEveryDayAlike)) return 0n;
  if (!NAMED_ORIGINS.includes(name as never)) {
    throw call.error(`origin cannot be ${show(name)}. ${suggest(name, ['epoch', 'start_day'])}`, 'origin');
  }
  const remedy = 'Pass origin="epoch", or a time';
  throw call.error(`from ${show(name)} these bins depend on the other rows, which a formula does not see. ${remedy}`);
}

/** `temporalAdd` by weekdays or trading days. A closed day counts from the open day on the side that it leaves. */
export function addOpenDays(call: Call, boundaries: BoundaryDays): Node {
  const [x, count] = [call.data('X', DATED), call.data('duration', INTEGER)];
  const { type } = x as { type: TemporalType };
  if (type === 'MONTH') throw call.error('MONTH cannot be moved by days', x);
  const moved = (day: number, steps: number): number =>
    steps === 0 ? day : boundaries.dayAt((steps > 0 ? boundaries.floor(day) : ceilOf(boundaries, day)) + steps);
  return call.scalar(type, [x, count], (_, values) => {
    const [time, steps] = values;
    const isNull = anyNull(values);
    const day = temporalValue('DATE', onDays([countIn(time, 'DATE'), steps.data], isNull, moved), isNull);
    const midnight = temporalValue(type, recount(day.data.toI64(), 'DATE', type), day.isNull);
    const clock = floorMod(time.data.toI64(), ticksPerDay(type));
    return temporalValue(type, midnight.data.toI64().add(clock), midnight.isNull);
  });
}

/** A user's calendar, which as a function tells whether the market trades on a day. */
export function calendarFunction(name: string, tradingDays: BoundaryDays): FunctionDefinition {
  const isOpen = (day: number): number => tradingDays.floor(day) - tradingDays.floor(day - 1);
  const bind = (call: Call): Node =>
    call.scalar('BOOL', [call.data('X', DATED)], (_, [time]) =>
      Value.of('BOOL', onDays([countIn(time, 'DATE')], time.isNull, isOpen).toI32(), time.isNull),
    );
  return { ...definitionsOf('user')(name, 'X', '', bind), tradingDays };
}

export const TRANS_FREQ = definitionsOf('temporal')(
  'transFreq',
  'X, rule, [closed], [label], origin="start_day"',
  'The label of the bin that X falls in, by a [rule](time.md#in-formulas) such as `"5min"`, `"Q"` or a trading calendar.',
  transFreq,
);
