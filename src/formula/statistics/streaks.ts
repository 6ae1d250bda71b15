/** Runs of consecutive positive values. A null, zero or negative value ends a run. */
import type { DataType } from '../../data/types.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Place } from '../../kernel/expr.js';
import { I32, inVariables, NUMBER, struct } from '../../kernel/shape.js';
import { numberTypeOf, Value } from '../../kernel/value.js';
import { aggregateOf, type Aggregate, type Statistic } from './statistic.js';
import { sumTypeOf } from './sums.js';

/** The sums of the run at the start, the run at the end, and the greatest run. */
interface Runs {
  readonly isBroken: Place;
  readonly leading: Place;
  readonly trailing: Place;
  readonly greatest: Place;
}

function merge(k: KernelBuilder, runs: Runs, later: Runs): void {
  const bridge = runs.trailing.get().add(later.leading.get());
  runs.greatest.set(runs.greatest.get().max(later.greatest.get()).max(bridge));
  k.if(runs.isBroken.get().not(), () => runs.leading.set(bridge));
  runs.trailing.set(later.isBroken.get().select(later.trailing.get(), bridge));
  runs.isBroken.set(runs.isBroken.get().or(later.isBroken.get()));
}

export function positiveStreak(which: 'trailing' | 'greatest', inputType: DataType): Aggregate {
  const type = sumTypeOf(inputType);
  const total = NUMBER[numberTypeOf(type)];
  const shape = struct({ isBroken: I32, leading: total, trailing: total, greatest: total });
  const add: Statistic<Runs>['add'] = (k, runs, [x]) => {
    const single = inVariables(k, shape);
    const positive = x.or(0).to(numberTypeOf(type)).max(0);
    single.isBroken.set(positive.eq(0));
    for (const run of [single.leading, single.trailing, single.greatest]) run.set(positive);
    merge(k, runs, single);
  };
  return aggregateOf<Runs>({ name: 'streaks', shape, add, merge }, type, (k, runs) =>
    type === 'DOUBLE' ? Value.double(runs[which].get()) : Value.wrapped(type, runs[which].get(), k.i32(0)),
  );
}
