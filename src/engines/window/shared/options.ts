/** The options that several window engines take. */
import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { durationInTicks, parseDuration } from '../../../data/temporal/units.js';
import type { Tick, TimeAxis } from '../../common/ticks.js';

export const positiveCount = z.int().min(1);
export const count = z.int().min(0);
export const closedOption = z.enum(['left', 'right']).default('left');
export const parallelismOption = z.int().min(1).max(63).default(1);
export const keyPurgeOption = z.int().min(-1).default(-1);

/** A count of the time column's unit, or a duration such as "5s". */
export const spanOption = z.union([count, z.string()]);

/** One text or several, read as a list. */
export const textsOption = z.union([z.string().transform((text) => [text]), z.array(z.string()).min(1)]);

/** A `spanOption` as ticks. */
export function spanInTicks(option: string, span: number | string, axis: TimeAxis): Tick {
  if (typeof span === 'number') return axis.tick(span);
  const place = `option ${option} is ${show(span)}`;
  const duration = parseDuration(span);
  requireOption(duration && duration.count >= 0, `${place}: expected a count from 0, or a duration such as "5s"`);
  const ticks = durationInTicks(duration, axis.type);
  requireOption(ticks !== undefined, `${place}, which is no whole number of the units of a ${axis.type}`);
  return axis.tick(ticks);
}

export function requireMultiple(windowSize: number, step: number): void {
  requireOption(windowSize % step === 0, `option windowSize is ${windowSize}: expected a multiple of step, ${step}`);
}

/** Refuses whichever of `others` is set. `cause` names what excludes them. */
export function refuseWith(cause: string, others: Record<string, unknown>): void {
  for (const [option, value] of Object.entries(others)) {
    requireOption(value === undefined || value === false, `option ${option} cannot be used with ${cause}`);
  }
}
