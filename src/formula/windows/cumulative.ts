import type { Value } from '../../kernel/value.js';
import type { StepContext } from '../node.js';
import { copyOf, type Statistic } from '../statistics/statistic.js';

/** Adds the row, and gives the statistic of all the key's rows so far. */
export function cumulate<State>(context: StepContext, statistic: Statistic<State>, values: readonly Value[]): State {
  return context.shared(`cumulative ${statistic.name}`, values, () => {
    const state = context.state(statistic.shape);
    statistic.add(context.k, state, values);
    return copyOf(context.k, statistic, state);
  });
}
