/** The metrics of the window and nearest joins, in which a left column is one value and a right column a window's. */
import { arrayOf, elementOf, isArray } from '../../../data/types.js';
import type { MetricEntry } from '../../../formula/metrics.js';
import { findNodes, type ColumnNode, type Node } from '../../../formula/node.js';
import { checkAggregates } from '../../../formula/programs/window-program.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { formulaError } from '../../../formula/syntax/origin.js';
import { bindJoinMetrics, nodesOf, type OutputColumn } from '../output-columns.js';
import { RIGHT, type Sides } from '../sides.js';

/** The right column that the node reads outside every aggregate, which gives it one value a window row. */
export function looseRightColumn(node: Node, sides: Sides): ColumnNode | undefined {
  return findNodes([node], 'column', 'aggregate').find(({ index }) => index >= sides[RIGHT].offset);
}

export function bindWindowMetrics(
  entries: readonly MetricEntry[],
  sides: Sides,
  functions: FunctionRegistry,
): ReturnType<typeof bindJoinMetrics> {
  const metrics = bindJoinMetrics(entries, sides, functions);
  checkAggregates(nodesOf(metrics));
  for (const { name, inputs, origin } of findNodes(nodesOf(metrics), 'aggregate')) {
    if (findNodes(inputs, 'column').some(({ index }) => index >= sides[RIGHT].offset)) continue;
    const hint = 'A name that both sides have means the left one: write right.x';
    throw formulaError(origin, `${name} reads no right column, so it has no window to aggregate. ${hint}`);
  }
  return metrics;
}

/** In a gap window the values of a metric that has one a window row make an array, and it is declared as that. */
export function bindGapMetrics(
  entries: readonly MetricEntry[],
  sides: Sides,
  functions: FunctionRegistry,
): OutputColumn[] {
  const undeclared = entries.map(({ formula, name }) => ({ formula, name }));
  const ofElements = [...entries];
  for (const { node, entry } of bindWindowMetrics(undeclared, sides, functions)) {
    const loose = looseRightColumn(node, sides);
    if (!loose) continue;
    const { type } = entries[entry];
    const rule = 'in a gap window a right column outside an aggregate gives an array';
    if (isArray(node.type))
      throw formulaError(loose.origin, `${rule}, and arrays do not nest. Aggregate it, as in last(x)`);
    if (type && !isArray(type)) throw formulaError(loose.origin, `${rule}. Declare ${arrayOf(node.type)}, not ${type}`);
    ofElements[entry] = { ...entries[entry], type: type && elementOf(type) };
  }
  return bindWindowMetrics(ofElements, sides, functions).map((metric) =>
    looseRightColumn(metric.node, sides) ? { ...metric, type: arrayOf(metric.type as never) } : metric,
  );
}
