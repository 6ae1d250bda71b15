import { z } from 'zod';
import { OrcaError } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { zeroForNull } from '../../scoring/features.js';
import { MODEL_VERSION, type OlsModel } from '../../scoring/models.js';
import { scorerOf } from '../../scoring/scorers.js';
import { featureNames, requireFinite } from '../checks.js';
import type { ModelInput } from '../columns.js';
import { train, type Fitted, type Passes, type TrainingSource } from '../training.js';
import { RunningQr } from './qr.js';
import { solve } from './solve.js';
import { statisticsOf } from './tables.js';

/** The options of `ols`. */
export interface OlsOptions {
  /** Fits a constant term. True by default. */
  readonly intercept?: boolean;
  /** 2 adds `Residual`, at the cost of a second pass. The model has its tables in every mode. */
  readonly mode?: 0 | 1 | 2;
  /** Has no effect: every fit is as accurate as `'svd'`. */
  readonly method?: 'default' | 'svd';
  /** True by default: dependent columns give the solution of least norm. False makes them an error. */
  readonly usePinv?: boolean;
}

const OPTIONS = optionsOf({
  intercept: z.boolean().default(true),
  mode: z.literal([0, 1, 2]).default(0),
  method: z.enum(['default', 'svd']).optional(),
  usePinv: z.boolean().default(true),
});

/**
 * Ordinary least squares, in one pass and in memory that does not grow with the rows. A null is read as 0.
 *
 * ```ts
 * import { ols } from 'orcastream/ml';
 *
 * const rows = [1, 2, 3, 4].map((x) => ({ x, y: 1 + 2 * x + (x % 2) }));
 * console.log(ols(rows, 'y', 'x').beta.map((value) => value.toFixed(1)));
 * ```
 *
 * ```text
 * [ '2.0', '1.8' ]
 * ```
 */
export function ols<Data extends ModelInput | TrainingSource, const X extends string>(
  ds: Data,
  yColName: string,
  xColNames: X | readonly X[],
  options?: OlsOptions,
): Fitted<Data, OlsModel<X>> {
  return train('ols', ds, () => {
    const names = featureNames(yColName, xColNames);
    const settings = parseOptions(OPTIONS, options);
    return { columns: [...names, yColName], needsOnePass: settings.mode < 2, passes: fit(names, settings) };
  });
}

function* fit(xColNames: string[], { intercept, mode, usePinv }: z.output<typeof OPTIONS>): Passes<OlsModel> {
  const qr = new RunningQr(xColNames.length + 1, intercept);
  const rows = yield (block) => qr.add(block.map(zeroForNull));
  const factor = qr.factor();
  requireFinite(factor.to1DArray());
  const solution = solve(factor, rows, intercept);
  const { beta, rank, explainedSquares, residualSquares } = solution;
  requireFinite([...beta, explainedSquares + residualSquares]);
  if (!usePinv && rank < beta.length) {
    const fault = `only ${rank} of the ${beta.length} columns${intercept ? ", with the intercept's," : ''} are independent`;
    throw new OrcaError('INVALID_VALUE', `${fault}. Leave out the others, or set usePinv to true`);
  }
  const statistics = statisticsOf(solution, rows, xColNames, intercept);
  const model: OlsModel = { modelName: 'ols', version: MODEL_VERSION, xColNames, intercept, ...statistics };
  return mode === 2 ? { ...model, Residual: yield* residualsOf(model) } : model;
}

function* residualsOf(model: OlsModel): Passes<number[]> {
  const residuals: number[] = [];
  yield (block) => {
    const x = block.map(zeroForNull);
    const y = x.pop()!;
    scorerOf(model)(x).forEach((fitted, row) => residuals.push(y[row] - fitted));
  };
  return residuals;
}
