import type { Scalar } from '../../data/types.js';
import { hostObject } from '../../kernel/host.js';
import { NUMBER, ORDERED } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';
import { MEASURES, readMeasure, signatureOf, type Measure } from '../statistics/measures.js';
import { positiveStreak } from '../statistics/streaks.js';
import { cumulate } from '../windows/cumulative.js';

const NAMES = [
  ...(['sum', 'prod', 'avg', 'count', 'min', 'max', 'var', 'varp', 'std', 'stdp'] as const),
  ...(['wsum', 'wavg', 'covar', 'corr', 'beta', 'firstNot', 'lastNot'] as const),
];

function cumulative(name: string, measure: Measure): FunctionDefinition {
  return {
    name,
    family: 'cumulative',
    signature: signatureOf(...measure.data, measure.options),
    summary: `${measure.meaning}.`,
    bind(call) {
      const { inputs, aggregate } = readMeasure(call, measure);
      return call.state(aggregate.type, inputs, (context, values) =>
        aggregate.result(context.k, cumulate(context, aggregate.statistic, values)),
      );
    },
  };
}

const STREAK: Measure = {
  data: ['X'],
  accepts: NUMBER,
  meaning: 'The sum of the run of positive values that ends with this row, or 0',
  build: ([type]) => positiveStreak('trailing', type),
};

const DISTINCT: FunctionDefinition = {
  name: 'cumnunique',
  family: 'cumulative',
  signature: 'X, ignoreNull=false',
  summary:
    'The number of distinct values of X. Null is one of them unless ignoreNull. Its state grows with that number.',
  bind(call) {
    const ignoresNull = call.flag('ignoreNull');
    const count = (seen: Set<Scalar>, value: Scalar): number =>
      (value === null && ignoresNull ? seen : seen.add(value)).size;
    return call.state('INT', [call.data('X', ORDERED)], (context, values) =>
      context.state(hostObject(() => new Set<Scalar>())).call('INT', values, count),
    );
  },
};

export const CUMULATIVE: readonly FunctionDefinition[] = [
  ...NAMES.map((name) => cumulative(`cum${name}`, MEASURES[name])),
  cumulative('cumPositiveStreak', STREAK),
  DISTINCT,
];
