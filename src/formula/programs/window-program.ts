/** The metrics of a window engine: formulas over aggregates, whose rows arrive over time. */
import { columnOf, scalarAt, type Column } from '../../data/column.js';
import { isArray, type Scalar } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import { Heap } from '../../kernel/memory/heap.js';
import type { Value } from '../../kernel/value.js';
import { columnNode, findNodes, forbid, rewrite } from '../node.js';
import type { AggregateNode, Node } from '../node.js';
import { overValues } from '../statistics/collection.js';
import { formulaError } from '../syntax/origin.js';
import { Accumulator, statelessWriter, type Totals } from './accumulators.js';
import { GroupProgram } from './group-program.js';

/** Refuses what no aggregate can hold: another aggregate, or a state function. */
export function checkAggregates(nodes: readonly Node[]): void {
  const inputs = findNodes(nodes, 'aggregate').flatMap((node) => node.inputs);
  forbid(inputs, ['aggregate', 'state'], 'and cannot stand inside an aggregate');
  const [loose] = findNodes(nodes, 'set', 'aggregate');
  if (loose)
    throw formulaError(loose.origin, `${loose.name} must stand inside an aggregate here, as in toArray(rank(x))`);
  const array = findNodes(nodes, 'set').length > 0 && findNodes(inputs, 'column').find(({ type }) => isArray(type));
  if (array) throw formulaError(array.origin, 'an array column cannot be aggregated in an engine that also ranks');
}

/** Refuses metrics that are not made of aggregates and constants. */
export function checkWindowMetrics(nodes: readonly Node[]): void {
  checkAggregates(nodes);
  forbid(nodes, ['state'], 'and a window has no earlier rows. Put a reactiveStateEngine before or after this engine');
  const [bare] = findNodes(nodes, 'column', 'aggregate');
  if (bare) throw formulaError(bare.origin, 'a column must stand inside an aggregate here, as in last(x)');
}

/** Takes the outermost aggregates out. In `outer`, aggregate `i` is read as column `firstIndex + i`. */
export function splitAggregates(
  nodes: readonly Node[],
  firstIndex: number,
): { aggregates: AggregateNode[]; outer: Node[] } {
  const aggregates: AggregateNode[] = [];
  const outer = rewrite(nodes, (node) =>
    node.kind === 'aggregate' ? columnNode(firstIndex + aggregates.push(node) - 1, node) : undefined,
  );
  return { aggregates, outer };
}

/** An accumulator whose results are the metrics. The nodes have passed `checkWindowMetrics`. */
export class WindowProgram extends Accumulator {
  private readonly outer: readonly Node[];

  constructor(nodes: readonly Node[]) {
    const { aggregates, outer } = splitAggregates(nodes, 0);
    let heap: Heap | undefined;
    const ranks = (node: Node): boolean => findNodes([node], 'set').length > 0;
    super(aggregates.map((node) => (ranks(node) ? overRows(node, (heap ??= new Heap())) : node)));
    this.outer = outer;
  }

  override results(k: KernelBuilder, totals: Totals): Value[] {
    const aggregates = super.results(k, totals);
    const writer = statelessWriter(k, ({ index }) => aggregates[index]);
    return this.outer.map((node) => writer.evaluate(node));
  }
}

/**
 * A set function needs the window's rows themselves, so those are what is accumulated. The aggregate is then computed
 * in the middle of the engine's kernel, and therefore in another heap.
 */
function overRows(node: AggregateNode, heap: Heap): AggregateNode {
  const read = [...new Map(findNodes([node], 'column').map((column) => [column.index, column])).values()];
  // Without any column, a constant counts the rows.
  const inputs: Node[] = read.length > 0 ? read : [{ kind: 'constant', type: 'INT', value: 0, origin: node.origin }];
  const program = new GroupProgram(heap, [node], 1 + Math.max(-1, ...read.map(({ index }) => index)));
  const compute = (...values: Scalar[][]): Scalar => {
    const columns: Column[] = [];
    read.forEach(({ index, type }, i) => (columns[index] = columnOf(type, values[i])));
    return scalarAt(program.perGroup(columns, [0, values[0].length])[0], 0);
  };
  const types = inputs.map(({ type }) => type);
  return { ...node, inputs, aggregate: overValues(types, node.type, compute) };
}
