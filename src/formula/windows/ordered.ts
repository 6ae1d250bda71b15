/** Windows that keep their rows in the order of a key. A row whose key is null is in no tree. */
import { slots, vector } from '../../kernel/collections.js';
import type { Expr } from '../../kernel/expr.js';
import { cell, I32, struct } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';
import { spell, type StepContext } from '../node.js';
import { copyOf, type Statistic } from '../statistics/statistic.js';
import { OrderTree, treeNode, type Ordering, type Summary } from './order-tree.js';

export interface OrderedWindow<State> {
  readonly tree: OrderTree<State>;
  /** How many rows the window has, those with a null key included. */
  readonly rows: Expr;
}

/** Adds the row, and gives the last `length` rows in order. Each place of the window has its own node. */
export function slideInOrder<State>(
  context: StepContext,
  [key, ...values]: readonly Value[],
  length: number,
  ordering: Ordering = {},
  summary?: Summary<State>,
): OrderedWindow<State> {
  const name = spell([length, ordering, summary?.statistic.name, summary?.mostRows]);
  return context.shared(`ordered ${name}`, [key, ...values], () => {
    const { k } = context;
    const { newest, rows, nodes } = context.state(
      struct({ newest: I32, rows: I32, nodes: slots(treeNode(key.type, values, summary), length + 1) }),
    );
    const tree = new OrderTree(k, nodes, ordering, summary);
    const index = newest.get().eq(length).select(1, newest.get().add(1));
    newest.set(index);
    rows.set(rows.get().max(index));
    k.if(nodes.reach(index).size.get(), () => tree.remove(index));
    k.if(key.isValid, () => tree.insert(index, key, values));
    return { tree, rows: rows.get() };
  });
}

export const TIES_METHODS = ['oldest', 'latest', 'all'] as const;

/** Which rows a TopN function keeps. */
export interface Selection {
  readonly top: number;
  readonly isAscending: boolean;
  /** Of the rows with an equal key that straddle the cut. */
  readonly ties: (typeof TIES_METHODS)[number];
}

function orderingOf({ isAscending, ties }: Selection): Ordering {
  return { isDescending: !isAscending, isLatestFirst: ties === 'latest' };
}

/** Adds the row, and gives the statistic of those that are selected from the last `length`. The key comes first. */
export function slideTop<State>(
  context: StepContext,
  statistic: Statistic<State>,
  inputs: readonly Value[],
  length: number,
  selection: Selection,
): State {
  return context.shared(`moving top ${spell([length, selection])} ${statistic.name}`, inputs, () => {
    const { top, ties } = selection;
    const summary = { statistic, mostRows: ties === 'all' ? undefined : top };
    const { tree } = slideInOrder(context, inputs, length, orderingOf(selection), summary);
    if (ties !== 'all') return tree.totalOfFirst(top);
    const cut = tree.keyAt(tree.size.min(top).sub(1));
    return tree.totalOfFirst(tree.countWhile((key) => tree.precedes(cut, key).not()));
  });
}

/** The same for all rows so far. A row that falls behind the cut can never return, so only selected rows are kept. */
export function cumulateTop<State>(
  context: StepContext,
  statistic: Statistic<State>,
  [key, ...values]: readonly Value[],
  selection: Selection,
): State {
  return context.shared(`cumulative top ${spell(selection)} ${statistic.name}`, [key, ...values], () => {
    const { k } = context;
    const { top, ties } = selection;
    // `cut` is the key at the last of the top places, once that is taken: most rows need only be compared with it.
    // Nodes that have left the tree are chained through `parent`, from `firstFree`.
    const { cut, firstFree, nodes } = context.state(
      struct({ cut: cell(key.type), firstFree: I32, nodes: vector(treeNode(key.type, values, { statistic })) }),
    );
    const tree = new OrderTree(k, nodes, orderingOf(selection), { statistic });
    const takeNode = (): Expr => {
      const index = firstFree.get().select(firstFree.get(), tree.size.add(1));
      nodes.reserve(index.add(1), ties === 'all' ? undefined : top + 2);
      firstFree.set(nodes.at(index).parent.get());
      return index;
    };
    const dropLast = (): void => {
      const last = tree.nodeAt(tree.size.sub(1));
      if (ties === 'all') k.breakIf(tree.precedes(cut.get(), nodes.at(last).key.get()).not());
      tree.remove(last);
      nodes.at(last).parent.set(firstFree.get());
      firstFree.set(last);
    };

    nodes.reserve(1);
    const bar = cut.get();
    const makesCut = ties === 'oldest' ? tree.precedes(key, bar) : tree.precedes(bar, key).not();
    k.if(key.isValid.and(bar.isNull.or(makesCut)), () => {
      tree.insert(takeNode(), key, values);
      cut.set(tree.keyAt(top - 1));
      k.while(() => tree.size.gt(top), dropLast);
    });
    return copyOf(k, statistic, tree.total);
  });
}
