/** The options that the time-series and the daily time-series engine share. */
import { z } from 'zod';
import { optionsOf, parseOptions, requireOption } from '../../../base/options.js';
import { metricsOption, type MetricEntry } from '../../../formula/metrics.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { columnsOption } from '../../common/columns.js';
import { keyExpiryOption } from '../../common/key-expiry.js';
import { spanOf, spanOption } from '../../common/spans.js';
import type { Tick, TimeAxis } from '../../common/ticks.js';
import type { EngineInput } from '../../engine.js';
import { planTime } from '../shared/arrivals.js';
import type { Slicing } from '../shared/grid.js';
import { bindWindowMetrics } from '../shared/metrics.js';
import {
  closedOption,
  count,
  keyPurgeOption,
  parallelismOption,
  positiveCount,
  refuseWith,
  requireMultiple,
} from '../shared/options.js';
import { fillOption } from '../slices/fill.js';
import { subWindows, wholeWindows, type Schedule } from '../slices/schedule.js';
import { planWindowed, type WindowedPlan } from '../slices/windowed-engine.js';

export const timeSeriesOptions = optionsOf({
  windowSize: z.union([positiveCount, z.array(positiveCount).min(1)]),
  step: positiveCount,
  // Its form depends on that of windowSize.
  metrics: z.unknown(),
  timeColumn: columnsOption.optional(),
  keyColumn: columnsOption.optional(),
  useSystemTime: z.boolean().default(false),
  updateTime: count.optional(),
  useWindowStartTime: z.boolean().default(false),
  roundTime: z.boolean().default(true),
  fill: fillOption,
  forceTriggerTime: count.optional(),
  keyPurgeFreqInSecond: keyPurgeOption,
  keyExpiryInSecond: keyExpiryOption,
  closed: closedOption,
  subWindow: z.tuple([spanOption, spanOption]).optional(),
  parallelism: parallelismOption,
  acceptedDelay: count.default(0),
  maxTimeJump: spanOption.optional(),
});

type Options = z.output<typeof timeSeriesOptions>;

export interface TimeSeriesPlan extends WindowedPlan {
  readonly options: Options;
  scheduleOf(slicing: Slicing): Schedule;
}

export function planTimeSeries(options: Options, input: EngineInput, functions: FunctionRegistry): TimeSeriesPlan {
  const { step, updateTime, useWindowStartTime, closed, acceptedDelay, forceTriggerTime } = options;
  const windowSizes = [options.windowSize].flat();
  checkCombination(options, windowSizes);
  const time = planTime(input.fields, options);
  const { axis } = time;
  const entries = entriesBySize(options);
  const sizes = windowSizes.map((size, i) => ({
    metrics: bindWindowMetrics(entries[i], input.fields, functions, entries.slice(0, i).flat().length),
    overlap: size - step,
  }));
  const plan = planWindowed(options, input.fields, time, sizes);
  const subWindow = planSubWindow(options, axis);
  const startBack = useWindowStartTime ? axis.tick(sizes[0].overlap) : undefined;
  return {
    ...plan,
    options,
    takesEarlierRows: acceptedDelay > 0,
    reportsAtEnd: updateTime === 0,
    windows: {
      ...plan.windows,
      delay: acceptedDelay,
      longestDelay: forceTriggerTime ?? acceptedDelay,
      takesUpdates: input.isChangelog && plan.key.fields.length > 0 && updateTime === 0,
    },
    scheduleOf: (slicing) =>
      subWindow ? subWindows(slicing, axis, subWindow, closed === 'right') : wholeWindows(slicing, axis, startBack),
  };
}

function checkCombination(options: Options, windowSizes: readonly number[]): void {
  const { step, updateTime, forceTriggerTime, subWindow, acceptedDelay, useWindowStartTime } = options;
  for (const size of windowSizes) requireMultiple(size, step);
  if (windowSizes.length > 1) refuseWith('several window sizes', { useWindowStartTime });
  if (options.useSystemTime) {
    refuseWith('useSystemTime', { updateTime, forceTriggerTime, subWindow });
    const fits = acceptedDelay <= Math.max(...windowSizes);
    requireOption(fits, `option acceptedDelay is ${acceptedDelay}: with useSystemTime, expected at most windowSize`);
  }
  if (acceptedDelay > 0) refuseWith('acceptedDelay', { updateTime, forceTriggerTime });
  if (updateTime !== undefined) refuseWith('updateTime', { forceTriggerTime });
  if (updateTime) {
    refuseWith('an updateTime above 0', { subWindow });
    requireOption(step % updateTime === 0, `option updateTime is ${updateTime}: expected 0 or a divisor of step`);
  }
  const canPurge = options.keyPurgeFreqInSecond < 0 || forceTriggerTime !== undefined;
  requireOption(canPurge, 'option keyPurgeFreqInSecond needs forceTriggerTime. Without it, use keyExpiryInSecond');
  const isTumbling = windowSizes.every((size) => size === step);
  requireOption(!subWindow || isTumbling, 'option subWindow needs a windowSize equal to step');
}

function entriesBySize({ windowSize, metrics }: Options): MetricEntry[][] {
  const parse = <Entries>(schema: z.ZodType<Entries>): Entries =>
    parseOptions(z.object({ metrics: schema }), { metrics }).metrics;
  if (!Array.isArray(windowSize)) return [parse(metricsOption)];
  const entries = Array.isArray(metrics) ? parse(z.array(metricsOption)) : parse(metricsOption).map((one) => [one]);
  requireOption(
    entries.length === windowSize.length,
    `option metrics has ${entries.length} entries, and needs one for each of the ${windowSize.length} window sizes. ` +
      'Put the formulas of one size in an array or an object',
  );
  return entries;
}

function planSubWindow({ subWindow, step }: Options, axis: TimeAxis): Tick[] | undefined {
  if (!subWindow) return undefined;
  const [from, to] = subWindow.map((span) => spanOf(axis, 'subWindow', span));
  requireOption(
    from >= 0 && from < to && to <= step,
    'option subWindow is [from, to], with from before to and both within step',
  );
  return [from, to];
}
