import { isFloating, type DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr, Place } from '../../kernel/expr.js';
import { F64, I64, struct } from '../../kernel/shape.js';
import { anyNull, Value } from '../../kernel/value.js';
import { aggregateOf, both, type Aggregate, type Statistic } from './statistic.js';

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
export const VALID_ROWS = counter('count', (_, values) => anyNull(values).not());
export const ALL_ROWS = counter('size', (k) => k.i32(1));

export function asCount(statistic: Statistic<Place>): Aggregate {
  return aggregateOf(statistic, 'INT', (_, count) => Value.of('INT', count.get().toI32(), count.get().ge(2 ** 31)));
}

/** `high + low` is the sum: `low` gathers what each addition to `high` rounded away. */
interface Sum {
  readonly count: Place;
  readonly high: Place;
  readonly low: Place;
}

function addCompensated({ high, low }: Sum, term: Expr): void {
  const before = high.get();
  const after = before.add(term);
  const taken = after.sub(before);
  low.increase(before.sub(after.sub(taken)).add(term.sub(taken)));
  high.set(after);
}

/** The sum of `termOf` over the rows in which no input is null. */
export function floatingSum(name: string, termOf: (...numbers: Expr[]) => Expr): Statistic<Sum> {
  return {
    name,
    shape: struct({ count: F64, high: F64, low: F64 }),
    add(k, sum, values) {
      k.if(anyNull(values).not(), () => {
        sum.count.increase(1);
        addCompensated(sum, termOf(...values.map(({ data }) => data.toF64())));
      });
    },
    merge(_, sum, later) {
      sum.count.increase(later.count.get());
      sum.low.increase(later.low.get());
      addCompensated(sum, later.high.get());
    },
  };
}

export function totalOf({ high, low }: Sum): Expr {
  return high.get().add(low.get());
}

export function asTotal(statistic: Statistic<Sum>): Aggregate {
  return aggregateOf(statistic, 'DOUBLE', (_, sum) => Value.double(totalOf(sum), sum.count.get().eq(0)));
}

const SUM = floatingSum('sum', (x) => x);
const SUM_OF_PRODUCTS = floatingSum('wsum', (x, y) => x.mul(y));

const INTEGER_SUM: Statistic<{ readonly count: Place; readonly total: Place }> = {
  name: 'integerSum',
  shape: struct({ count: I64, total: I64 }),
  add(_, { count, total }, [x]) {
    count.increase(x.isValid.toI64());
    total.increase(x.or(0).toI64());
  },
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
export const WEIGHTED_SUM = asTotal(SUM_OF_PRODUCTS);
export const WEIGHTED_AVERAGE = aggregateOf(
  both(
    SUM_OF_PRODUCTS,
    floatingSum('weights', (_, weight) => weight),
  ),
  'DOUBLE',
  (_, { first, second }) => Value.double(totalOf(first).div(totalOf(second))),
);
