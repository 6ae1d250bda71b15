import { within } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import { checkModel } from '../scoring/check-model.js';
import type { Model, ScoringOptions } from '../scoring/models.js';
import { predictorOf, SCORING_OPTIONS } from '../scoring/predictor.js';
import { columnsOf, type ModelInput } from './columns.js';

const OPTIONS = optionsOf({ ...SCORING_OPTIONS, onBadRow: SCORING_OPTIONS.onBadRow.default('fail') });

/** One number for each row: a regression's value, a classifier's label, or the probability of one class. */
export function predict(
  model: Model,
  rows: ModelInput,
  options?: ScoringOptions & { readonly onBadRow?: 'fail' },
): number[];
export function predict(model: Model, rows: ModelInput, options: ScoringOptions): (number | null)[];
export function predict(given: Model, rows: ModelInput, options?: ScoringOptions): (number | null)[] {
  return within('predict', () => {
    const model = checkModel(given);
    const scores = predictorOf(model, parseOptions(OPTIONS, options))(columnsOf(rows, model.xColNames));
    return Array.from(scores, (score) => (Number.isNaN(score) ? null : score));
  });
}
