import { slots } from '../../kernel/collections.js';
import type { Expr, Term } from '../../kernel/expr.js';
import { cell, I32, struct } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';
import type { StepContext } from '../node.js';

/** The last values of an input, the current row's included. */
export interface History {
  /** The value `rows` before the current one, or null when the key has no such row. `rows` is below the length. */
  back(rows: Term): Value;
  /** The value that the current one has pushed out, or null. */
  readonly left: Value;
  /** How many rows it holds. */
  readonly count: Expr;
}

/** Adds the row's value to a history of `length` rows. */
export function remember(context: StepContext, value: Value, length: number): History {
  return context.shared(`history ${length}`, [value], () => {
    const { k } = context;
    const state = context.state(struct({ position: I32, count: I32, values: slots(cell(value.type), length) }));
    const newest = state.position.get();
    const place = state.values.reach(newest);
    const left = place.get();
    place.set(value);
    state.position.set(newest.eq(length - 1).select(0, newest.add(1)));
    const count = state.count.get().add(1).min(length);
    state.count.set(count);
    const back = (rows: Term): Value => {
      const isThere = count.gt(rows);
      const index = newest.sub(rows);
      return state.values
        .at(isThere.select(index.lt(0).select(index.add(length), index), k.i32(0)))
        .get()
        .nullIf(isThere.not());
    };
    return { back, left, count };
  });
}

/** The value `rows` before the current one. */
export function lagged(context: StepContext, value: Value, rows: number): Value {
  if (rows !== 1) return rows === 0 ? value : remember(context, value, rows).left;
  return context.shared('previous', [value], () => {
    const last = context.state(cell(value.type));
    const previous = last.get();
    last.set(value);
    return previous;
  });
}
