import { z } from 'zod';
import { OrcaError } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import type { Columns } from '../../scoring/features.js';
import { MODEL_VERSION, type LogisticRegressionModel } from '../../scoring/models.js';
import { addMultiple, dot } from '../../scoring/scorers.js';
import { featureNames, MOST_CLASSES, requireLabels, requireNoNull } from '../checks.js';
import type { ModelInput } from '../columns.js';
import { BLOCK_ROWS, train, type Fitted, type Passes, type TrainingSource } from '../training.js';
import { NewtonFit } from './newton.js';

/** The options of `logisticRegression`. */
export interface LogisticRegressionOptions {
  /** Fits a constant term, which is not penalised. True by default. */
  readonly intercept?: boolean;
  /** The coefficients to start from, with the intercept last: one vector, or one for each class. Zeros by default. */
  readonly initTheta?: readonly number[] | readonly (readonly number[])[];
  /** The fit ends when a step changes the objective by less. 0.001 by default. */
  readonly tolerance?: number;
  /** The most steps. 500 by default. */
  readonly maxIter?: number;
  /** The penalty is half of this, times the squared length of the coefficients. 1 by default. */
  readonly regularizationCoeff?: number;
  /** The labels are 0 up to this, less 1. 2 by default. */
  readonly numClasses?: number;
}

const OPTIONS = optionsOf({
  intercept: z.boolean().default(true),
  initTheta: z.union([z.array(z.number()), z.array(z.array(z.number()))], 'expected an array of numbers').optional(),
  tolerance: z.number().min(0).default(1e-3),
  maxIter: z.int().positive().default(500),
  regularizationCoeff: z.number().positive().default(1),
  numClasses: z.int().min(2).max(MOST_CLASSES).default(2),
});

type Settings = z.output<typeof OPTIONS>;

/** Of the Hessians of all classes together: 1 GiB. */
const MOST_CELLS = 2 ** 27;

/**
 * Logistic regression with an L2 penalty, by Newton's method. Each step is one pass over the data, in memory that does
 * not grow with the rows. More than two classes are fitted each against the rest, in the same passes.
 */
export function logisticRegression<Data extends ModelInput | TrainingSource, const X extends string>(
  ds: Data,
  yColName: string,
  xColNames: X | readonly X[],
  options?: LogisticRegressionOptions,
): Fitted<Data, LogisticRegressionModel<X>> {
  return train('logisticRegression', ds, () => {
    const names = featureNames(yColName, xColNames);
    const settings = parseOptions(OPTIONS, options);
    const starts = startsOf(settings, names.length + Number(settings.intercept));
    return { columns: [...names, yColName], needsOnePass: false, passes: fit(names, yColName, starts, settings) };
  });
}

function startsOf({ initTheta, numClasses, intercept }: Settings, width: number): Float64Array[] {
  const fits = numClasses === 2 ? 1 : numClasses;
  if ((fits * width * width) / 2 > MOST_CELLS) {
    const fault = `${fits} classes of ${width} coefficients need more than the limit of 1 GiB`;
    throw new OrcaError('LIMIT_EXCEEDED', `${fault}. Use fewer features or classes`);
  }
  const given = initTheta ?? new Array<number>(width).fill(0);
  const starts = (Array.isArray(given[0]) ? given : new Array(fits).fill(given)) as number[][];
  requireOption(starts.length === fits, `option initTheta has ${starts.length} vectors, and there are ${fits} fits`);
  requireOption(
    starts.every(({ length }) => length === width),
    `option initTheta needs ${width} numbers: one for each feature${intercept ? ', and then the intercept' : ''}`,
  );
  return starts.map((start) => Float64Array.from(start));
}

function* fit(
  xColNames: string[],
  yColName: string,
  starts: Float64Array[],
  settings: Settings,
): Passes<LogisticRegressionModel> {
  const { intercept, numClasses, tolerance, regularizationCoeff } = settings;
  const features = xColNames.length;
  const design = new Design(features, intercept);
  let fits: NewtonFit[] = [];
  const begin = (x: Columns): void => {
    design.centreOn(x);
    fits = starts.map((start, i) => new NewtonFit(numClasses === 2 ? 1 : i, design.centred(start), features, settings));
  };
  const running = (): NewtonFit[] => fits.filter(({ status }) => status === 'running');
  do {
    yield (block, firstRow) => {
      const [x, labels] = [block.slice(0, features), block[features]];
      requireNoNull(block, [...xColNames, yColName], firstRow);
      requireLabels(labels, yColName, numClasses, firstRow);
      if (fits.length === 0) begin(x);
      const { columns, scratch } = design.of(x);
      for (const each of running()) each.add(columns, labels, scratch);
    };
    for (const each of running()) each.advance();
  } while (running().length > 0);
  const thetas = fits.map(({ theta }) => [...design.uncentred(theta)]);
  return {
    modelName: 'Logistic Regression',
    version: MODEL_VERSION,
    ...{ xColNames, intercept, numClasses, tolerance, regularizationCoeff },
    coefficients: numClasses === 2 ? thetas[0] : thetas,
    iterations: fits.map(({ iterations }) => iterations),
    logLikelihood: fits.map(({ loss }) => loss),
    converged: fits.every(({ status }) => status === 'converged'),
  };
}

/**
 * The columns that the fits see. With an intercept, features are taken about a centre, which moves only the intercept
 * and keeps the Hessian of a column such as a year or a timestamp from losing its digits.
 */
class Design {
  private readonly centre: Float64Array;
  private readonly ones = new Float64Array(BLOCK_ROWS).fill(1);
  private readonly scratch = [new Float64Array(BLOCK_ROWS), new Float64Array(BLOCK_ROWS)];

  constructor(
    features: number,
    private readonly intercept: boolean,
  ) {
    this.centre = new Float64Array(features);
  }

  centreOn(x: Columns): void {
    this.centre.set(x.map((column) => dot(column, this.ones) / column.length));
  }

  /** Overwrites `x`. */
  of(x: Columns): { columns: Columns; scratch: Columns } {
    const [ones, ...scratch] = [this.ones, ...this.scratch].map((column) => column.subarray(0, x[0].length));
    if (!this.intercept) return { columns: x, scratch };
    x.forEach((column, i) => addMultiple(column, ones, -this.centre[i]));
    return { columns: [...x, ones], scratch };
  }

  centred(theta: Float64Array): Float64Array {
    return this.intercept ? theta.with(-1, theta.at(-1)! + dot(this.centre, theta)) : theta;
  }

  uncentred(theta: Float64Array): Float64Array {
    return this.intercept ? theta.with(-1, theta.at(-1)! - dot(this.centre, theta)) : theta;
  }
}
