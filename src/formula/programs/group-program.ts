/** Formulas over whole groups of rows that are all at hand: a cross-section, or the windows of a join. */
import { takeColumn } from '../../data/column-rows.js';
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import type { Heap } from '../../kernel/memory/heap.js';
import { columnNode, findNodes, rewrite, type AggregateNode, type Node, type SetNode } from '../node.js';
import { GroupAggregates } from './group-aggregates.js';
import { RowProgram } from './row-program.js';

/** The aggregates and set functions that hold no other, whose results become further columns. */
interface Stage {
  readonly aggregates: GroupAggregates | undefined;
  readonly sets: readonly { readonly node: SetNode; readonly inputs: RowProgram }[];
}

/** A stage's result. An aggregate's has one value a group. */
interface Derived {
  readonly column: Column;
  readonly isPerGroup: boolean;
}

/** Aggregates and set functions may nest, as in `rank(x - avg(x))`. State functions have no place here. */
export class GroupProgram {
  private readonly stages: Stage[] = [];
  private readonly last: RowProgram;

  /** `width` is the number of columns that the nodes were bound to. */
  constructor(
    heap: Heap,
    nodes: readonly Node[],
    private readonly width: number,
  ) {
    let rest = nodes;
    for (let next = width; wholeSetNodes(rest).length > 0;) {
      const innermost = wholeSetNodes(rest).filter(({ inputs }) => wholeSetNodes(inputs).length === 0);
      const aggregates = innermost.filter((node) => node.kind === 'aggregate');
      const sets = innermost.filter((node) => node.kind === 'set');
      this.stages.push({
        aggregates: aggregates.length > 0 ? new GroupAggregates(heap, aggregates) : undefined,
        sets: sets.map((node) => ({ node, inputs: new RowProgram(heap, node.inputs) })),
      });
      const columns = new Map<Node, Node>(innermost.map((node) => [node, columnNode(next++, node)]));
      rest = rewrite(rest, (node) => columns.get(node));
    }
    this.last = new RowProgram(heap, rest);
  }

  /** One value a row. Group `g` is the rows from `bounds[g]` up to `bounds[g + 1]`, and `bounds[0]` is 0. */
  perRow(columns: readonly Column[], bounds: ArrayLike<number>): Column[] {
    const derived = this.runStages(columns, bounds);
    return this.last.run(this.rowColumns(columns, derived, bounds), bounds[bounds.length - 1]);
  }

  /** One value a group. A column that is read outside every aggregate comes from `groupColumns`, at its position. */
  perGroup(columns: readonly Column[], bounds: ArrayLike<number>, groupColumns: readonly Column[] = []): Column[] {
    const derived = this.runStages(columns, bounds).map(({ column }) => column);
    return this.last.run([...this.padded(groupColumns), ...derived], bounds.length - 1);
  }

  private runStages(given: readonly Column[], bounds: ArrayLike<number>): Derived[] {
    const derived: Derived[] = [];
    for (const { aggregates, sets } of this.stages) {
      const columns = this.rowColumns(given, derived, bounds);
      for (const column of aggregates?.run(columns, bounds) ?? []) derived.push({ column, isPerGroup: true });
      for (const { node, inputs } of sets) {
        const column = computeSets(node, inputs.run(columns, bounds[bounds.length - 1]), bounds);
        derived.push({ column, isPerGroup: false });
      }
    }
    return derived;
  }

  private rowColumns(given: readonly Column[], derived: readonly Derived[], bounds: ArrayLike<number>): Column[] {
    const groups = new Int32Array(derived.length > 0 ? bounds[bounds.length - 1] : 0);
    for (let group = 1; groups.length > 0 && group < bounds.length - 1; group++)
      groups.fill(group, bounds[group], bounds[group + 1]);
    return [
      ...this.padded(given),
      ...derived.map(({ column, isPerGroup }) => (isPerGroup ? takeColumn(column, groups) : column)),
    ];
  }

  private padded(columns: readonly Column[]): Column[] {
    return Array.from({ length: this.width }, (_, index) => columns[index]);
  }
}

/** The aggregates first. */
function wholeSetNodes(nodes: readonly Node[]): (AggregateNode | SetNode)[] {
  return [...findNodes(nodes, 'aggregate'), ...findNodes(nodes, 'set')];
}

/** The values of a set function, where group `g` is the rows from `bounds[g]` up to `bounds[g + 1]`. */
export function computeSets({ type, compute }: SetNode, inputs: readonly Column[], bounds: ArrayLike<number>): Column {
  const scalars = inputs.map(scalarsOf);
  const groups = Array.from({ length: bounds.length - 1 }, (_, group) =>
    compute(...scalars.map((values) => values.slice(bounds[group], bounds[group + 1]))),
  );
  return columnOf(type, groups.flat());
}
