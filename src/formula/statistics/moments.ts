/**
 * Central moments, updated pairwise (Welford; Chan, Golub and LeVeque; Pébay).
 *
 * A mean is kept as its distance from an anchor, the set's first value. Values near 1e9 that differ by 1 then keep
 * all the digits of their variance, and equal values give exactly 0.
 */
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr, Place } from '../../kernel/expr.js';
import { F64, inVariables, struct, type ViewOf } from '../../kernel/shape.js';
import { anyNull, Value } from '../../kernel/value.js';
import { aggregateOf, type Aggregate, type Running, type Statistic } from './statistic.js';

/** One variable. `squares` is the sum of its squared deviations. */
const SPREAD = struct({ anchor: F64, offset: F64, squares: F64 });
type Spread = ViewOf<typeof SPREAD>;

/** How two sets weigh in their union. */
interface Union {
  readonly wasEmpty: Expr;
  readonly count: Expr;
  readonly laterCount: Expr;
  /** The later set's share of the rows. */
  readonly share: Expr;
  /** What the product of two differences of means adds to a sum of products of deviations. */
  readonly weight: Expr;
}

function unite(count: Place, laterCount: Expr): Union {
  const before = count.get();
  const share = laterCount.div(count.increase(laterCount));
  return { wasEmpty: before.eq(0), count: before, laterCount, share, weight: before.mul(share) };
}

/** Moves the mean and the squares, and gives how far the later set's mean lay from this one's. */
function absorb(spread: Spread, union: Union, laterAnchor: Expr, later?: Spread): Expr {
  const anchor = union.wasEmpty.select(laterAnchor, spread.anchor.get());
  const toAnchor = laterAnchor.sub(anchor).sub(spread.offset.get());
  const delta = later ? toAnchor.add(later.offset.get()) : toAnchor;
  const added = delta.mul(union.weight).mul(delta);
  spread.anchor.set(anchor);
  spread.offset.increase(delta.mul(union.share));
  spread.squares.increase(later ? added.add(later.squares.get()) : added);
  return delta;
}

export function meanOf({ anchor, offset }: Spread): Expr {
  return anchor.get().add(offset.get());
}

interface SecondMoment {
  readonly count: Place;
  readonly x: Spread;
}

/** Sums of the distances from the anchor and of their squares. Each step can lose a rounding of `wear`'s increase. */
const POWER_SUMS = struct({ count: F64, anchor: F64, sum: F64, squares: F64, wear: F64 });
type PowerSums = ViewOf<typeof POWER_SUMS>;

/** Lets the totals wear by ten bits more than one pass over the window does. */
const TOLERATED_WEAR = 1024;

const RUNNING_SECOND_MOMENT: Running<SecondMoment, PowerSums> = {
  shape: POWER_SUMS,
  update(k, { count, anchor, sum, squares, wear }, [value], sign) {
    k.if(value.isValid, () => {
      const x = value.data.toF64();
      if (sign > 0) k.if(count.get().eq(0), () => anchor.set(x));
      const distance = x.sub(anchor.get());
      const signed = sign > 0 ? distance : distance.neg();
      count.increase(sign);
      sum.increase(signed);
      wear.increase(squares.increase(signed.mul(distance)).abs());
    });
  },
  swap({ anchor, sum, squares, wear }, entering, leaving) {
    const [come, gone] = [entering, leaving].map(([{ data }]) => data.toF64().sub(anchor.get()));
    const most = squares.get().add(come.mul(come));
    sum.increase(come.sub(gone));
    squares.set(most.sub(gone.mul(gone)));
    wear.increase(most.add(most).abs());
  },
  isWorn: ({ wear }, { x }, length) =>
    x.squares
      .get()
      .mul(TOLERATED_WEAR * length)
      .ge(wear.get())
      .not(),
  read({ count: rows, anchor, sum, squares }, { count, x }) {
    const offset = sum.get().div(rows.get().max(1));
    count.set(rows.get());
    x.anchor.set(anchor.get());
    x.offset.set(offset);
    x.squares.set(squares.get().sub(sum.get().mul(offset)));
  },
};

const SECOND_MOMENT: Statistic<SecondMoment> = {
  name: 'secondMoment',
  running: RUNNING_SECOND_MOMENT,
  shape: struct({ count: F64, x: SPREAD }),
  add(k, { count, x }, [value]) {
    k.if(value.isValid, () => absorb(x, unite(count, k.f64(1)), value.data.toF64()));
  },
  merge(k, { count, x }, later) {
    k.if(later.count.get().gt(0), () => absorb(x, unite(count, later.count.get()), later.x.anchor.get(), later.x));
  },
};

export function variance({ isSample, isRooted }: { isSample: boolean; isRooted: boolean }): Aggregate {
  return aggregateOf(SECOND_MOMENT, 'DOUBLE', (_, { count, x }) => {
    const freedom = count.get().sub(isSample ? 1 : 0);
    const result = x.squares.get().div(freedom);
    return Value.double(isRooted ? result.sqrt() : result, freedom.le(0));
  });
}

const HIGHER = struct({ count: F64, x: SPREAD, cubes: F64, fourths: F64 });
type Higher = ViewOf<typeof HIGHER>;

function mergeHigher(k: KernelBuilder, state: Higher, later: Higher): void {
  k.if(later.count.get().gt(0), () => {
    const [squares, cubes] = [state.x.squares.get(), state.cubes.get()];
    const [laterSquares, laterCubes] = [later.x.squares.get(), later.cubes.get()];
    const union = unite(state.count, later.count.get());
    const delta = absorb(state.x, union, later.x.anchor.get(), later.x);
    const [a, b] = [union.count.div(state.count.get()), union.share];
    const between = delta.mul(union.weight).mul(delta);

    const mixedSquares = a.mul(laterSquares).sub(b.mul(squares));
    state.cubes.increase(laterCubes.add(delta.mul(between.mul(a.sub(b)).add(mixedSquares.mul(3)))));

    const ofMeans = between.mul(a.mul(a).sub(a.mul(b)).add(b.mul(b)));
    const ofSquares = a.mul(a).mul(laterSquares).add(b.mul(b).mul(squares)).mul(6);
    const ofCubes = a.mul(laterCubes).sub(b.mul(cubes)).mul(4);
    state.fourths.increase(later.fourths.get().add(delta.mul(delta.mul(ofMeans.add(ofSquares)).add(ofCubes))));
  });
}

const HIGHER_MOMENTS: Statistic<Higher> = {
  name: 'higherMoments',
  shape: HIGHER,
  add(k, state, [value]) {
    const single = inVariables(k, HIGHER);
    single.count.set(value.isValid.toF64());
    single.x.anchor.set(value.data.toF64());
    mergeHigher(k, state, single);
  },
  merge: mergeHigher,
};

export function skewness(isBiased: boolean): Aggregate {
  return aggregateOf(HIGHER_MOMENTS, 'DOUBLE', (_, { count, x, cubes }) => {
    const n = count.get();
    const squares = x.squares.get();
    const biased = cubes.get().div(squares).div(squares.div(n).sqrt());
    const result = isBiased ? biased : biased.mul(n.mul(n.sub(1)).sqrt()).div(n.sub(2));
    return Value.double(result, n.lt(isBiased ? 2 : 3));
  });
}

export function kurtosis(isBiased: boolean): Aggregate {
  return aggregateOf(HIGHER_MOMENTS, 'DOUBLE', (_, { count, x, fourths }) => {
    const n = count.get();
    const squares = x.squares.get();
    const biased = fourths.get().div(squares).div(squares.div(n));
    const excess = n
      .add(1)
      .mul(biased.sub(3))
      .add(6)
      .mul(n.sub(1))
      .div(n.sub(2).mul(n.sub(3)));
    return Value.double(isBiased ? biased : excess.add(3), n.lt(isBiased ? 3 : 4));
  });
}

const PAIRS = struct({ count: F64, first: SPREAD, second: SPREAD, products: F64 });
export type Pairs = ViewOf<typeof PAIRS>;

/** Of two inputs, over the rows in which neither is null. */
export const CO_MOMENTS: Statistic<Pairs> = {
  name: 'coMoments',
  shape: PAIRS,
  add(k, { count, first, second, products }, values) {
    k.if(anyNull(values).not(), () => {
      const union = unite(count, k.f64(1));
      const [a, b] = [first, second].map((spread, i) => absorb(spread, union, values[i].data.toF64()));
      products.increase(a.mul(union.weight).mul(b));
    });
  },
  merge(k, state, later) {
    k.if(later.count.get().gt(0), () => {
      const union = unite(state.count, later.count.get());
      const [a, b] = (['first', 'second'] as const).map((side) =>
        absorb(state[side], union, later[side].anchor.get(), later[side]),
      );
      state.products.increase(a.mul(union.weight).mul(b).add(later.products.get()));
    });
  },
};

/** Below this variance an input counts as constant, and has no correlation. */
const LEAST_VARIANCE = 1e-12;

export const COVARIANCE = aggregateOf(CO_MOMENTS, 'DOUBLE', (_, { count, products }) =>
  Value.double(products.get().div(count.get().sub(1)), count.get().lt(2)),
);

export const CORRELATION = aggregateOf(CO_MOMENTS, 'DOUBLE', (_, { count, first, second, products }) => {
  const [a, b] = [first.squares.get(), second.squares.get()];
  const isFlat = a.min(b).div(count.get().sub(1)).lt(LEAST_VARIANCE);
  const ratio = Value.double(products.get().div(a.sqrt().mul(b.sqrt())), count.get().lt(2).or(isFlat));
  // Rounding may carry it just past 1.
  return Value.of('DOUBLE', ratio.data.abs().gt(1).select(ratio.data.trunc(), ratio.data));
});

/** Of the first input on the second. NaN when the second is constant. */
export function slopeOf({ second, products }: Pairs): Expr {
  return products.get().div(second.squares.get());
}

export const SLOPE = aggregateOf(CO_MOMENTS, 'DOUBLE', (_, pairs) => Value.double(slopeOf(pairs)));

export const INTERCEPT = aggregateOf(CO_MOMENTS, 'DOUBLE', (_, pairs) =>
  Value.double(meanOf(pairs.first).sub(slopeOf(pairs).mul(meanOf(pairs.second)))),
);
