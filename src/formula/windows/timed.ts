/**
 * A statistic of the rows within a span of time, in constant time a row and without ever taking a row out.
 *
 * The window is a queue. Each of its older rows holds the statistic of itself and the older rows after it; the newer
 * rows are summed up in `recent`. When the older ones have all left, one backward pass makes the newer ones older.
 */
import { queue } from '../../kernel/collections.js';
import type { Expr } from '../../kernel/expr.js';
import { cell, clear, copy, I32, I64, inVariables, struct } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import type { StepContext } from '../node.js';
import type { Statistic } from '../statistics/statistic.js';

/** The row's time as a LONG, or its key's latest time if that is later. Null stays null. */
export function risingTime(context: StepContext, time: Value): Value {
  return context.shared('rising time', [time], () => {
    const latest = context.state(cell('LONG'));
    const before = latest.get();
    const own = time.data.toI64();
    const risen = Value.of('LONG', before.isNull.select(own, own.max(before.data)), time.isNull);
    context.k.if(time.isValid, () => latest.set(risen));
    return risen;
  });
}

/** Whether `earlier` lies at least `span` before `now`. Their difference may be too large for an i64. */
export function hasLeft(earlier: Expr, now: Expr, span: bigint): Expr {
  const age = now.sub(earlier);
  return age.ge(span).or(age.lt(0));
}

/** Adds the row, and gives the window that ends with it. A row without a time joins no window and sees an empty one. */
export function slideInTime<State>(
  context: StepContext,
  statistic: Statistic<State>,
  [time, ...values]: readonly Value[],
  span: bigint,
): State {
  const now = risingTime(context, time);
  return context.shared(`timed ${span} ${statistic.name}`, [time, ...values], () => {
    const { k } = context;
    const { shape } = statistic;
    const { rows, olderCount, recent } = context.state(
      struct({ rows: queue(struct({ time: I64, tail: shape })), olderCount: I32, recent: shape }),
    );
    const ageAll = (): void => {
      const { length } = rows;
      k.for(1, length, (back) =>
        statistic.merge(k, rows.at(length.sub(back).sub(1)).tail, rows.at(length.sub(back)).tail),
      );
      olderCount.set(length);
      clear(recent);
    };

    const state = inVariables(k, shape);
    k.if(now.isValid, () => {
      const row = rows.push();
      row.time.set(now.data);
      statistic.add(k, row.tail, values);
      statistic.add(k, recent, values);
      k.while(
        () => hasLeft(rows.first.time.get(), now.data, span),
        () => {
          k.if(olderCount.get().eq(0), ageAll);
          olderCount.increase(-1);
          rows.popFirst();
        },
      );
      k.if(olderCount.get().gt(0), () => copy(state, rows.first.tail));
      statistic.merge(k, state, recent);
    });
    return state;
  });
}
