/**
 * Rows in the order of a key: a weight-balanced tree (Nievergelt and Reingold, with the bounds that Hirai and Yamamoto
 * proved). Every step takes logarithmic time at worst, and the tree's form depends on nothing but its rows.
 *
 * Each node holds the size of its subtree and, if asked, the statistic of it. Both are always computed afresh from the
 * node's children, so a row that has been removed leaves no trace.
 *
 * The owner numbers the nodes from 1 and provides their memory. Node 0 stands for none: it is empty, and its first
 * child is the root, which therefore needs no special case.
 */
import { isText, type DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import { slots, type Slots } from '../../kernel/collections.js';
import type { Expr, Place, Term } from '../../kernel/expr.js';
import { cell, copy, I32, inVariables, struct, tuple, type Cell, type Shape } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';
import { isLess } from '../arithmetic/order.js';
import { copyOf, type Statistic } from '../statistics/statistic.js';

const [LEFT, RIGHT] = [0, 1];
/** A subtree may weigh this many times its sibling. Its weight is its size plus 1. */
const MOST_IMBALANCE = 3;
/** A heavy child's inner subtree rises in its place when it weighs this many times the outer one. */
const INNER_RATIO = 2;

export interface Ordering {
  readonly isDescending?: boolean;
  /** Of equal keys the oldest comes first, unless this is set. */
  readonly isLatestFirst?: boolean;
}

export interface Summary<State> {
  readonly statistic: Statistic<State>;
  /** Subtrees of more rows keep no statistic, which saves most of the work when only the first few rows are asked for. */
  readonly mostRows?: number;
}

export interface TreeNode<State> {
  readonly key: Cell;
  readonly children: Slots<Place>;
  readonly parent: Place;
  /** 0 while the node is not in the tree. */
  readonly size: Place;
  /** What the node's own row adds to the statistic. */
  readonly values: Cell[];
  readonly total: State;
}

/** A tree without a statistic takes no values. */
export function treeNode<State>(
  key: DataType,
  values: readonly Value[],
  summary?: Summary<State>,
): Shape<TreeNode<State>> {
  return struct({
    key: cell(key),
    children: slots(I32, 2),
    parent: I32,
    size: I32,
    values: tuple(values.map(({ type }) => cell(type))),
    total: summary?.statistic.shape ?? (struct({}) as Shape<State>),
  });
}

/** A way down from the root. */
export interface Cursor<State> {
  /** 0 once it has left the tree. */
  readonly node: Place;
  /** How many rows lie before the subtree that it is in. */
  readonly passed: Place;
  /** Its node, that node's place from 0, and how to go on to the later rows or to the earlier ones. */
  look(): { readonly node: TreeNode<State>; readonly place: Expr; readonly descend: (toLater: Expr) => void };
}

/** Keys are never null, and places count from 0. */
export class OrderTree<State = unknown> {
  constructor(
    readonly k: KernelBuilder,
    private readonly nodes: { at(index: Term): TreeNode<State> },
    private readonly ordering: Ordering,
    private readonly summary?: Summary<State>,
  ) {}

  get size(): Expr {
    return this.sizeOf(this.root);
  }

  /** The statistic of all rows, if there are no more than `mostRows`. */
  get total(): State {
    return this.nodes.at(this.root).total;
  }

  /** Whether key `a` comes strictly before key `b`. */
  precedes(a: Value, b: Value): Expr {
    const [lesser, greater] = this.ordering.isDescending ? [b, a] : [a, b];
    return isText(a.type) ? isLess(lesser, greater) : lesser.data.lt(greater.data);
  }

  insert(index: Expr, key: Value, values: readonly Value[]): void {
    const { k, nodes } = this;
    const [parent, side, next] = [k.variable(k.i32(0)), k.variable(k.i32(LEFT)), k.variable(this.root)];
    k.while(next.get, () => {
      const other = nodes.at(next.get()).key.get();
      parent.set(next.get());
      side.set(this.ordering.isLatestFirst ? this.precedes(other, key) : this.precedes(key, other).not());
      next.set(this.child(parent.get(), side.get()));
    });
    const node = nodes.at(index);
    node.key.set(key);
    node.values.forEach((own, i) => own.set(values[i]));
    for (const empty of [LEFT, RIGHT]) node.children.at(empty).set(0);
    this.link(parent.get(), side.get(), index);
    this.repair(index);
  }

  remove(index: Expr): void {
    const { k } = this;
    const [left, right] = [this.child(index, LEFT), this.child(index, RIGHT)];
    const lowestChanged = k.variable(this.parentOf(index));
    k.if(
      left.not().or(right.not()),
      () => this.replace(index, left.or(right)),
      () => {
        const heir = this.firstIn(right);
        lowestChanged.set(heir.eq(right).select(heir, this.parentOf(heir)));
        this.replace(heir, this.child(heir, RIGHT));
        for (const side of [LEFT, RIGHT]) this.link(heir, side, this.child(index, side));
        this.replace(index, heir);
      },
    );
    this.nodes.at(index).size.set(0);
    this.repair(lowestChanged.get());
  }

  cursor(): Cursor<State> {
    const { k } = this;
    const [current, passed] = [k.variable(this.root), k.variable(k.i32(0))];
    const look: Cursor<State>['look'] = () => {
      const node = this.nodes.at(current.get());
      const place = passed.get().add(this.sizeOf(node.children.at(LEFT).get()));
      const descend = (toLater: Expr): void => {
        passed.set(toLater.select(place.add(1), passed.get()));
        current.set(node.children.at(toLater).get());
      };
      return { node, place, descend };
    };
    return { node: current, passed, look };
  }

  /** The number of the node at a place, or 0 if there is no such place. */
  nodeAt(wanted: Term): Expr {
    const cursor = this.cursor();
    this.k.while(cursor.node.get, () => {
      const { place, descend } = cursor.look();
      this.k.breakIf(place.eq(wanted));
      descend(place.lt(wanted));
    });
    return cursor.node.get();
  }

  /** Null if there is no such place. */
  keyAt(place: Term): Value {
    return this.nodes.at(this.nodeAt(place)).key.get();
  }

  /** How many keys pass a test that holds for the first ones and for no others. */
  countWhile(holds: (key: Value) => Expr): Expr {
    const cursor = this.cursor();
    this.k.while(cursor.node.get, () => {
      const { node, descend } = cursor.look();
      descend(holds(node.key.get()));
    });
    return cursor.passed.get();
  }

  /** The statistic of the first `count` rows, which are no more than `mostRows`. */
  totalOfFirst(count: Term): State {
    const { k } = this;
    const { statistic } = this.summary!;
    const total = inVariables(k, statistic.shape);
    const cursor = this.cursor();
    k.while(cursor.node.get, () => {
      const { node, place, descend } = cursor.look();
      const isIncluded = place.lt(count);
      k.if(isIncluded, () => {
        statistic.merge(k, total, this.nodes.at(node.children.at(LEFT).get()).total);
        statistic.add(k, total, ownValues(node));
      });
      descend(isIncluded);
    });
    return total;
  }

  private get root(): Expr {
    return this.child(0, LEFT);
  }

  private child(index: Term, side: Term): Expr {
    return this.nodes.at(index).children.at(side).get();
  }

  private parentOf(index: Expr): Expr {
    return this.nodes.at(index).parent.get();
  }

  private sideOf(index: Expr): Expr {
    return this.child(this.parentOf(index), RIGHT).eq(index);
  }

  private sizeOf(index: Expr): Expr {
    return this.nodes.at(index).size.get();
  }

  private firstIn(subtree: Expr): Expr {
    const first = this.k.variable(subtree);
    const earlier = (): Expr => this.child(first.get(), LEFT);
    this.k.while(earlier, () => first.set(earlier()));
    return first.get();
  }

  private link(parent: Expr, side: Term, child: Expr): void {
    this.nodes.at(parent).children.at(side).set(child);
    this.nodes.at(child).parent.set(parent);
  }

  private replace(index: Expr, successor: Expr): void {
    this.link(this.parentOf(index), this.sideOf(index), successor);
  }

  /** Restores balance, sizes and statistics from a node up to the root. */
  private repair(start: Expr): void {
    const current = this.k.variable(start);
    this.k.while(current.get, () => {
      const top = this.balance(current.get());
      this.refresh(top);
      current.set(this.parentOf(top));
    });
  }

  /** Gives the node that is now at the top of this one's subtree. */
  private balance(index: Expr): Expr {
    const { k } = this;
    const weight = (subtree: Expr): Expr => this.sizeOf(subtree).add(1);
    const [left, right] = [LEFT, RIGHT].map((side) => weight(this.child(index, side)));
    const top = k.variable(index);
    k.if(left.gt(right.mul(MOST_IMBALANCE)).or(right.gt(left.mul(MOST_IMBALANCE))), () => {
      const side = right.gt(left);
      const heavy = this.child(index, side);
      const inner = this.child(heavy, side.not());
      const isDouble = weight(inner).ge(weight(this.child(heavy, side)).mul(INNER_RATIO));
      top.set(isDouble.select(inner, heavy));
      k.for(0, isDouble.add(1), () => this.rotateUp(top.get()));
    });
    return top.get();
  }

  /** Makes a node the parent of its parent. The node itself is still to be refreshed. */
  private rotateUp(index: Expr): void {
    const [parent, side] = [this.parentOf(index), this.sideOf(index)];
    this.replace(parent, index);
    this.link(parent, side, this.child(index, side.not()));
    this.link(index, side.not(), parent);
    this.refresh(parent);
  }

  private refresh(index: Expr): void {
    const { k, nodes, summary } = this;
    const node = nodes.at(index);
    const [left, right] = [LEFT, RIGHT].map((side) => nodes.at(node.children.at(side).get()));
    const size = left.size.get().add(right.size.get()).add(1);
    node.size.set(size);
    if (!summary) return;
    const { statistic, mostRows } = summary;
    k.if(mostRows === undefined ? k.i32(1) : size.le(mostRows), () => {
      const total = copyOf(k, statistic, left.total);
      statistic.add(k, total, ownValues(node));
      statistic.merge(k, total, right.total);
      copy(node.total, total);
    });
  }
}

function ownValues({ values }: TreeNode<unknown>): Value[] {
  return values.map((value) => value.get());
}
