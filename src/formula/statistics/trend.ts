/** A value against its row's position, from 0 for the oldest row. Null rows take up positions. */
import type { Place } from '../../kernel/expr.js';
import { F64, struct } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { CO_MOMENTS, INTERCEPT, meanOf, SLOPE, type Pairs } from './moments.js';
import { aggregateOf, copyOf, type Statistic } from './statistic.js';

const TREND: Statistic<{ readonly rows: Place; readonly pairs: Pairs }> = {
  name: 'trend',
  shape: struct({ rows: F64, pairs: CO_MOMENTS.shape }),
  add(k, { rows, pairs }, [x]) {
    CO_MOMENTS.add(k, pairs, [x, Value.of('DOUBLE', rows.get())]);
    rows.increase(1);
  },
  merge(k, { rows, pairs }, later) {
    // Moving all positions alike changes their mean, and none of their deviations.
    const moved = copyOf(k, CO_MOMENTS, later.pairs);
    moved.second.anchor.increase(rows.get());
    CO_MOMENTS.merge(k, pairs, moved);
    rows.increase(later.rows.get());
  },
};

/** The intercept and the slope of the least-squares line. */
export const TREND_LINE = [INTERCEPT, SLOPE].map((part) =>
  aggregateOf(TREND, 'DOUBLE', (k, { pairs }) => part.result(k, pairs)),
);

/** The mean with weights 1, 2, 3 and so on: the plain mean, moved by how the values vary with their weights. */
export const RAMP_AVERAGE = aggregateOf(TREND, 'DOUBLE', (_, { pairs: { count, first, second, products } }) => {
  const weights = meanOf(second).add(1).mul(count.get());
  return Value.double(meanOf(first).add(products.get().div(weights)));
});
