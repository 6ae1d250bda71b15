/** The metrics of a window engine: formulas over aggregates, whose rows arrive over time. */
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import { isArray, type Scalar } from '../../data/types.js';
import type { Heap } from '../../kernel/memory/heap.js';
import { columnNode, findNodes, forbid, rewrite, type AggregateNode, type ColumnNode, type Node } from '../node.js';
import { asArray } from '../statistics/collection.js';
import { formulaError } from '../syntax/origin.js';
import { Accumulators } from './accumulators.js';
import { GroupProgram } from './group-program.js';
import { RowProgram } from './row-program.js';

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

/** Accumulators whose results are the metrics. The nodes have passed `checkWindowMetrics`. */
export class WindowProgram extends Accumulators {
  private readonly finish: (aggregated: Column[], length: number) => Column[];
  private emitted = 0;

  constructor(heap: Heap, nodes: readonly Node[]) {
    const { aggregates, outer } = splitAggregates(nodes, 0);
    // A set function needs the window's rows themselves, so those are what is accumulated.
    const needsRows = findNodes(nodes, 'set').length > 0;
    const kept = needsRows ? keptColumns(nodes) : [];
    super(heap, needsRows ? kept.map(collector) : aggregates);
    if (needsRows) {
      const program = new GroupProgram(heap, nodes, 1 + Math.max(...kept.map(({ index }) => index)));
      this.finish = (arrays) => overRows(program, kept, arrays);
    } else {
      const program = new RowProgram(heap, outer);
      this.finish = (aggregated, length) => program.run(aggregated, length);
    }
  }

  override emit(id: number): void {
    this.emitted++;
    super.emit(id);
  }

  override take(): Column[] {
    const length = this.emitted;
    this.emitted = 0;
    return this.finish(super.take(), length);
  }
}

/** Each column that is read, once. Without any, a constant counts the rows. */
function keptColumns(nodes: readonly Node[]): ColumnNode[] {
  const columns = [...new Map(findNodes(nodes, 'column').map((column) => [column.index, column])).values()];
  return columns.length > 0 ? columns : [columnNode(-1, { type: 'INT', origin: nodes[0].origin })];
}

function collector(column: ColumnNode): AggregateNode {
  const { origin, type } = column;
  const input: Node = column.index < 0 ? { kind: 'constant', type, value: 0, origin } : column;
  const aggregate = asArray(type);
  return {
    kind: 'aggregate',
    name: 'toArray',
    label: 'toArray',
    type: aggregate.type,
    inputs: [input],
    aggregate,
    origin,
  };
}

function overRows(program: GroupProgram, kept: readonly ColumnNode[], arrays: readonly Column[]): Column[] {
  const windows = arrays.map((column) => scalarsOf(column) as Scalar[][]);
  const bounds = [0];
  for (const rows of windows[0]) bounds.push(bounds.at(-1)! + rows.length);
  const columns: Column[] = [];
  kept.forEach(({ index, type }, i) => (columns[index] = columnOf(type, windows[i].flat())));
  return program.perGroup(columns, bounds);
}
