/** Formulas that read both earlier and later rows of a key, over keys whose rows are all at hand. */
import type { Column } from '../../../data/column.js';
import { columnNode, findNodes, rewrite, type Node, type SetNode } from '../../../formula/node.js';
import { computeSets } from '../../../formula/programs/group-program.js';
import { RowProgram } from '../../../formula/programs/row-program.js';
import type { Heap } from '../../../kernel/memory/heap.js';

const NO_SLOTS = new Int32Array(0);

/** Each look ahead becomes a further column, innermost first, so it and a state function nest in either order. */
export class LookAheadProgram {
  private readonly stages: { readonly node: SetNode; readonly inputs: RowProgram }[] = [];
  private readonly last: RowProgram;

  /** `width` is the number of columns that the nodes were bound to. */
  constructor(heap: Heap, nodes: readonly Node[], width: number) {
    let rest = nodes;
    for (let inner = innermostSets(rest); inner.length > 0; inner = innermostSets(rest)) {
      const columns = new Map<Node, Node>(
        inner.map((node, i) => [node, columnNode(width + this.stages.length + i, node)]),
      );
      for (const node of inner) this.stages.push({ node, inputs: new RowProgram(heap, node.inputs) });
      rest = rewrite(rest, (node) => columns.get(node));
    }
    this.last = new RowProgram(heap, rest);
  }

  /** Key `k` has the rows from `bounds[k]` up to `bounds[k + 1]`. No state outlasts the call. */
  run(given: readonly Column[], bounds: Int32Array): Column[] {
    const slots = new Int32Array(bounds[bounds.length - 1]);
    for (let key = 1; key < bounds.length - 1; key++) slots.fill(key, bounds[key], bounds[key + 1]);
    const columns = [...given];
    const runAfresh = (program: RowProgram): Column[] => {
      const results = program.run(columns, slots.length, slots);
      program.state?.compact(NO_SLOTS, 0);
      return results;
    };
    for (const { node, inputs } of this.stages) columns.push(computeSets(node, runAfresh(inputs), bounds));
    return runAfresh(this.last);
  }
}

function innermostSets(nodes: readonly Node[]): SetNode[] {
  return findNodes(nodes, 'set').filter(({ inputs }) => findNodes(inputs, 'set').length === 0);
}
