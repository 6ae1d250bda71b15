import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { optionsOf, requireOption } from '../../../base/options.js';
import type { Fields } from '../../../data/schema.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindCondition, bindMetrics, metricsOption, outputFields } from '../../../formula/metrics.js';
import { columnsRead, findNodes, forbid, type Node } from '../../../formula/node.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { columnsOption, selectKeys, type Selection } from '../../common/columns.js';
import { keyExpiryOption } from '../../common/key-expiry.js';
import { positiveSpanOf, spanOption } from '../../common/spans.js';
import { TimeAxis } from '../../common/ticks.js';
import { planTime } from '../shared/arrivals.js';
import type { KeyedPlan } from '../shared/keyed-engine.js';
import { positiveCount } from '../shared/options.js';

export const crossSectionOptions = optionsOf({
  metrics: metricsOption,
  keyColumn: columnsOption,
  triggeringPattern: z.enum(['perBatch', 'perRow', 'interval', 'dataInterval', 'keyCount']).default('perBatch'),
  triggeringInterval: z
    .union([positiveCount, z.tuple([positiveCount, z.union([positiveCount, z.string()])])])
    .default(1000),
  useSystemTime: z.boolean().default(true),
  timeColumn: z.string().optional(),
  lastBatchOnly: z.boolean().default(false),
  contextByColumn: columnsOption.optional(),
  roundTime: z.boolean().default(true),
  keyFilter: z.string().optional(),
  maxTimeJump: spanOption.optional(),
  keyExpiryInSecond: keyExpiryOption,
});

type Options = z.output<typeof crossSectionOptions>;

/** When the rows of a newer time are held back no longer. */
export interface Hold {
  readonly mostKeys: number;
  readonly mostMillis: number;
}

export interface CrossSectionPlan extends KeyedPlan {
  readonly options: Options;
  readonly input: Fields;
  readonly metrics: readonly Node[];
  /** Whether a group gives a row for each of its rows, and not just one. */
  readonly isPerRow: boolean;
  readonly filter: Node | undefined;
  readonly context: Selection;
  /** The input columns that the table keeps. */
  readonly stored: readonly number[];
  /** Milliseconds, ticks or keys, by the pattern. */
  readonly interval: number;
  readonly hold: Hold | undefined;
}

export function planCrossSection(options: Options, input: Fields, functions: FunctionRegistry): CrossSectionPlan {
  const { triggeringPattern: pattern, triggeringInterval, keyFilter } = options;
  const readsTime = pattern === 'keyCount' || pattern === 'dataInterval';
  requireOption(!readsTime || !options.useSystemTime, `triggeringPattern ${show(pattern)} needs useSystemTime: false`);
  requireOption(
    !options.lastBatchOnly || pattern === 'keyCount',
    'option lastBatchOnly needs triggeringPattern "keyCount"',
  );
  const time = planTime(input, options);
  const key = selectKeys(input, 'keyColumn', options.keyColumn);
  requireOption(key.fields.length > 0, 'option keyColumn needs at least one column');
  const context = selectKeys(input, 'contextByColumn', options.contextByColumn);
  const bound = bindMetrics(options.metrics, scopeOf(input), functions);
  const metrics = bound.map(({ node }) => node);
  const filter = keyFilter === undefined ? undefined : bindCondition(keyFilter, scopeOf(input), functions);
  const nodes = filter ? [...metrics, filter] : metrics;
  forbid(nodes, ['state'], 'and a cross-section has no earlier rows. Put a reactiveStateEngine before this engine');
  return {
    ...{ time, key, options, input, metrics, filter, context },
    fields: outputFields([time.field], context.fields, bound),
    isPerRow: findNodes(metrics, 'column', 'aggregate').length + findNodes(metrics, 'set', 'aggregate').length > 0,
    stored: [...new Set([...columnsRead(nodes), ...context.indexes])],
    interval: Array.isArray(triggeringInterval) ? triggeringInterval[0] : triggeringInterval,
    hold: planHold(options),
  };
}

function planHold({ triggeringPattern, triggeringInterval }: Options): Hold | undefined {
  if (!Array.isArray(triggeringInterval)) return undefined;
  requireOption(triggeringPattern === 'keyCount', 'option triggeringInterval is a pair only for "keyCount"');
  const [keyCount, limit] = triggeringInterval;
  if (typeof limit === 'number') {
    requireOption(limit < keyCount, 'option triggeringInterval: the second count must be less than the first');
    return { mostKeys: limit, mostMillis: Infinity };
  }
  const mostMillis = positiveSpanOf(new TimeAxis('TIMESTAMP'), 'triggeringInterval', limit) as number;
  return { mostKeys: Infinity, mostMillis };
}
