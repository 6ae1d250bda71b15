/** The options that several joins have. */
import { z } from 'zod';
import { show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { durationInTicks, NANOS_PER_SECOND, NANOS_PER_TICK, parseDuration } from '../../data/temporal/units.js';
import { metricsOption } from '../../formula/metrics.js';
import { keyExpiryOption } from '../common/key-expiry.js';
import type { Tick, TimeAxis } from '../common/ticks.js';

const names = z.array(z.string()).min(1);

/** Read as the left names and the right names. */
const matchingColumnOption = z
  .union([z.string(), names, z.tuple([names, names])], {
    error: 'expected a column name, a list of names, or [leftNames, rightNames]',
  })
  .transform((given): [string[], string[]] => {
    if (typeof given === 'string') return [[given], [given]];
    return typeof given[0] === 'string' ? [given as string[], given as string[]] : (given as [string[], string[]]);
  });

/** Read as the left name and the right name. */
export const timeColumnOption = z
  .union([z.string(), z.tuple([z.string(), z.string()])], { error: 'expected a column name or [leftName, rightName]' })
  .transform((given): [string, string] => (typeof given === 'string' ? [given, given] : given));

export const COMMON_OPTIONS = {
  metrics: metricsOption,
  matchingColumn: matchingColumnOption,
  keyExpiryInSecond: keyExpiryOption,
};

export type CommonOptions = z.output<z.ZodObject<typeof COMMON_OPTIONS>>;

export const sizeOption = z.int().positive();
export const garbageSizeOption = sizeOption.default(5000);

/** A count of the time column's unit, or a duration. */
export const spanOption = z.union([z.int(), z.string()], { error: 'expected an integer, or a duration such as "3s"' });

export function spanOf(axis: TimeAxis, option: string, span: number | string): Tick {
  if (typeof span === 'number') return axis.tick(span);
  const duration = parseDuration(span);
  requireOption(duration, `option ${option} is ${show(span)}: expected an integer, or a duration such as "3s"`);
  const count = durationInTicks(duration, axis.type);
  requireOption(count !== undefined, `option ${option}: ${span} is not a whole number of the unit of ${axis.type}`);
  return axis.tick(count);
}

export function delayOf(axis: TimeAxis, option: string, span: number | string | undefined): Tick | undefined {
  if (span === undefined) return undefined;
  const delay = spanOf(axis, option, span);
  requireOption(delay > 0, `option ${option} is ${show(span)}: expected more than 0`);
  return delay;
}

/** The default is 3 seconds, or one unit of a coarser type. */
export function maxDelayOf(axis: TimeAxis, span: number | string | undefined): Tick {
  const threeSeconds = axis.type === 'MONTH' ? 1 : Math.ceil((3 * NANOS_PER_SECOND) / NANOS_PER_TICK[axis.type]);
  return delayOf(axis, 'maxDelayedTime', span) ?? axis.tick(threeSeconds);
}
