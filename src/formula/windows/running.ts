/**
 * A moving statistic by running totals, from which the leaving row is taken out. Worn totals are never read: the window
 * is added up afresh. A long window does that at most twice in `length` rows, so no input makes a row's cost grow with it.
 */
import { vector } from '../../kernel/collections.js';
import type { Expr, Term } from '../../kernel/expr.js';
import { clear, copy, I32, inVariables, struct } from '../../kernel/shape.js';
import { anyNull, type Value } from '../../kernel/value.js';
import type { StepContext } from '../node.js';
import type { Statistic } from '../statistics/statistic.js';
import { remember } from './history.js';

/** Up to this length a window is simply added up in every row that needs it, which keeps a key's record small. */
const LONGEST_SHORT_WINDOW = 128;

interface Rows {
  readonly length: number;
  /** The values of the row that many before the current one. */
  readonly back: (rows: Term) => Value[];
}

/** Adds the row, and gives the window that ends with it and how many rows that has. */
export function slideTotals<State>(
  context: StepContext,
  statistic: Statistic<State>,
  values: readonly Value[],
  length: number,
): { state: State; count: Expr } {
  const { k } = context;
  const running = statistic.running!;
  const histories = values.map((value) => remember(context, value, length));
  const [{ count }] = histories;
  const rows: Rows = { length, back: (steps) => histories.map((history) => history.back(steps)) };
  const leaving = histories.map(({ left }) => left);

  const stored = context.state(running.shape);
  const totals = inVariables(k, running.shape);
  copy(totals, stored);
  const update = (): void => {
    running.update(k, totals, values, 1);
    running.update(k, totals, leaving, -1);
  };
  if (running.swap) k.if(anyNull([...values, ...leaving]), update, () => running.swap!(totals, values, leaving));
  else update();
  const state = inVariables(k, statistic.shape);
  running.read(totals, state);
  const renew = (): void => {
    clear(totals);
    k.for(0, count, (steps) => running.update(k, totals, rows.back(steps), 1));
    running.read(totals, state);
  };

  const isWorn = running.isWorn?.(totals, state, length);
  if (isWorn && length > LONGEST_SHORT_WINDOW) renewSparingly(context, statistic, rows, isWorn, renew, state);
  else if (isWorn) k.if(isWorn, renew);
  copy(stored, totals);
  return { state, count };
}

/**
 * Totals that wear out twice within a window, as on values that fall geometrically or overflow, are passed over for the
 * next `length` rows. In that detour `tails[n]` is the statistic of the last n rows up to its start, and `tails[0]` that
 * of the rows since. Their union then takes the place of the totals' statistic in `state`.
 */
function renewSparingly<State>(
  context: StepContext,
  statistic: Statistic<State>,
  { length, back }: Rows,
  isWorn: Expr,
  renew: () => void,
  state: State,
): void {
  const { k } = context;
  const { restRows, detourRows, tails } = context.state(
    struct({ restRows: I32, detourRows: I32, tails: vector(statistic.shape) }),
  );
  const startDetour = (): void => {
    tails.reserve(length + 1);
    clear(tails.at(0));
    k.for(0, length, (steps) => {
      const tail = tails.at(steps.add(1));
      copy(tail, tails.at(steps));
      statistic.add(k, tail, back(steps));
    });
    detourRows.set(length);
  };
  const renewAndRest = (): void => {
    renew();
    restRows.set(length);
  };

  restRows.set(restRows.get().sub(1).max(0));
  k.if(
    detourRows.get(),
    () => statistic.add(k, tails.at(0), back(0)),
    () => k.if(isWorn, () => k.if(restRows.get(), startDetour, renewAndRest)),
  );
  k.if(detourRows.get(), () => {
    copy(state, tails.at(detourRows.get()));
    statistic.merge(k, state, tails.at(0));
    detourRows.increase(-1);
  });
}
