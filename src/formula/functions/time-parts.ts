/** The parts of a date or time, as INT. */
import { NANOS_PER_SECOND } from '../../data/temporal/units.js';
import { isDated, type TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { Value } from '../../kernel/value.js';
import { floorDiv, floorMod } from '../arithmetic/integers.js';
import { countIn, firstDayOf, monthOfDay } from '../arithmetic/time.js';
import type { Call } from '../bind/call.js';
import { DATED, TEMPORAL } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';

const define = definitionsOf('temporal');

/** 1970-01-01 was a Thursday. */
const EPOCH_FROM_MONDAY = 3;

function partNode(call: Call, unit: TemporalType, compute: (count: Expr) => Expr): Node {
  const x = call.data('X', isDated(unit) ? DATED : TEMPORAL);
  return call.scalar('INT', [x], (_, [time]) => Value.of('INT', compute(countIn(time, unit)).toI32(), time.isNull));
}

/** `compute` gets X as a count of the unit of that type. */
function part(name: string, summary: string, unit: TemporalType, compute: (count: Expr) => Expr): FunctionDefinition {
  return define(name, 'X', summary, (call) => partNode(call, unit, compute));
}

function fraction(name: string, nanosPerUnit: number): FunctionDefinition {
  return part(name, `The whole fraction of the second, in ${name}s.`, 'NANOTIME', (nanos) =>
    nanos.rem(NANOS_PER_SECOND).div(nanosPerUnit),
  );
}

export const TIME_PARTS = [
  part('year', 'The year.', 'MONTH', (month) => floorDiv(month, 12)),
  part('quarterOfYear', 'From 1 to 4.', 'MONTH', (month) => floorMod(month, 12).div(3).add(1)),
  part('monthOfYear', 'From 1 to 12.', 'MONTH', (month) => floorMod(month, 12).add(1)),
  part('dayOfYear', 'From 1.', 'DATE', (day) => day.sub(firstDayOf(floorDiv(monthOfDay(day), 12).mul(12))).add(1)),
  part('dayOfMonth', 'From 1.', 'DATE', (day) => day.sub(firstDayOf(monthOfDay(day))).add(1)),
  part('dayOfWeek', 'From 0 for Monday to 6.', 'DATE', (day) => floorMod(day.add(EPOCH_FROM_MONDAY), 7)),
  define(
    'weekday',
    'X, startFromSunday=true',
    'From 0 for Sunday to 6, or from Monday when the flag is false.',
    (call) => {
      const shift = EPOCH_FROM_MONDAY + Number(call.flag('startFromSunday'));
      return partNode(call, 'DATE', (day) => floorMod(day.add(shift), 7));
    },
  ),
  { ...part('hour', 'From 0 to 23.', 'MINUTE', (minute) => minute.div(60)), aliases: ['hourOfDay'] },
  part('minuteOfHour', 'From 0 to 59.', 'MINUTE', (minute) => minute.rem(60)),
  part('secondOfMinute', 'From 0 to 59.', 'SECOND', (second) => second.rem(60)),
  fraction('millisecond', 1_000_000),
  fraction('microsecond', 1000),
  fraction('nanosecond', 1),
];
