/**
 * Moments under exponentially falling weights.
 *
 * All but the total weight is kept as a share of that total, so a row without an observation changes one number. A mean
 * is kept as its distance from the latest value: values far from 0 then keep the digits of their variance, and equal
 * values give exactly 0.
 */
import type { Expr, Place } from '../../kernel/expr.js';
import { cell, copy, F64, inVariables, struct, tuple, type ViewOf } from '../../kernel/shape.js';
import { anyNull, type Value } from '../../kernel/value.js';
import { spell, type StepContext } from '../node.js';
import { risingTime } from './timed.js';

export interface Decay {
  /** By rows, or by a half-life in the units of a time column. */
  readonly rate: { readonly alpha: number } | { readonly halfLife: number };
  readonly isAdjusted: boolean;
  readonly ignoresNull: boolean;
}

const VARIABLE = struct({ latest: F64, offset: F64, variance: F64 });

export interface DecayedMoments {
  readonly observations: Place;
  readonly weight: Place;
  /** 1 minus the sum of the squared shares: what a variance is divided by to remove its bias. */
  readonly freedom: Place;
  readonly variables: ViewOf<typeof VARIABLE>[];
  /** Of the first variable and the last. */
  readonly covariance: Place;
}

/** Adds the row of one or two variables, and gives the moments of all the key's rows so far. */
export function decay(context: StepContext, options: Decay, values: readonly Value[], time?: Value): DecayedMoments {
  return context.shared(`decaying ${spell(options)}`, time ? [...values, time] : values, () => {
    const { k } = context;
    const { rate, isAdjusted, ignoresNull } = options;
    const variables = tuple(values.map(() => VARIABLE));
    const shape = struct({ observations: F64, weight: F64, freedom: F64, variables, covariance: F64 });
    const moments = context.state(shape);
    const isObserved = anyNull(values).not();
    const factor =
      'halfLife' in rate
        ? k.call('f64', (ticks: number) => 0.5 ** (ticks / rate.halfLife), [elapsed(context, time!)])
        : (ignoresNull ? isObserved : k.i32(1)).select(k.f64(1 - rate.alpha), 1);
    const kept = moments.weight.get().mul(factor);
    moments.weight.set(kept);
    k.if(isObserved, () => {
      const alpha = 'alpha' in rate ? k.f64(rate.alpha) : kept.neg().add(1);
      const added = isAdjusted ? k.f64(1) : moments.observations.get().eq(0).select(1, alpha);
      const total = kept.add(added);
      observe(moments, values, kept.div(total), added.div(total));
      moments.weight.set(isAdjusted ? total : 1);
    });
    const result = inVariables(k, shape);
    copy(result, moments);
    return result;
  });
}

/** The time since the key's previous row. None passes when a time is null or falls. */
function elapsed(context: StepContext, time: Value): Expr {
  const now = risingTime(context, time);
  const latest = context.state(cell('LONG'));
  const before = latest.get();
  context.k.if(now.isValid, () => latest.set(now));
  const ticks = now.data.sub(before.data).toF64();
  // A difference too large for an i64 has wrapped.
  return anyNull([now, before]).select(0, ticks.lt(0).select(ticks.add(2 ** 64), ticks));
}

function observe(moments: DecayedMoments, values: readonly Value[], oldShare: Expr, newShare: Expr): void {
  const mixed = oldShare.mul(newShare);
  const updated = (moment: Expr, a: Expr, b: Expr): Expr => moment.mul(oldShare).add(a.mul(mixed).mul(b));
  const deviations = moments.variables.map(({ latest, offset, variance }, i) => {
    const x = values[i].data.toF64();
    const deviation = x.sub(latest.get()).sub(offset.get());
    latest.set(x);
    offset.set(deviation.mul(oldShare).neg());
    variance.set(updated(variance.get(), deviation, deviation));
    return deviation;
  });
  moments.covariance.set(updated(moments.covariance.get(), deviations[0], deviations.at(-1)!));
  moments.freedom.set(moments.freedom.get().mul(oldShare).mul(oldShare).add(mixed.mul(2)));
  moments.observations.increase(1);
}
