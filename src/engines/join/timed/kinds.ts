/** The joins in which a left row waits for right time to pass it. */
import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { optionsOf, requireOption } from '../../../base/options.js';
import { positiveSpanOf, spanOf, spanOption } from '../../common/spans.js';
import { plus, times } from '../../common/ticks.js';
import type { EngineKind, EnginePlan } from '../../engine.js';
import { maxDelayOf, sizeOption } from '../options.js';
import { bindPairMetrics } from '../output-columns.js';
import { planTimed, TIMED_OPTIONS } from './plan.js';
import { TimedJoin } from './timed-join.js';
import { bindGapMetrics, bindWindowMetrics } from './window-metrics.js';

const SORTED_OPTIONS = { ...TIMED_OPTIONS, sortByTime: z.boolean().default(false) };
const AGGREGATING_OPTIONS = { maxDelayedTime: spanOption.optional(), nullFill: z.array(z.unknown()).optional() };

function timedJoin(...args: Parameters<typeof planTimed>): EnginePlan {
  const plan = planTimed(...args);
  return { fields: plan.fields, create: (context) => new TimedJoin(plan, context) };
}

const ASOF_OPTIONS = optionsOf({ ...SORTED_OPTIONS, delayedTime: spanOption.optional() });
const LEAST_CLOCK_WAIT = 2000;

export const asofJoinEngine: EngineKind<z.output<typeof ASOF_OPTIONS>> = {
  name: 'asofJoinEngine',
  options: ASOF_OPTIONS,
  plan: (options, inputs, functions) =>
    timedJoin(options, inputs, (sides, axis) => {
      const delay = positiveSpanOf(axis, 'delayedTime', options.delayedTime);
      return {
        window: { to: axis.tick(0), most: 1 },
        early: delay ? { ownLeft: delay, clock: Math.max(LEAST_CLOCK_WAIT, axis.toMillis(times(delay, 2))) } : {},
        metrics: bindPairMetrics(options.metrics, sides, functions),
      };
    }),
};

const WINDOW_OPTIONS = optionsOf({
  window: z.tuple([spanOption, spanOption], { error: 'expected [from, to], such as [-2, 1] or ["-2s", "1s"]' }),
  ...SORTED_OPTIONS,
  ...AGGREGATING_OPTIONS,
  closed: z.enum(['left', 'right']).default('left'),
});

export const windowJoinEngine: EngineKind<z.output<typeof WINDOW_OPTIONS>> = {
  name: 'windowJoinEngine',
  options: WINDOW_OPTIONS,
  plan: (options, inputs, functions) =>
    timedJoin(options, inputs, (sides, axis) => {
      const { window, closed, metrics } = options;
      requireOption(closed === 'left' || !options.useSystemTime, 'option closed cannot be "right" with useSystemTime');
      const [from, to] = window.map((span) => spanOf(axis, 'window', span));
      requireOption(from <= to, `option window is ${show(window)}, and must not start after its end`);
      const isGap = from === axis.tick(0) && to === from;
      return {
        window: isGap ? { from: 'gap', to: axis.tick(closed === 'left' ? -1 : 0) } : { from, to },
        early: { anyRight: plus(to, maxDelayOf(axis, options.maxDelayedTime)) },
        metrics: (isGap ? bindGapMetrics : bindWindowMetrics)(metrics, sides, functions),
      };
    }),
};

const NEAREST_OPTIONS = optionsOf({ kNearest: sizeOption, ...TIMED_OPTIONS, ...AGGREGATING_OPTIONS });

export const nearestJoinEngine: EngineKind<z.output<typeof NEAREST_OPTIONS>> = {
  name: 'nearestJoinEngine',
  options: NEAREST_OPTIONS,
  plan: (options, inputs, functions) =>
    timedJoin(options, inputs, (sides, axis) => ({
      window: { to: axis.tick(0), most: options.kNearest },
      early: { anyRight: maxDelayOf(axis, options.maxDelayedTime) },
      metrics: bindWindowMetrics(options.metrics, sides, functions),
    })),
};
