/** The statistics that work under any window. Each family of functions is made from this one table. */
import type { DataType } from '../../data/types.js';
import type { Call } from '../bind/call.js';
import { adapt, ANY, commonType, NUMBER, ORDERED, type TypeClass } from '../bind/type-rules.js';
import type { Node } from '../node.js';
import { CORRELATION, COVARIANCE, kurtosis, skewness, SLOPE, variance } from './moments.js';
import { endValue, endValueNot, extremePosition, extremeValue, type End } from './picks.js';
import { PRODUCT } from './product.js';
import type { Aggregate } from './statistic.js';
import { ALL_ROWS, asCount, AVERAGE, sum, SUM_OF_SQUARES, VALID_ROWS, WEIGHTED_SUM, weightedAverage } from './sums.js';

export interface Measure {
  /** The names of its data parameters. */
  readonly data: readonly string[];
  readonly accepts: TypeClass;
  /** Its constant parameters, as in a signature. */
  readonly options?: string;
  /** A noun phrase, such as "The sum of X". */
  readonly meaning: string;
  build(types: readonly DataType[], call: Call): Aggregate;
}

function ofOne(
  meaning: string,
  build: (type: DataType, call: Call) => Aggregate,
  accepts = NUMBER,
  options?: string,
): Measure {
  return { data: ['X'], accepts, options, meaning, build: ([type], call) => build(type, call) };
}

function ofTwo(meaning: string, aggregate: Aggregate, data = ['X', 'Y']): Measure {
  return { data, accepts: NUMBER, meaning, build: () => aggregate };
}

function endNot(end: End): Measure {
  const build = (type: DataType, call: Call): Aggregate => {
    if (!call.has('k')) return endValueNot(end, type);
    const skipped = adapt(call.constant('k'), type);
    if (skipped.kind !== 'constant' || !ORDERED.has(type) || !commonType(type, skipped.type)) {
      throw call.error(`k is ${skipped.type}, and cannot be compared with ${type}`, 'k');
    }
    return endValueNot(end, type, skipped);
  };
  return ofOne(`The ${end} X that is neither null nor k`, build, ANY, '[k]');
}

export const MEASURES = {
  count: ofOne('The number of values of X that are not null', () => asCount(VALID_ROWS), ANY),
  size: ofOne('The number of rows', () => asCount(ALL_ROWS), ANY),
  sum: ofOne('The sum of X', sum),
  sum2: ofOne('The sum of the squares of X', () => SUM_OF_SQUARES),
  prod: ofOne('The product of X', () => PRODUCT),
  avg: ofOne('The mean of X', () => AVERAGE),
  wsum: ofTwo('The sum of X times Y', WEIGHTED_SUM),
  wavg: {
    data: ['X', 'Y'],
    accepts: NUMBER,
    meaning: 'The mean of X, weighted by Y',
    build: ([, type]) => weightedAverage(type),
  },
  min: ofOne('The least X', (type) => extremeValue('min', type), ORDERED),
  max: ofOne('The greatest X', (type) => extremeValue('max', type), ORDERED),
  imin: ofOne('The position, from 0, of the first least X', (type) => extremePosition('min', type), ORDERED),
  imax: ofOne('The position, from 0, of the first greatest X', (type) => extremePosition('max', type), ORDERED),
  first: ofOne('The first X, even a null', (type) => endValue('first', type), ANY),
  last: ofOne('The last X, even a null', (type) => endValue('last', type), ANY),
  firstNot: endNot('first'),
  lastNot: endNot('last'),
  var: ofOne('The sample variance of X', () => variance({ isSample: true, isRooted: false })),
  std: ofOne('The sample standard deviation of X', () => variance({ isSample: true, isRooted: true })),
  varp: ofOne('The population variance of X', () => variance({ isSample: false, isRooted: false })),
  stdp: ofOne('The population standard deviation of X', () => variance({ isSample: false, isRooted: true })),
  skew: ofOne('The skewness of X', (_, call) => skewness(call.flag('biased')), NUMBER, 'biased=true'),
  kurtosis: ofOne(
    'The kurtosis of X, with 3 not subtracted',
    (_, call) => kurtosis(call.flag('biased')),
    NUMBER,
    'biased=true',
  ),
  covar: ofTwo('The sample covariance of X and Y', COVARIANCE),
  corr: ofTwo('The correlation of X and Y', CORRELATION),
  beta: ofTwo('The slope of the first argument on the second', SLOPE, ['Y', 'X']),
} satisfies Record<string, Measure>;

/** Reads a measure's arguments from a call. */
export function readMeasure(call: Call, measure: Measure): { inputs: Node[]; aggregate: Aggregate } {
  const inputs = measure.data.map((name) => call.data(name, measure.accepts));
  const types = inputs.map(({ type }) => type);
  return { inputs, aggregate: measure.build(types, call) };
}

/** Joins the parts of a signature, leaving out those that a function lacks. */
export function signatureOf(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}
