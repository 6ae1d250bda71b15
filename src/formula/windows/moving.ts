/** A statistic of the last `length` rows, in constant time a row on average. */
import { slots } from '../../kernel/collections.js';
import type { Expr } from '../../kernel/expr.js';
import { clear, copy, I32, inVariables, struct } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import type { StepContext } from '../node.js';
import type { Statistic } from '../statistics/statistic.js';
import { slideTotals } from './running.js';

export const MAX_WINDOW = 102_400;

export function readWindow(call: Call): number {
  if (call.duration('window')) {
    throw call.error('window counts rows. For a span of time use a tm function, as in tmavg(time, x, 5s)', 'window');
  }
  return call.integer('window', 2, MAX_WINDOW);
}

export interface MovingWindow<State> {
  readonly state: State;
  /** Whether the key has had `length` rows. */
  readonly isFull: Expr;
}

/** Adds the row, and gives the window that ends with it. */
export function slide<State>(
  context: StepContext,
  statistic: Statistic<State>,
  values: readonly Value[],
  length: number,
): MovingWindow<State> {
  return context.shared(`moving ${length} ${statistic.name}`, values, () => {
    if (!statistic.running) return slideBlocks(context, statistic, values, length);
    const { state, count } = slideTotals(context, statistic, values, length);
    return { state, isFull: count.eq(length) };
  });
}

/**
 * Never takes a row out. The rows are cut into blocks of `length`, and a window is a tail of the last full block and
 * then the current block so far. When a block fills, one backward pass turns its single rows into its tails, and the
 * next block's rows replace those one by one as they go out of use.
 */
function slideBlocks<State>(
  context: StepContext,
  statistic: Statistic<State>,
  values: readonly Value[],
  length: number,
): MovingWindow<State> {
  const { k } = context;
  const { shape } = statistic;
  const { position, isFull, block, tails } = context.state(
    struct({ position: I32, isFull: I32, block: shape, tails: slots(shape, length) }),
  );
  const place = position.get();
  const single = inVariables(k, shape);
  statistic.add(k, single, values);
  copy(tails.reach(place), single);
  statistic.add(k, block, values);

  const state = inVariables(k, shape);
  const next = place.add(1);
  k.if(
    next.lt(length),
    () => {
      k.if(isFull.get(), () => copy(state, tails.at(next)));
      statistic.merge(k, state, block);
      position.set(next);
    },
    () => {
      k.for(2, length, (back) => {
        const row = k.i32(length).sub(back);
        statistic.merge(k, tails.at(row), tails.at(row.add(1)));
      });
      copy(state, block);
      clear(block);
      position.set(0);
      isFull.set(1);
    },
  );
  return { state, isFull: isFull.get() };
}
