/** The columns that a join gives: what each is called, and which formula makes it. */
import type { Field, Fields } from '../../data/schema.js';
import { bindMetrics, outputFields, type MetricEntry } from '../../formula/metrics.js';
import { columnNode, forbid, type Node } from '../../formula/node.js';
import type { FunctionRegistry } from '../../formula/registry.js';
import { joinScope, RIGHT, type Side, type Sides } from './sides.js';

export interface OutputColumn extends Field {
  readonly node: Node;
  /** Goes before the name if another column has that. */
  readonly prefix?: string;
}

/** The column at that index, as it is. */
export function copied(index: number, { name, type }: Field): OutputColumn {
  return { name, type, node: columnNode(index, { type, origin: { formula: name, position: 0 } }) };
}

export function copiedFrom(side: Side, position: number): OutputColumn {
  return copied(side.offset + position, side.field(position));
}

/** The metrics, with aggregates allowed. */
export function bindJoinMetrics(
  entries: readonly MetricEntry[],
  sides: Sides,
  functions: FunctionRegistry,
): (OutputColumn & { readonly entry: number })[] {
  const metrics = bindMetrics(entries, joinScope(sides), functions);
  forbid(nodesOf(metrics), ['state'], 'which a join cannot hold. Put a reactiveStateEngine after the join');
  const right = sides[RIGHT];
  return metrics.map((metric) => {
    const isPlainRight = !metric.isNamed && metric.node.kind === 'column' && metric.node.index >= right.offset;
    return isPlainRight ? { ...metric, prefix: right.name } : metric;
  });
}

/** The metrics of a join that pairs single rows. */
export function bindPairMetrics(
  entries: readonly MetricEntry[],
  sides: Sides,
  functions: FunctionRegistry,
): OutputColumn[] {
  const metrics = bindJoinMetrics(entries, sides, functions);
  const reason = 'and this join pairs single rows. Use a windowJoinEngine or nearestJoinEngine';
  forbid(nodesOf(metrics), ['aggregate', 'set'], reason);
  return metrics;
}

export function nodesOf(columns: readonly OutputColumn[]): Node[] {
  return columns.map(({ node }) => node);
}

export function fieldsOf(columns: readonly OutputColumn[]): Fields {
  const taken = new Set(columns.filter(({ prefix }) => prefix === undefined).map(({ name }) => name.toLowerCase()));
  const named = columns.map((column) => {
    const { prefix, type } = column;
    const name =
      prefix !== undefined && taken.has(column.name.toLowerCase()) ? `${prefix}_${column.name}` : column.name;
    taken.add(name.toLowerCase());
    return { name, type };
  });
  return outputFields(named);
}
