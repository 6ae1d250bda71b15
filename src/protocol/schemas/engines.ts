import { z } from 'zod';
import { optionsOf } from '../../base/options.js';

const rule = z.record(z.string(), z.unknown());
const ruleKey = z.union([z.string(), z.number(), z.null()]);
const texts = z.union([z.string(), z.array(z.string())]);
const model = z.record(z.string(), z.unknown()).describe('A model, as in the file that saveModel writes');

export const rules = z
  .discriminatedUnion('type', [
    z.object({
      type: z.literal('ruleEngine'),
      ruleSets: z.array(z.object({ key: ruleKey, rules: z.array(z.string()) })),
      policy: z.enum(['shortcut', 'all']),
    }),
    z.object({ type: z.literal('sparseReactiveStateEngine'), metrics: z.array(rule) }),
    z.object({ type: z.literal('reactiveStatelessEngine'), metrics: z.array(rule) }),
    z.object({
      type: z.literal('narrowReactiveStateEngine'),
      metrics: z.array(z.object({ metricName: z.string(), metricCode: z.string() })),
    }),
    z.object({
      type: z.literal('predict'),
      model: z.object({ modelName: z.string(), xColNames: z.array(z.string()), checksum: z.string() }),
    }),
  ])
  .meta({ id: 'Rules' });

export const currentModel = z.object({ model });

/** Each is the catalog's function of that name. */
export const engineCommand = z
  .discriminatedUnion('command', [
    optionsOf({ command: z.literal('updateRule'), key: ruleKey, rules: texts, add: z.boolean().default(false) }),
    optionsOf({ command: z.literal('deleteRule'), key: ruleKey }),
    optionsOf({ command: z.literal('addSparseReactiveMetrics'), metrics: z.array(rule) }),
    optionsOf({ command: z.literal('deleteSparseReactiveMetric'), outputMetricKey: texts }),
    optionsOf({ command: z.literal('addStatelessMetrics'), metrics: z.array(rule) }),
    optionsOf({ command: z.literal('deleteStatelessMetrics'), outputMetricKey: texts }),
    optionsOf({ command: z.literal('addReactiveMetrics'), metricNames: texts, metrics: texts }),
    optionsOf({ command: z.literal('updateModel'), model }),
    optionsOf({ command: z.literal('stopTimerEngine') }),
    optionsOf({ command: z.literal('resumeTimerEngine') }),
  ])
  .meta({ id: 'EngineCommand' });

export const commandResult = z.object({
  found: z.boolean().optional().describe('Of a command that deletes: whether all that it names was there'),
});
