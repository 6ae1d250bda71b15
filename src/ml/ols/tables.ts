/** The statistics of a least-squares fit. */
import type { OlsModel } from '../../scoring/models.js';
import { upperTailOfF } from './distributions.js';
import type { Solution } from './solve.js';

type Statistics = Omit<OlsModel, 'modelName' | 'version' | 'xColNames' | 'intercept'>;

/** JSON has no number for what is undefined or infinite. */
const figure = (value: number): number | null => (Number.isFinite(value) ? value : null);

export function statisticsOf(solution: Solution, rows: number, xColNames: string[], intercept: boolean): Statistics {
  const { beta, rank, unitErrors, explainedSquares, residualSquares } = solution;
  const regression = varianceOf(explainedSquares, rank - Number(intercept));
  const residual = varianceOf(residualSquares, rows - rank);
  const total = varianceOf(explainedSquares + residualSquares, rows - Number(intercept));
  const f = regression.MS / residual.MS;
  const r2 = figure(1 - residual.SS / total.SS);
  const adjustedR2 = figure(1 - residual.MS / total.MS);
  const spread = Math.sqrt(residual.MS);
  const Coefficient = [...(intercept ? ['intercept'] : []), ...xColNames].map((factor, i) => {
    const stdError = spread * unitErrors[i];
    const t = beta[i] / stdError;
    const pvalue = figure(upperTailOfF(t * t, 1, residual.DF));
    return { factor, beta: beta[i], stdError: figure(stdError), tstat: figure(t), pvalue };
  });
  const Significance = figure(upperTailOfF(f, regression.DF, residual.DF));
  return {
    rank,
    beta,
    stdError: Coefficient.map(({ stdError }) => stdError),
    tstat: Coefficient.map(({ tstat }) => tstat),
    pvalue: Coefficient.map(({ pvalue }) => pvalue),
    r2,
    adjustedR2,
    ANOVA: [
      { Breakdown: 'Regression', ...regression, MS: figure(regression.MS), F: figure(f), Significance },
      { Breakdown: 'Residual', ...residual, MS: figure(residual.MS), F: null, Significance: null },
      { Breakdown: 'Total', ...total, MS: null, F: null, Significance: null },
    ],
    RegressionStat: [
      { item: 'R2', statistics: r2 },
      { item: 'AdjustedR2', statistics: adjustedR2 },
      { item: 'StdError', statistics: figure(spread) },
      { item: 'Observations', statistics: rows },
    ],
    Coefficient,
  };
}

function varianceOf(SS: number, DF: number): { DF: number; SS: number; MS: number } {
  return { DF, SS, MS: DF > 0 ? SS / DF : NaN };
}
