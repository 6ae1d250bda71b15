import { isArray, type Scalar } from '../../data/types.js';
import type { Call } from '../bind/call.js';
import { ANY, NUMBER, ORDERED } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { asArray, overValues } from '../statistics/collection.js';
import { MEASURES, readMeasure, signatureOf, type Measure } from '../statistics/measures.js';
import { valueAtExtreme, type Extreme } from '../statistics/picks.js';
import { extremeOfTwo } from './conditionals.js';

export const INTERPOLATIONS = ['linear', 'lower', 'higher', 'midpoint', 'nearest'] as const;
export type Interpolation = (typeof INTERPOLATIONS)[number];

const ALIASES: Partial<Record<string, string[]>> = { avg: ['mean'], covar: ['cov'] };

function aggregate(name: string, signature: string, summary: string, bind: (call: Call) => Node): FunctionDefinition {
  return { name, aliases: ALIASES[name], family: 'aggregate', signature, summary, bind };
}

function fromMeasure(name: string, measure: Measure): FunctionDefinition {
  const bind = (call: Call): Node => {
    const read = readMeasure(call, measure);
    return call.aggregate(read.inputs, read.aggregate);
  };
  if (name !== 'min' && name !== 'max')
    return aggregate(name, signatureOf(...measure.data, measure.options), `${measure.meaning}.`, bind);
  const summary = `${measure.meaning}. With Y it is no aggregate, and picks from the two values of a row; null is then the least.`;
  return aggregate(name, 'X, [Y]', summary, (call) => (call.has('Y') ? extremeOfTwo(call, name) : bind(call)));
}

function atExtreme(extreme: Extreme): FunctionDefinition {
  return aggregate(`atI${extreme}`, 'location, value', `value in the row \`i${extreme}(location)\`.`, (call) => {
    const inputs = [call.data('location', ORDERED), call.data('value')];
    return call.aggregate(inputs, valueAtExtreme(extreme, [inputs[0].type, inputs[1].type]));
  });
}

/** `placeOf` gives the place, from 0, in that many sorted values. */
function orderStatistic(call: Call, placeOf: (count: number) => number, interpolation: Interpolation): Node {
  const x = call.data('X', NUMBER);
  const compute = (values: Scalar[]): Scalar => {
    const sorted = Float64Array.from(
      values.filter((value) => value !== null),
      Number,
    ).sort();
    if (sorted.length === 0) return null;
    const place = placeOf(sorted.length);
    const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
    const fraction = place - Math.floor(place);
    if (interpolation === 'linear') return low + (high - low) * fraction;
    if (interpolation === 'midpoint') return (low + high) / 2;
    return interpolation === 'higher' || (interpolation === 'nearest' && fraction > 0.5) ? high : low;
  };
  return call.aggregate([x], overValues([x.type], 'DOUBLE', compute));
}

function commonest(values: Scalar[]): Scalar {
  const counts = new Map<Exclude<Scalar, null>, number>();
  for (const value of values) if (value !== null) counts.set(value, (counts.get(value) ?? 0) + 1);
  let best: Scalar = null;
  let bestCount = 0;
  for (const [value, count] of counts) {
    if (count > bestCount || (count === bestCount && value < best!)) [best, bestCount] = [value, count];
  }
  return best;
}

const INTERPOLATION = 'interpolation="linear"';
const BETWEEN_VALUES = 'Between two values, interpolation is "linear", "lower", "higher", "midpoint" or "nearest".';

export const AGGREGATES: readonly FunctionDefinition[] = [
  ...Object.entries(MEASURES).map(([name, measure]) => fromMeasure(name, measure)),
  atExtreme('max'),
  atExtreme('min'),
  aggregate(
    'percentile',
    `X, percent, ${INTERPOLATION}`,
    `The value of X at a percent from 0 to 100. ${BETWEEN_VALUES}`,
    (call) => {
      const percent = call.number('percent', 0, 100);
      return orderStatistic(
        call,
        (count) => ((count - 1) * percent) / 100,
        call.choice('interpolation', INTERPOLATIONS),
      );
    },
  ),
  aggregate('quantile', `X, q, ${INTERPOLATION}`, '`percentile` with q from 0 to 1.', (call) => {
    const q = call.number('q', 0, 1);
    return orderStatistic(call, (count) => (count - 1) * q, call.choice('interpolation', INTERPOLATIONS));
  }),
  aggregate('med', 'X', 'The median of X.', (call) => call.apply('percentile', call.data('X', NUMBER), 50)),
  aggregate(
    'nunique',
    'X, ignoreNull=false',
    'The number of distinct values of X. Null is one of them unless ignoreNull.',
    (call) => {
      const [x, ignoresNull] = [call.data('X', ORDERED), call.flag('ignoreNull')];
      const compute = (values: Scalar[]): number => new Set(values).size - Number(ignoresNull && values.includes(null));
      return call.aggregate([x], overValues([x.type], 'INT', compute));
    },
  ),
  aggregate('mode', 'X', 'The commonest X; of several, the least.', (call) => {
    const x = call.data('X', ORDERED);
    return call.aggregate([x], overValues([x.type], x.type, commonest));
  }),
  aggregate('toArray', 'X', 'An array of every X in order, nulls included.', (call) => {
    const x = call.data('X', ANY);
    if (isArray(x.type)) throw call.error('X is an array already, and arrays do not nest', x);
    return call.aggregate([x], asArray(x.type));
  }),
];
