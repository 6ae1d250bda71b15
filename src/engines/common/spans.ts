/** Options that are a length of time: a count of the time column's unit, or a duration such as "5s". */
import { z } from 'zod';
import { show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { durationInTicks, parseDuration } from '../../data/temporal/units.js';
import type { Tick, TimeAxis } from './ticks.js';

const EXPECTED = 'expected an integer, or a duration such as "5s"';

export const spanOption = z.union([z.int(), z.bigint().transform(Number).pipe(z.int()), z.string()], {
  error: EXPECTED,
});

/** A `spanOption` as ticks, which may be negative. */
export function spanOf(axis: TimeAxis, option: string, span: number | string): Tick {
  if (typeof span === 'number') return axis.tick(span);
  const place = `option ${option} is ${show(span)}`;
  const duration = parseDuration(span);
  requireOption(duration, `${place}: ${EXPECTED}. The units are y, M, w, d, H, m, s, ms, us and ns`);
  const ticks = durationInTicks(duration, axis.type);
  requireOption(ticks !== undefined, `${place}, which is no whole number of the units of a ${axis.type}`);
  return axis.tick(ticks);
}

/** The same, for an option that may be left out and must otherwise be more than 0. */
export function positiveSpanOf(axis: TimeAxis, option: string, span: number | string | undefined): Tick | undefined {
  if (span === undefined) return undefined;
  const ticks = spanOf(axis, option, span);
  requireOption(ticks > 0, `option ${option} is ${show(span)}: expected more than 0`);
  return ticks;
}
