/** Absolute deviations of the keys of an ascending tree, each in logarithmic time. An empty tree gives NaN. */
import type { Expr, Place } from '../../kernel/expr.js';
import { F64, inVariables, struct } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';
import type { OrderTree } from '../windows/order-tree.js';
import type { Statistic } from './statistic.js';

/** `excess` sums the values' distances from the first. Taken in rising order, its terms never cancel. */
export interface Excess {
  readonly count: Place;
  readonly first: Place;
  readonly excess: Place;
}

export const EXCESS: Statistic<Excess> = {
  name: 'excess',
  shape: struct({ count: F64, first: F64, excess: F64 }),
  add(k, state, [x]) {
    const single = inVariables(k, EXCESS.shape);
    single.count.set(x.isValid.toF64());
    single.first.set(x.data.toF64());
    EXCESS.merge(k, state, single);
  },
  merge(k, { count, first, excess }, later) {
    k.if(later.count.get().gt(0), () => {
      first.set(count.get().eq(0).select(later.first.get(), first.get()));
      excess.increase(later.first.get().sub(first.get()).mul(later.count.get()).add(later.excess.get()));
      count.increase(later.count.get());
    });
  },
};

/** The deviations below the mean add up to as much as those above it, so the lower ones are enough. */
export function meanDeviation(tree: OrderTree<Excess>): Expr {
  const { count, first, excess } = tree.total;
  const [least, meanExcess] = [first.get(), excess.get().div(count.get())];
  const lower = tree.totalOfFirst(tree.countWhile((key) => key.data.toF64().sub(least).lt(meanExcess)));
  return lower.count.get().mul(meanExcess).sub(lower.excess.get()).mul(2).div(count.get());
}

/** The keys nearest to the median are neighbours, so the middle deviations lie at the ends of one stretch. */
export function medianDeviation(tree: OrderTree): Expr {
  const { size } = tree;
  const [low, high] = [size.sub(1), size].map((place) => tree.keyAt(place.shr(1)).toF64());
  // The median itself may not be a double.
  const halfGap = high.sub(low).div(2);
  const fromMedian = (key: Value): Expr => key.toF64().sub(low).sub(halfGap);
  const distanceAt = (place: Expr): Expr => fromMedian(tree.keyAt(place)).abs();

  const length = size.add(1).shr(1);
  const start = startOfNearest(tree, length, fromMedian);
  const end = start.add(length);
  const result = tree.k.variable(distanceAt(start).max(distanceAt(end.sub(1))));
  tree.k.if(size.and(1).not(), () => {
    const [before, after] = [distanceAt(start.sub(1)), distanceAt(end)];
    const next = after.isNaN().select(before, before.min(after));
    result.set(result.get().add(next).div(2));
  });
  return result.get();
}

/**
 * Where the `length` keys nearest to a centre begin. One cursor seeks the start of that stretch and one its end, and
 * each comparison moves one of them a level down: if the two are close enough to be in the stretch together, the one
 * nearer to the centre is in it, and otherwise the farther one is not.
 */
function startOfNearest(tree: OrderTree, length: Expr, fromCentre: (key: Value) => Expr): Expr {
  const { k } = tree;
  const [start, end] = [tree.cursor(), tree.cursor()];
  k.while(
    () => start.node.get().ne(0).and(end.node.get().ne(0)),
    () => {
      const [lower, upper] = [start.look(), end.look()];
      const bothFit = upper.place.sub(lower.place).lt(length);
      const liesLater = fromCentre(lower.node.key.get()).neg().gt(fromCentre(upper.node.key.get()));
      k.if(
        bothFit.eq(liesLater),
        () => upper.descend(liesLater),
        () => lower.descend(liesLater),
      );
    },
  );
  return start.node.get().select(end.passed.get().sub(length), start.passed.get());
}
