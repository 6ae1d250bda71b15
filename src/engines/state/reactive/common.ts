/** The options and the engine frame that the three reactive engines share. */
import { z } from 'zod';
import { within } from '../../../base/errors.js';
import type { Batch } from '../../../data/batch.js';
import type { Fields } from '../../../data/schema.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindCondition, metricsOption } from '../../../formula/metrics.js';
import type { Node } from '../../../formula/node.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { Causes } from '../../common/causes.js';
import { keyExpiryOption } from '../../common/key-expiry.js';
import type { Engine } from '../../engine.js';
import { requireStateless } from '../row-formulas.js';
import type { Grouping, GroupingPlan, SavedGrouping } from './grouping.js';

export const FORGETTING_OPTIONS = {
  keyPurgeFreqInSecond: z.number().min(0).default(0),
  keyExpiryInSecond: keyExpiryOption,
};

/** `keepOrder`, `keyCapacity` and `parallelism` are checked, and change nothing. */
export const REACTIVE_OPTIONS = {
  metrics: metricsOption,
  filter: z.string().optional(),
  keepOrder: z.boolean().optional(),
  keyPurgeFilter: z.string().optional(),
  keyCapacity: z.int().positive().optional(),
  parallelism: z.int().min(1).max(63).optional(),
  ...FORGETTING_OPTIONS,
};

/** The filter's node, or none. */
export function bindFilter(filter: string | undefined, input: Fields, functions: FunctionRegistry): Node[] {
  return filter === undefined ? [] : [within('option filter', () => bindCondition(filter, scopeOf(input), functions))];
}

type PurgeOption = 'keyPurgeFilter' | 'keyPurgeFilter1' | 'keyPurgeFilter2';
type ForgettingOptions = z.output<z.ZodObject<typeof FORGETTING_OPTIONS>> & Partial<Record<PurgeOption, string>>;

/** How a grouping's keys are forgotten. */
export function planForgetting(
  options: ForgettingOptions,
  option: PurgeOption,
  output: Fields,
  functions: FunctionRegistry,
): Pick<GroupingPlan, 'purge' | 'expiryInSeconds'> {
  const formula = options[option];
  const bind = (text: string): Node =>
    requireStateless(bindCondition(text, scopeOf(output), functions), 'a purge filter');
  const condition =
    formula === undefined ? undefined : within(`option ${option}, which reads the output columns`, () => bind(formula));
  const interval = 1000 * options.keyPurgeFreqInSecond;
  return {
    purge: condition && interval > 0 ? { condition, interval } : undefined,
    expiryInSeconds: options.keyExpiryInSecond,
  };
}

function expiryOf(groupings: readonly Grouping[]): Pick<Engine, 'deadline' | 'tick'> {
  return {
    deadline() {
      let soonest: number | undefined;
      for (const { deadline } of groupings)
        if (deadline !== undefined) soonest = Math.min(deadline, soonest ?? Infinity);
      return soonest;
    },
    tick(now) {
      for (const grouping of groupings) grouping.expire(now);
      return undefined;
    },
  };
}

/** An engine whose state is that of its groupings. `push` notes its causes, unless each row gives one. */
export function groupedEngine(
  groupings: readonly Grouping[],
  push: (batch: Batch, now: number, causes: Causes) => Batch | undefined,
): Engine {
  const causes = new Causes();
  return {
    push(batch, _port, now) {
      causes.note(batch.length);
      return push(batch, now, causes);
    },
    causes: causes.get,
    ...(groupings.some(({ expires }) => expires) && expiryOf(groupings)),
    commands: {
      warmup(batch: Batch, now: number) {
        if (batch.length > 0) push(batch, now, causes);
      },
    },
    size: () =>
      groupings
        .map((grouping) => grouping.size())
        .reduce((a, b) => ({ keys: a.keys + b.keys, stateBytes: a.stateBytes + b.stateBytes })),
    save: () => groupings.map((grouping) => grouping.save()),
    load: (saved) => groupings.forEach((grouping, i) => grouping.load((saved as SavedGrouping[])[i])),
  };
}
