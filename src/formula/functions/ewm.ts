/** Exponentially weighted functions, with the parameters and results of pandas' `ewm`. */
import { durationInTicks, NANOS_PER_TICK } from '../../data/temporal/units.js';
import type { TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import { NUMBER, TEMPORAL } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { decay, type Decay, type DecayedMoments } from '../windows/decaying.js';

const define = definitionsOf('ewm');

const RATES = ['com', 'span', 'halfLife', 'alpha'] as const;
const COMMON = 'X, [com], [span], [halfLife], [alpha], minPeriods=0, adjust=true, ignoreNA=false';

function readAlpha(call: Call, name: (typeof RATES)[number]): number {
  if (name === 'com') return 1 / (1 + call.number(name, 0));
  if (name === 'span') return 2 / (1 + call.number(name, 1));
  const given = call.number(name);
  if (given <= 0 || (name === 'alpha' && given > 1)) {
    throw call.error(`${name} must be above 0${name === 'alpha' ? ' and at most 1' : ''}, but is ${given}`, name);
  }
  return name === 'alpha' ? given : -Math.expm1(-Math.LN2 / given);
}

/** In the units of the times, of which it need not be a whole number. */
function readHalfLife(call: Call, name: string, type: TemporalType): number {
  const duration = name === 'halfLife' ? call.duration(name) : undefined;
  if (!duration) throw call.error('with times, give halfLife as a duration, such as 4d', name);
  const count = durationInTicks(duration, type === 'MONTH' ? type : 'NANOTIMESTAMP');
  if (count === undefined) throw call.error(`halfLife cannot be measured in the units of ${type}`, name);
  if (count <= 0n) throw call.error('halfLife must be above 0', name);
  return Number(count) / (type === 'MONTH' ? 1 : NANOS_PER_TICK[type]);
}

function readRate(call: Call, times: Node | undefined): Decay['rate'] {
  const given = RATES.filter((name) => call.has(name));
  if (given.length !== 1) throw call.error('give exactly one of com, span, halfLife and alpha', given.at(1));
  const [name] = given;
  if (times) return { halfLife: readHalfLife(call, name, times.type as TemporalType) };
  if (call.duration(name)) throw call.error(`${name} must be a number. Only ewmMean with times takes a duration`, name);
  return { alpha: readAlpha(call, name) };
}

function weighted(call: Call, result: (moments: DecayedMoments) => Expr): Node {
  const data = (call.has('other') ? ['X', 'other'] : ['X']).map((name) => call.data(name, NUMBER));
  const times = call.has('times') ? call.data('times', TEMPORAL) : undefined;
  const options = { rate: readRate(call, times), isAdjusted: call.flag('adjust'), ignoresNull: call.flag('ignoreNA') };
  const leastObservations = Math.max(1, call.integer('minPeriods', 0));
  return call.state('DOUBLE', times ? [...data, times] : data, (context, values) => {
    const moments = decay(context, options, values.slice(0, data.length), values.at(data.length));
    return Value.double(result(moments), moments.observations.get().lt(leastObservations));
  });
}

function covariance(call: Call, { isRooted = false } = {}): Node {
  const isBiased = call.flag('bias');
  return weighted(call, (moments) => {
    const result = isBiased ? moments.covariance.get() : moments.covariance.get().div(moments.freedom.get());
    return isRooted ? result.sqrt() : result;
  });
}

function correlation(call: Call): Node {
  // It cancels out, and is only checked.
  call.flag('bias');
  return weighted(call, (moments) => {
    const [a, b] = moments.variables.map(({ variance }) => variance.get().sqrt());
    const ratio = Value.double(moments.covariance.get().div(a.mul(b))).data;
    // Rounding may carry it just past 1.
    return ratio.abs().gt(1).select(ratio.k.f64(1).copySign(ratio), ratio);
  });
}

export const EWM = [
  define(
    'ewmMean',
    `${COMMON}, [times]`,
    'The exponentially weighted mean of X, with the decay given by one of com, span, halfLife and alpha. With times, ' +
      'halfLife is a duration, and weights fall as time passes instead of with each row.',
    (call) => weighted(call, ({ variables: [{ latest, offset }] }) => latest.get().add(offset.get())),
  ),
  define(
    'ewmVar',
    `${COMMON}, bias=false`,
    'The exponentially weighted variance of X: the sample variance or, with bias, that of the population.',
    (call) => covariance(call),
  ),
  define('ewmStd', `${COMMON}, bias=false`, 'The square root of `ewmVar`.', (call) =>
    covariance(call, { isRooted: true }),
  ),
  define(
    'ewmCov',
    `${COMMON}, other, bias=false`,
    'The exponentially weighted covariance of X and other, over the rows in which neither is null.',
    (call) => covariance(call),
  ),
  define(
    'ewmCorr',
    `${COMMON}, other, bias=false`,
    'The exponentially weighted correlation of X and other. bias has no effect.',
    correlation,
  ),
];
