import { isArray } from '../../data/types.js';
import { inVariables } from '../../kernel/shape.js';
import type { Call } from '../bind/call.js';
import { NUMBER } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { MEASURES, readMeasure, signatureOf, type Measure } from '../statistics/measures.js';
import { INTERCEPT, SLOPE } from '../statistics/moments.js';
import type { Aggregate } from '../statistics/statistic.js';
import { positiveStreak } from '../statistics/streaks.js';
import { VALID_ROWS, weightedAverage } from '../statistics/sums.js';
import { Value } from '../../kernel/value.js';
import { remember } from '../windows/history.js';
import { MAX_WINDOW, readWindow, slide } from '../windows/moving.js';

const NAMES = [
  ...(['sum', 'prod', 'min', 'max', 'var', 'varp', 'std', 'stdp', 'first', 'last', 'imin', 'imax'] as const),
  ...(['skew', 'kurtosis', 'wsum', 'wavg', 'covar', 'corr', 'beta'] as const),
];

/** Null until the window is full or, with `minPeriods`, while it holds too few values. */
function movingNode(call: Call, inputs: readonly Node[], aggregate: Aggregate, { startsAtOnce = false } = {}): Node {
  const length = readWindow(call);
  const minPeriods = call.has('minPeriods') ? call.integer('minPeriods', 1, length) : undefined;
  return call.state(aggregate.type, inputs, (context, values) => {
    const { state, isFull } = slide(context, aggregate.statistic, values, length);
    const result = aggregate.result(context.k, state);
    if (minPeriods === undefined) return startsAtOnce ? result : result.nullIf(isFull.not());
    return result.nullIf(slide(context, VALID_ROWS, values, length).state.get().lt(minPeriods));
  });
}

function moving(name: string, measure: Measure, options: { startsAtOnce?: boolean } = {}): FunctionDefinition {
  return {
    name,
    family: 'moving',
    signature: signatureOf(...measure.data, 'window', measure.options, '[minPeriods]'),
    summary: `${measure.meaning}.`,
    bind(call) {
      const { inputs, aggregate } = readMeasure(call, measure);
      return movingNode(call, inputs, aggregate, options);
    },
  };
}

/** Every weight moves to another row at each step, so the cost of a row grows with their number. */
function averageWithWeights(call: Call): Node {
  const weights = call.numbers('window');
  const { length } = weights;
  if (length < 2 || length > MAX_WINDOW) throw call.error(`there must be 2 to ${MAX_WINDOW} weights`, 'window');
  const aggregate = weightedAverage('DOUBLE');
  const { statistic } = aggregate;
  return call.state('DOUBLE', [call.data('X', NUMBER)], (context, [x]) => {
    const { k } = context;
    const history = remember(context, x, length);
    const state = inVariables(k, statistic.shape);
    k.for(0, history.count.eq(length).mul(length), (back) => {
      const weight = k.call('f64', (rows: number) => weights[length - 1 - rows], [back]);
      statistic.add(k, state, [history.back(back), Value.of('DOUBLE', weight)]);
    });
    return aggregate.result(k, state);
  });
}

const PLAIN_AVERAGE = moving('mavg', MEASURES.avg);

const STREAK: Measure = {
  data: ['X'],
  accepts: NUMBER,
  meaning: 'The greatest sum of consecutive positive values, or 0',
  build: ([type]) => positiveStreak('greatest', type),
};

export const MOVING: readonly FunctionDefinition[] = [
  ...NAMES.map((name) => moving(`m${name}`, MEASURES[name])),
  {
    ...moving('mcount', MEASURES.count, { startsAtOnce: true }),
    summary: `${MEASURES.count.meaning}. Without minPeriods it counts from the first row.`,
  },
  {
    ...PLAIN_AVERAGE,
    summary:
      'The mean of X. A vector as window, or as `weights=`, gives each row a weight, oldest first; a null drops its weight.',
    parameterAliases: { weights: 'window' },
    bind: (call) =>
      !call.duration('window') && isArray(call.data('window').type)
        ? averageWithWeights(call)
        : PLAIN_AVERAGE.bind(call),
  },
  { ...moving('mmaxPositiveStreak', STREAK), signature: 'X, window' },
  {
    name: 'mslr',
    family: 'moving',
    signature: 'Y, X, window, [minPeriods]',
    summary: 'Two results: the intercept and the slope of the least-squares line of Y on X.',
    bind(call) {
      const { inputs } = readMeasure(call, MEASURES.beta);
      return [INTERCEPT, SLOPE].map((aggregate) => movingNode(call, inputs, aggregate));
    },
  },
];
