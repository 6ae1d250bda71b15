/** Aggregates of the rows that come first in the order of another column. */
import type { Call } from '../bind/call.js';
import { MEASURE } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';
import { MEASURES, readMeasure, signatureOf, type Measure } from '../statistics/measures.js';
import { readWindow } from '../windows/moving.js';
import { cumulateTop, slideTop, TIES_METHODS, type Selection } from '../windows/ordered.js';

const NAMES = [
  ...(['sum', 'avg', 'var', 'varp', 'std', 'stdp'] as const),
  ...(['wsum', 'covar', 'corr', 'beta', 'skew', 'kurtosis'] as const),
];

/** More rows than this would not fit an engine's memory. */
const MAX_CUMULATIVE_TOP = 100_000_000;

function readSelection(call: Call, mostTop: number): Selection {
  return {
    top: call.integer('top', 1, mostTop),
    isAscending: call.flag('ascending'),
    ties: call.choice('tiesMethod', TIES_METHODS),
  };
}

function topN(name: string, measure: Measure, isMoving: boolean, ties: Selection['ties']): FunctionDefinition {
  const window = isMoving ? 'window' : undefined;
  const among = isMoving ? 'the last window rows' : 'all rows so far. With "all", the state grows with the tied rows';
  return {
    name,
    family: 'topN',
    signature: signatureOf(
      ...measure.data,
      'S',
      window,
      'top',
      measure.options,
      `ascending=true, tiesMethod="${ties}"`,
    ),
    summary: `${measure.meaning}, over the top rows by S among ${among}.`,
    bind(call) {
      const { inputs, aggregate } = readMeasure(call, measure);
      const key = call.data('S', MEASURE);
      const length = isMoving ? readWindow(call) : undefined;
      const selection = readSelection(call, length ?? MAX_CUMULATIVE_TOP);
      return call.state(aggregate.type, [key, ...inputs], (context, values) => {
        const state =
          length === undefined
            ? cumulateTop(context, aggregate.statistic, values, selection)
            : slideTop(context, aggregate.statistic, values, length, selection);
        return aggregate.result(context.k, state);
      });
    },
  };
}

export const TOP_N: readonly FunctionDefinition[] = [
  ...NAMES.map((name) => {
    // Unlike the other forms of beta, mbetaTopN calls its first argument X.
    const measure = name === 'beta' ? { ...MEASURES.beta, data: ['X', 'Y'] } : MEASURES[name];
    return topN(`m${name}TopN`, measure, true, name === 'skew' || name === 'kurtosis' ? 'latest' : 'oldest');
  }),
  ...NAMES.map((name) => topN(`cum${name}TopN`, MEASURES[name], false, 'latest')),
];
