/** The options that several joins have. */
import { z } from 'zod';
import { NANOS_PER_SECOND, NANOS_PER_TICK } from '../../data/temporal/units.js';
import { metricsOption } from '../../formula/metrics.js';
import { keyExpiryOption } from '../common/key-expiry.js';
import { positiveSpanOf } from '../common/spans.js';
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

/** The default is 3 seconds, or one unit of a coarser type. */
export function maxDelayOf(axis: TimeAxis, span: number | string | undefined): Tick {
  const threeSeconds = axis.type === 'MONTH' ? 1 : Math.ceil((3 * NANOS_PER_SECOND) / NANOS_PER_TICK[axis.type]);
  return positiveSpanOf(axis, 'maxDelayedTime', span) ?? axis.tick(threeSeconds);
}
