/** Statistics that keep one of their rows. */
import { isFloating, type DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr, Place } from '../../kernel/expr.js';
import { cell, I32, struct, type Cell } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { isEqual, isLess } from '../arithmetic/order.js';
import { spell, type ConstantNode } from '../node.js';
import { aggregateOf, type Aggregate, type Statistic } from './statistic.js';

export type Extreme = 'min' | 'max';
export type End = 'first' | 'last';

/** Whether a later value takes the place of the best so far. Of equal values the oldest stays. */
function beats(extreme: Extreme, later: Value, best: Value): Expr {
  if (isFloating(later.type)) {
    // No comparison with a null best holds.
    const loses = extreme === 'max' ? later.data.le(best.data) : later.data.ge(best.data);
    return later.isValid.and(loses.not());
  }
  return extreme === 'max' ? isLess(best, later) : later.isValid.and(best.isNull.or(isLess(later, best)));
}

/** Keeps the value that `replaces` prefers. A null stands for none. */
function keeper(
  name: string,
  type: DataType,
  replaces: (k: KernelBuilder, later: Value, kept: Value) => Expr,
): Aggregate {
  const offer = (k: KernelBuilder, kept: Cell, value: Value): void => kept.setIf(replaces(k, value, kept.get()), value);
  const statistic: Statistic<Cell> = {
    name,
    shape: cell(type),
    add: (k, kept, [value]) => offer(k, kept, value),
    merge: (k, kept, later) => offer(k, kept, later.get()),
  };
  return aggregateOf(statistic, type, (_, kept) => kept.get());
}

export function extremeValue(extreme: Extreme, type: DataType): Aggregate {
  return keeper(extreme, type, (_, later, best) => beats(extreme, later, best));
}

/** The first or last value that is neither null nor `skipped`. */
export function endValueNot(end: End, type: DataType, skipped?: ConstantNode): Aggregate {
  return keeper(`${end}Not ${spell([skipped?.type, skipped?.value])}`, type, (k, later, kept) => {
    const isSkipped = skipped
      ? later.isNull.or(isEqual(later, Value.constant(k, skipped.type, skipped.value)))
      : later.isNull;
    return end === 'first' ? kept.isNull.and(isSkipped.not()) : isSkipped.not();
  });
}

/** The first or last row's value, even a null. */
export function endValue(end: End, type: DataType): Aggregate {
  if (isFloating(type)) return floatingEndValue(end, type);
  type State = { readonly hasRows: Place; readonly value: Cell };
  const offer = (k: KernelBuilder, state: State, hasRows: Expr, value: Value): void =>
    k.if(end === 'first' ? hasRows.and(state.hasRows.get().not()) : hasRows, () => {
      state.hasRows.set(1);
      state.value.set(value);
    });
  const statistic: Statistic<State> = {
    name: end,
    shape: struct({ hasRows: I32, value: cell(type) }),
    add: (k, state, [value]) => offer(k, state, k.i32(1), value),
    merge: (k, state, later) => offer(k, state, later.hasRows.get(), later.value.get()),
  };
  return aggregateOf(statistic, type, (_, { value }) => value.get());
}

/** In half the room: a cell of all zeros has had no row, and a null row is kept as a NaN with one bit more. */
function floatingEndValue(end: End, type: DataType): Aggregate {
  const offer = (kept: Cell, bits: Expr): void => {
    const held = kept.data.get();
    kept.data.set(end === 'first' ? held.eq(0).select(bits, held) : bits.eq(0).select(held, bits));
  };
  const statistic: Statistic<Cell> = {
    name: end,
    shape: cell(type),
    add(_, kept, [value]) {
      const bits = value.isNull.select(1, kept.bitsOf(value));
      if (end === 'first') offer(kept, bits);
      else kept.data.set(bits);
    },
    merge: (_, kept, later) => offer(kept, later.data.get()),
  };
  return aggregateOf(statistic, type, (_, kept) => kept.get());
}

/** The position of the first extreme value, among all rows. */
export function extremePosition(extreme: Extreme, type: DataType): Aggregate {
  type State = { readonly rows: Place; readonly position: Place; readonly best: Cell };
  const offer = (k: KernelBuilder, state: State, value: Value, position: Expr, rows: Expr): void => {
    k.if(beats(extreme, value, state.best.get()), () => {
      state.best.set(value);
      state.position.set(state.rows.get().add(position));
    });
    state.rows.increase(rows);
  };
  const statistic: Statistic<State> = {
    name: `i${extreme}`,
    shape: struct({ rows: I32, position: I32, best: cell(type) }),
    add: (k, state, [value]) => offer(k, state, value, k.i32(0), k.i32(1)),
    merge: (k, state, later) => offer(k, state, later.best.get(), later.position.get(), later.rows.get()),
  };
  return aggregateOf(statistic, 'INT', (_, { rows, position, best }) => {
    const hasRows = rows.get().gt(0);
    return Value.of('INT', hasRows.select(position.get(), -1), hasRows.and(best.get().isNull));
  });
}

/** The second input, in the row where the first is extreme. */
export function valueAtExtreme(extreme: Extreme, [locationType, type]: readonly DataType[]): Aggregate {
  type State = { readonly best: Cell; readonly value: Cell };
  const offer = (k: KernelBuilder, state: State, [location, value]: readonly Value[]): void =>
    k.if(beats(extreme, location, state.best.get()), () => {
      state.best.set(location);
      state.value.set(value);
    });
  const statistic: Statistic<State> = {
    name: `atI${extreme}`,
    shape: struct({ best: cell(locationType), value: cell(type) }),
    add: offer,
    merge: (k, state, later) => offer(k, state, [later.best.get(), later.value.get()]),
  };
  return aggregateOf(statistic, type, (_, { value }) => value.get());
}
