import { totalmem } from 'node:os';
import { z } from 'zod';
import { OrcaError } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { needsNonNegative } from '../../scoring/kernels.js';
import { KERNELS, MODEL_VERSION, type Kernel, type KernelRidgeModel } from '../../scoring/models.js';
import { badCell, featureNames, requireNoNull } from '../checks.js';
import type { ModelInput } from '../columns.js';
import { collect, train, type Fitted, type Passes, type TrainingSource, type Visitor } from '../training.js';
import { dualCoefficients } from './system.js';

/** The options of `kernelRidge`. */
export interface KernelRidgeOptions {
  /** The strength of the penalty. 1 by default. */
  readonly alpha?: number;
  /** `'linear'` by default. */
  readonly kernel?: Kernel;
  /** The kernel's scale. The default, 0, means 1 divided by the number of features. */
  readonly gamma?: number;
  /** Of the polynomial kernel. 3 by default. */
  readonly degree?: number;
  /** The constant of the polynomial and sigmoid kernels. 1 by default. */
  readonly coef0?: number;
  /** The column of each row's weight, which is 0 or more. */
  readonly swColName?: string;
  /** More rows are refused, since memory grows with their square and time with their cube. 10,000 by default. */
  readonly maxRows?: number;
}

const DEFAULT_MAX_ROWS = 10_000;
/** At the worst, an indefinite system: a matrix of doubles and its decomposition. */
const BYTES_PER_CELL = 16;

const OPTIONS = optionsOf({
  alpha: z.number().positive().default(1),
  kernel: z.enum(KERNELS).default('linear'),
  gamma: z.number().min(0).default(0),
  degree: z.number().min(0).default(3),
  coef0: z.number().default(1),
  swColName: z.string().min(1).optional(),
  maxRows: z.int().positive().default(DEFAULT_MAX_ROWS),
});

type Settings = z.output<typeof OPTIONS>;

/** Kernel ridge regression, without an intercept. The model holds the features of every training row. */
export function kernelRidge<Data extends ModelInput | TrainingSource, const X extends string>(
  ds: Data,
  yColName: string,
  xColNames: X | readonly X[],
  options?: KernelRidgeOptions,
): Fitted<Data, KernelRidgeModel<X>> {
  return train('kernelRidge', ds, () => {
    const names = featureNames(yColName, xColNames);
    const settings = parseOptions(OPTIONS, options);
    const columns = [...names, yColName, ...(settings.swColName === undefined ? [] : [settings.swColName])];
    return { columns, needsOnePass: true, passes: fit(names, checkerOf(columns, names.length, settings), settings) };
  });
}

function* fit(xColNames: string[], check: Visitor, settings: Settings): Passes<KernelRidgeModel> {
  const columns = yield* collect(check);
  const x = columns.slice(0, xColNames.length);
  const [y, weights = y.map(() => 1)] = columns.slice(xColNames.length);
  const { alpha, kernel, degree, coef0 } = settings;
  const used = { alpha, kernel, gamma: settings.gamma || 1 / x.length, degree, coef0 };
  return {
    modelName: 'kernelRidge',
    version: MODEL_VERSION,
    xColNames,
    ...used,
    coefficients: [...dualCoefficients(x, y, weights, used)],
    xFit: Array.from(y, (_, row) => x.map((column) => column[row])),
  };
}

/** Refuses too many rows as soon as they have been read. */
function checkerOf(names: readonly string[], features: number, { kernel, maxRows }: Settings): Visitor {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const fitting = Math.floor(Math.sqrt(memory / BYTES_PER_CELL));
  const limit = Math.min(maxRows, fitting);
  return (block, firstRow) => {
    if (firstRow + block[0].length > limit) throw tooManyRows(limit, limit === fitting);
    requireNoNull(block, names, firstRow);
    block.forEach((values, column) => {
      const isWeight = column > features;
      const row = isWeight || (column < features && needsNonNegative(kernel)) ? values.findIndex((v) => v < 0) : -1;
      const rule = isWeight ? 'a weight is 0 or more' : `the ${kernel} kernel takes no negative feature`;
      if (row >= 0) throw badCell(firstRow + row, names[column], `it is ${values[row]}, and ${rule}`);
    });
  };
}

function tooManyRows(limit: number, isMemory: boolean): OrcaError {
  const megabytes = Math.ceil((BYTES_PER_CELL * limit ** 2) / 1e6);
  const fault = `the data has more than the limit of ${limit} rows, whose kernel matrix takes up to ${megabytes} MB`;
  const remedy = isMemory
    ? ", which is all of this machine's memory. Fit a sample"
    : '. Fit a sample, or raise maxRows';
  return new OrcaError('LIMIT_EXCEEDED', fault + remedy);
}
