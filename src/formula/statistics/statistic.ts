/**
 * A statistic is the mathematics of an aggregate, apart from any window. It can take a row, and take in another
 * instance of itself. Every window can be built from those two steps alone, so a value that has left a window leaves
 * no rounding error behind, and `std`, `mstd`, `tmstd`, `cumstd` and `mstdTopN` are one piece of code.
 */
import type { DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr } from '../../kernel/expr.js';
import { copy, inVariables, struct, type Shape } from '../../kernel/shape.js';
import type { Value } from '../../kernel/value.js';

export interface Statistic<State = unknown> {
  /** Equal for statistics that hold the same state after the same rows, so that it can be shared. */
  readonly name: string;
  /** Zeroed, it stands for no rows. */
  readonly shape: Shape<State>;
  /** Takes a row after those it has. The values may be null. */
  add(k: KernelBuilder, state: State, values: readonly Value[]): void;
  /** Takes the rows of `later` after those it has. Either may be empty. */
  merge(k: KernelBuilder, state: State, later: State): void;
  readonly running?: Running<State>;
}

/**
 * A faster way to slide the commonest statistics: totals from which a row is taken out again. A window then keeps its
 * bare values, where it would keep a statistic for each. The order of the rows must not matter.
 */
export interface Running<State, Totals = unknown> {
  readonly shape: Shape<Totals>;
  /** Puts a row in, or with a sign of -1 takes it out. A row of nulls changes nothing. */
  update(k: KernelBuilder, totals: Totals, values: readonly Value[], sign: 1 | -1): void;
  /** Puts one row in and takes another out, in fewer steps than two updates. No value of either is null. */
  swap?(totals: Totals, entering: readonly Value[], leaving: readonly Value[]): void;
  /** Whether rounding may have reached the digits that count, so that the window must add up its rows afresh. */
  isWorn?(totals: Totals, read: State, length: number): Expr;
  read(totals: Totals, state: State): void;
}

/** A statistic, and how a result is read from it. */
export interface Aggregate<State = unknown> {
  readonly statistic: Statistic<State>;
  readonly type: DataType;
  result(k: KernelBuilder, state: State): Value;
}

export function aggregateOf<State>(
  statistic: Statistic<State>,
  type: DataType,
  result: (k: KernelBuilder, state: State) => Value,
): Aggregate {
  return { statistic, type, result };
}

/** A temporary copy, to merge into or to read later. */
export function copyOf<State>(k: KernelBuilder, { shape }: Statistic<State>, state: State): State {
  const temporary = inVariables(k, shape);
  copy(temporary, state);
  return temporary;
}

/** Two statistics of the same rows. */
export function both<A, B>(first: Statistic<A>, second: Statistic<B>): Statistic<{ first: A; second: B }> {
  return {
    name: `${first.name}+${second.name}`,
    shape: struct({ first: first.shape, second: second.shape }),
    add(k, state, values) {
      first.add(k, state.first, values);
      second.add(k, state.second, values);
    },
    merge(k, state, later) {
      first.merge(k, state.first, later.first);
      second.merge(k, state.second, later.second);
    },
  };
}
