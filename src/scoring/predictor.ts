/** Scores rows under the user's rules for those that cannot be scored. `predict` and `stream.predict` share it. */
import { z } from 'zod';
import { OrcaError, show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { cellPlace } from '../data/parse-value.js';
import { zeroForNull, type Columns } from './features.js';
import { needsNonNegative } from './kernels.js';
import { isClassifier, type Model, type ScoringOptions } from './models.js';
import { scorerOf } from './scorers.js';

export const SCORING_OPTIONS = {
  probabilityOf: z.int().min(0).optional(),
  nullAsZero: z.boolean().optional(),
  onBadRow: z.enum(['fail', 'null']),
};

/** Gives a finite number a row, or NaN for null. */
export type Predictor = (x: Columns) => Float64Array;

/** The model must have been checked. */
export function predictorOf(model: Model, options: ScoringOptions): Predictor {
  const { probabilityOf, nullAsZero = model.modelName === 'ols', onBadRow } = options;
  if (probabilityOf !== undefined) {
    requireOption(isClassifier(model), `option probabilityOf needs a classifier, and this is ${model.modelName}`);
    const last = model.numClasses - 1;
    requireOption(probabilityOf <= last, `option probabilityOf is ${probabilityOf}, and the classes are 0 to ${last}`);
  }
  const least = model.modelName === 'kernelRidge' && needsNonNegative(model.kernel) ? 0 : -Infinity;
  return (given) => {
    const x = nullAsZero ? given.map(zeroForNull) : given;
    const scores = scorerOf(model)(x, probabilityOf);
    for (const values of x) voidBelow(least, values, scores);
    for (let row = 0; row < scores.length; row++) {
      if (Number.isFinite(scores[row])) continue;
      if (onBadRow === 'fail') throw badRow(model, x, least, row);
      scores[row] = NaN;
    }
    return scores;
  };
}

/** A null counts as below. */
function voidBelow(least: number, values: Float64Array, scores: Float64Array): void {
  for (let row = 0; row < scores.length; row++) if (!(values[row] >= least)) scores[row] = NaN;
}

function badRow({ xColNames }: Model, x: Columns, least: number, row: number): OrcaError {
  const feature = x.findIndex((values) => !(values[row] >= least));
  const remedy = "With { onBadRow: 'null' } such a row gets a null prediction";
  if (feature < 0) return new OrcaError('INVALID_VALUE', `row ${row}: its score is not a finite number. ${remedy}`);
  const value = x[feature][row];
  const fault = value < 0 ? `${show(value)} is negative, which a chi-squared kernel does not take` : 'it is null';
  return new OrcaError('INVALID_VALUE', `${cellPlace(row, xColNames[feature])}: ${fault}. ${remedy}`);
}
