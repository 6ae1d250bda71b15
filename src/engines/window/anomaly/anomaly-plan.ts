import { z } from 'zod';
import { optionsOf, requireOption } from '../../../base/options.js';
import { codedColumn, type Column, type Dictionary, type FixedColumn } from '../../../data/column.js';
import { checkFields, type Fields } from '../../../data/schema.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindCondition, metricsOption } from '../../../formula/metrics.js';
import { findNodes, forbid, type Node } from '../../../formula/node.js';
import { checkAggregates, splitAggregates } from '../../../formula/programs/window-program.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { formulaError } from '../../../formula/syntax/origin.js';
import { columnsOption, selectKeys } from '../../common/columns.js';
import { keyExpiryOption } from '../../common/key-expiry.js';
import { spanOption } from '../../common/spans.js';
import type { LoopPlan } from '../loop/loop-engine.js';
import { planTime } from '../shared/arrivals.js';
import { count, positiveCount, requireMultiple, textsOption } from '../shared/options.js';

export const anomalyOptions = optionsOf({
  metrics: metricsOption,
  timeColumn: z.string(),
  keyColumn: columnsOption.optional(),
  windowSize: positiveCount.optional(),
  step: positiveCount.optional(),
  garbageSize: count.default(2000),
  roundTime: z.boolean().default(true),
  anomalyDescription: textsOption.optional(),
  maxTimeJump: spanOption.optional(),
  keyExpiryInSecond: keyExpiryOption,
});

type Options = z.output<typeof anomalyOptions>;

export interface Condition {
  /** Its position in `metrics`. */
  readonly type: number;
  /** It reads the input's columns, and after them the aggregates. */
  readonly node: Node;
  readonly hasAggregate: boolean;
}

export interface AnomalyPlan extends LoopPlan {
  readonly options: Options;
  /** The number of input columns. */
  readonly width: number;
  readonly aggregates: readonly Node[];
  /** Tested on every row. */
  readonly ofRows: readonly Condition[];
  /** Tested when a window closes. */
  readonly ofWindows: readonly Condition[];
}

const ALERT_FIELDS: Fields = [
  { name: 'type', type: 'INT' },
  { name: 'metric', type: 'STRING' },
];

const NAME_CLASH_REMEDY = 'The engine outputs "type" and "metric" itself, so rename the column before it.';

export function planAnomalies(options: Options, input: Fields, functions: FunctionRegistry): AnomalyPlan {
  const { metrics, windowSize, step } = options;
  const time = planTime(input, options);
  const key = selectKeys(input, 'keyColumn', options.keyColumn);
  const nodes = metrics.map(({ formula }) => bindCondition(formula, scopeOf(input), functions));
  checkConditions(nodes);
  const { aggregates, outer } = splitAggregates(nodes, input.length);
  if (aggregates.length > 0) {
    requireOption(windowSize && step, 'options windowSize and step are required, since a condition has an aggregate');
    requireMultiple(windowSize, step);
  }
  const descriptions = options.anomalyDescription ?? metrics.map(({ name, formula }) => name ?? formula);
  requireOption(
    descriptions.length === metrics.length,
    `option anomalyDescription has ${descriptions.length} texts, and needs one for each of the ${metrics.length} conditions`,
  );
  const conditions = outer.map((node, type) => ({ type, node, hasAggregate: has(nodes[type], 'aggregate') }));
  const readsRow = ({ type, hasAggregate }: Condition): boolean =>
    !hasAggregate || has(nodes[type], 'column') || has(nodes[type], 'state');
  return {
    ...{ time, key, options, aggregates, width: input.length },
    fields: checkFields([time.field, ...key.fields, ...ALERT_FIELDS], NAME_CLASH_REMEDY),
    takesEarlierRows: aggregates.length === 0,
    results: ['INT'],
    present: withDescriptions({ values: descriptions, isShared: true }),
    ofRows: conditions.filter(readsRow),
    ofWindows: conditions.filter((condition) => !readsRow(condition)),
  };
}

function withDescriptions(descriptions: Dictionary): (results: Column[]) => Column[] {
  // An empty text is null.
  const codeOf = (type: number): number => (descriptions.values[type] ? type : -1);
  return ([types]) => [
    types,
    codedColumn('STRING', ((types as FixedColumn).values as Int32Array).map(codeOf), descriptions),
  ];
}

/** Outside every aggregate. */
function has(node: Node, kind: Node['kind']): boolean {
  return findNodes([node], kind, 'aggregate').length > 0;
}

function checkConditions(nodes: readonly Node[]): void {
  checkAggregates(nodes);
  const stateFunctions = findNodes(nodes, 'state');
  forbid(stateFunctions, ['aggregate'], 'and cannot stand inside a state function');
  const refused = stateFunctions.find(({ name }) => name === 'linearTimeTrend' || name === 'iterate');
  if (!refused) return;
  throw formulaError(
    refused.origin,
    `${refused.name} cannot stand in a condition. Compute it in a reactiveStateEngine first`,
  );
}
