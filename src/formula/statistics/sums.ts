import { isFloating, type DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import { Place, type Expr } from '../../kernel/expr.js';
import { copy, F64, I64, struct, type ViewOf } from '../../kernel/shape.js';
import { anyNull, numberTypeOf, Value } from '../../kernel/value.js';
import { aggregateOf, type Aggregate, type Running, type Statistic } from './statistic.js';

/** Counts the rows for which `counts` holds. */
export function counter(name: string, counts: (k: KernelBuilder, values: readonly Value[]) => Expr): Statistic<Place> {
  return {
    name,
    shape: I64,
    add: (k, count, values) => count.increase(counts(k, values).toI64()),
    merge: (_, count, later) => count.increase(later.get()),
  };
}

/** The rows in which no input is null. */
export const VALID_ROWS: Statistic<Place> = {
  ...counter('count', (_, values) => anyNull(values).not()),
  running: {
    shape: I64,
    update: (_, count: Place, values, sign) => count.increase(anyNull(values).not().mul(sign).toI64()),
    read: (count: Place, state) => copy(state, count),
  },
};
export const ALL_ROWS = counter('size', (k) => k.i32(1));

export function asCount(statistic: Statistic<Place>): Aggregate {
  return aggregateOf(statistic, 'INT', (_, count) => Value.of('INT', count.get().toI32(), count.get().ge(2 ** 31)));
}

/** `high + low` is the sum: `low` gathers what each addition to `high` rounded away. */
interface Pair {
  readonly high: Place;
  readonly low: Place;
}

interface Sum extends Pair {
  readonly count: Place;
}

/** Adds to the place, and gives exactly what rounding lost. */
function addExactly(place: Place, term: Expr): Expr {
  const before = place.get();
  const after = before.add(term);
  const taken = after.sub(before);
  place.set(after);
  return before.sub(after.sub(taken)).add(term.sub(taken));
}

/** The difference, and exactly what rounding lost of it. */
function subtractExactly(a: Expr, b: Expr): [difference: Expr, lost: Expr] {
  const difference = a.sub(b);
  const taken = a.sub(difference);
  return [difference, a.sub(difference.add(taken)).add(taken.sub(b))];
}

function addCompensated({ high, low }: Pair, term: Expr): Expr {
  return low.increase(addExactly(high, term));
}

function mergeCompensated(pair: Pair, later: Pair): void {
  pair.low.increase(later.low.get());
  addCompensated(pair, later.high.get());
}

const PAIR_SHAPE = struct({ high: F64, low: F64 });
const SUM_SHAPE = struct({ count: F64, high: F64, low: F64 });

/**
 * Only `low` is ever rounded, so the sum is off by less than three roundings of `wear`, the sum of all the sizes that
 * `low` has had. That stays some 16 digits below the terms, and matters once much larger terms have left.
 */
function runningSum(termOf: (values: readonly Value[]) => Expr): Running<Sum, { sum: Sum; wear: Place }> {
  return {
    shape: struct({ sum: SUM_SHAPE, wear: F64 }),
    update(k, { sum, wear }, values, sign) {
      k.if(anyNull(values).not(), () => {
        sum.count.increase(sign);
        wear.increase(addCompensated(sum, sign > 0 ? termOf(values) : termOf(values).neg()).abs());
      });
    },
    swap({ sum, wear }, entering, leaving) {
      const [change, lost] = subtractExactly(termOf(entering), termOf(leaving));
      wear.increase(sum.low.increase(addExactly(sum.high, change).add(lost)).abs());
    },
    isWorn: ({ sum, wear }) => wear.get().le(totalOf(sum).abs()).not(),
    read: ({ sum }, state) => copy(state, sum),
  };
}

/** The sum of `termOf` over the rows in which no input is null. */
export function floatingSum(name: string, termOf: (...numbers: Expr[]) => Expr): Statistic<Sum> {
  const termOfRow = (values: readonly Value[]): Expr => termOf(...values.map(({ data }) => data.toF64()));
  return {
    name,
    shape: SUM_SHAPE,
    running: runningSum(termOfRow),
    add(k, sum, values) {
      k.if(anyNull(values).not(), () => {
        sum.count.increase(1);
        addCompensated(sum, termOfRow(values));
      });
    },
    merge(_, sum, later) {
      sum.count.increase(later.count.get());
      mergeCompensated(sum, later);
    },
  };
}

export function totalOf({ high, low }: Pair): Expr {
  return high.get().add(low.get());
}

export function asTotal(statistic: Statistic<Sum>): Aggregate {
  return aggregateOf(statistic, 'DOUBLE', (_, sum) => Value.double(totalOf(sum), sum.count.get().eq(0)));
}

const SUM = floatingSum('sum', (x) => x);

const INTEGER_SUM_SHAPE = struct({ count: I64, total: I64 });
type IntegerSum = ViewOf<typeof INTEGER_SUM_SHAPE>;

function updateIntegerSum(_: KernelBuilder, { count, total }: IntegerSum, [x]: readonly Value[], sign = 1): void {
  count.increase(x.isValid.toI64().mul(sign));
  total.increase(x.or(0).toI64().mul(sign));
}

const INTEGER_SUM: Statistic<IntegerSum> = {
  name: 'integerSum',
  shape: INTEGER_SUM_SHAPE,
  running: { shape: INTEGER_SUM_SHAPE, update: updateIntegerSum, read: (sum: IntegerSum, state) => copy(state, sum) },
  add: updateIntegerSum,
  merge(_, { count, total }, later) {
    count.increase(later.count.get());
    total.increase(later.total.get());
  },
};

export function sumTypeOf(type: DataType): 'DOUBLE' | 'LONG' {
  return isFloating(type) ? 'DOUBLE' : 'LONG';
}

export function sum(type: DataType): Aggregate {
  if (isFloating(type)) return asTotal(SUM);
  return aggregateOf(INTEGER_SUM, 'LONG', (_, { count, total }) =>
    Value.wrapped('LONG', total.get(), count.get().eq(0)),
  );
}

export const AVERAGE = aggregateOf(SUM, 'DOUBLE', (_, state) => Value.double(totalOf(state).div(state.count.get())));
export const SUM_OF_SQUARES = asTotal(floatingSum('sum2', (x) => x.mul(x)));
export const WEIGHTED_SUM = asTotal(floatingSum('wsum', (x, y) => x.mul(y)));

/** It counts no rows, since none at all give 0 / 0. Weights of up to 32 bits add up exactly in one integer. */
export function weightedAverage(weightType: DataType): Aggregate {
  const isWhole = numberTypeOf(weightType) === 'i32';
  const shape = struct({ products: PAIR_SHAPE, weights: isWhole ? I64 : PAIR_SHAPE });
  const statistic: Statistic<ViewOf<typeof shape>> = {
    name: 'wavg',
    shape,
    add(k, { products, weights }, values) {
      k.if(anyNull(values).not(), () => {
        const [x, weight] = values.map(({ data }) => data.toF64());
        addCompensated(products, x.mul(weight));
        if (weights instanceof Place) weights.increase(values[1].data.toI64());
        else addCompensated(weights, weight);
      });
    },
    merge(_, { products, weights }, later) {
      mergeCompensated(products, later.products);
      if (weights instanceof Place) weights.increase((later.weights as Place).get());
      else mergeCompensated(weights, later.weights as Pair);
    },
  };
  return aggregateOf(statistic, 'DOUBLE', (_, { products, weights }) =>
    Value.double(totalOf(products).div(weights instanceof Place ? weights.get().toF64() : totalOf(weights))),
  );
}
