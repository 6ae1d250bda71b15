/** Turns the `duration` and `step` of `interval` into a grid of steps. */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { isCalendarName, parseRule, stepInTicks, type CalendarRule, type Side } from '../../data/temporal/rule.js';
import { parseDuration } from '../../data/temporal/units.js';
import { isTemporal } from '../../data/types.js';
import { calendarGrid, fixedGrid, type AxisType, type Extent, type Grid } from '../grid.js';
import { tradingDaysOf, type CalendarDays } from '../options.js';

interface StepOptions extends CalendarDays {
  readonly step?: unknown;
  readonly closed?: Side;
  readonly origin: unknown;
}

/** A count of the column's own ticks, or of a calendar's trading days. */
interface Length {
  readonly count: bigint;
  readonly calendar?: { readonly name: string; readonly rule: CalendarRule };
}

export function gridOfSteps(
  extent: Extent,
  duration: unknown,
  options: StepOptions,
): { grid: Grid; binsPerWindow: bigint } {
  const { closed = 'left', origin } = options;
  const whole = lengthOf('duration', duration, extent.type, options);
  const step = options.step === undefined ? whole : lengthOf('step', options.step, extent.type, options);
  requireOption(
    step.calendar?.name === whole.calendar?.name && whole.count % step.count === 0n,
    `step ${show(options.step)} does not divide duration ${show(duration)}`,
  );
  const grid = step.calendar
    ? calendarGrid(extent, step.calendar.rule, closed)
    : fixedGrid(extent, step.count, closed, origin);
  return { grid, binsPerWindow: whole.count / step.count };
}

function lengthOf(what: string, given: unknown, type: AxisType, days: CalendarDays): Length {
  if ((Number.isSafeInteger(given) || typeof given === 'bigint') && Number(given) > 0)
    return { count: BigInt(given as number) };
  if (typeof given === 'string' && isTemporal(type)) {
    const duration = parseDuration(given);
    if (duration && duration.count > 0) return { count: stepInTicks(duration, type) };
    const name = given.replace(/^\d+/, '');
    const rule = isCalendarName(name) && parseRule(given, () => tradingDaysOf(name, days));
    if (rule && rule.kind === 'calendar') return { count: BigInt(rule.count), calendar: { name, rule } };
  }
  const expected = isTemporal(type)
    ? `text such as "30s", "5m", "2d" or "2XNYS", or a count of the units of ${type}`
    : 'an integer';
  throw new OrcaError('INVALID_OPTION', `${what} is ${show(given)}: expected ${expected}, above 0`);
}
