/** What a fitted model is: plain data that survives JSON. It holds no NaN or infinity; an undefined figure is null. */

/** The layout of a model. A release reads every version up to its own. */
export const MODEL_VERSION = 1;

export const KERNELS = [
  'linear',
  'rbf',
  'poly',
  'polynomial',
  'sigmoid',
  'laplacian',
  'cosine',
  'additive_chi2',
  'chi2',
] as const;

/** A kernel of `kernelRidge`. `'poly'` and `'polynomial'` are the same. */
export type Kernel = (typeof KERNELS)[number];

type Figure = number | null;

interface Fitted<X extends string> {
  /** The version of the model's layout. */
  readonly version: number;
  /** The feature columns, in order. */
  readonly xColNames: readonly X[];
}

/** What `ols` gives. Its vectors have the intercept first. */
export interface OlsModel<X extends string = string> extends Fitted<X> {
  readonly modelName: 'ols';
  readonly intercept: boolean;
  /** The number of independent columns, the intercept's included. */
  readonly rank: number;
  readonly beta: readonly number[];
  readonly stdError: readonly Figure[];
  readonly tstat: readonly Figure[];
  /** Two-sided. */
  readonly pvalue: readonly Figure[];
  readonly r2: Figure;
  readonly adjustedR2: Figure;
  /** The analysis of variance. */
  readonly ANOVA: readonly {
    readonly Breakdown: 'Regression' | 'Residual' | 'Total';
    readonly DF: number;
    readonly SS: number;
    readonly MS: Figure;
    readonly F: Figure;
    readonly Significance: Figure;
  }[];
  readonly RegressionStat: readonly {
    readonly item: 'R2' | 'AdjustedR2' | 'StdError' | 'Observations';
    readonly statistics: Figure;
  }[];
  /** The four vectors as a table, with a row for each coefficient. */
  readonly Coefficient: readonly {
    readonly factor: string;
    readonly beta: number;
    readonly stdError: Figure;
    readonly tstat: Figure;
    readonly pvalue: Figure;
  }[];
  /** With `mode: 2`, each training row's value less its prediction. */
  readonly Residual?: readonly number[];
}

/** What `logisticRegression` gives. Two classes make one fit, and more make one for each against the rest. */
export interface LogisticRegressionModel<X extends string = string> extends Fitted<X> {
  readonly modelName: 'Logistic Regression';
  readonly intercept: boolean;
  readonly numClasses: number;
  readonly tolerance: number;
  readonly regularizationCoeff: number;
  /** With the intercept last. A vector for two classes, and else one for each class. */
  readonly coefficients: readonly number[] | readonly (readonly number[])[];
  /** The Newton steps of each fit. */
  readonly iterations: readonly number[];
  /** The negated log-likelihood of each fit, without the penalty. */
  readonly logLikelihood: readonly number[];
  /** False if a fit was cut short by `maxIter`. */
  readonly converged: boolean;
}

/** What `kernelRidge` gives. */
export interface KernelRidgeModel<X extends string = string> extends Fitted<X> {
  readonly modelName: 'kernelRidge';
  readonly alpha: number;
  readonly kernel: Kernel;
  /** The value that was used, which is never 0. */
  readonly gamma: number;
  readonly degree: number;
  readonly coef0: number;
  /** One for each training row. */
  readonly coefficients: readonly number[];
  /** The features of the training rows. */
  readonly xFit: readonly (readonly number[])[];
}

/**
 * A decision tree. Split `i` sends a row to `left[i]` if its feature `feature[i]` is at most `threshold[i]`, and else to
 * `right[i]`. Those name a later split, or leaf `n` as `-1 - n`. The root is split 0, or else the only leaf.
 */
export interface Tree {
  readonly weight: number;
  readonly feature: readonly number[];
  readonly threshold: readonly number[];
  readonly left: readonly number[];
  readonly right: readonly number[];
  /** For each leaf, its vote for each class. */
  readonly votes: readonly (readonly number[])[];
}

/** What `adaBoostClassifier` gives. */
export interface AdaBoostModel<X extends string = string> extends Fitted<X> {
  readonly modelName: 'AdaBoost Classifier';
  readonly numClasses: number;
  readonly maxFeatures: number;
  readonly numTrees: number;
  readonly numBins: number;
  readonly maxDepth: number;
  readonly minImpurityDecrease: number;
  readonly learningRate: number;
  readonly algorithm: 'SAMME.R' | 'SAMME';
  readonly randomSeed: number;
  /** The trees, which are fewer than `numTrees` if boosting stopped early. */
  readonly model: readonly Tree[];
}

export type Classifier<X extends string = string> = LogisticRegressionModel<X> | AdaBoostModel<X>;

/** A fitted model of any kind, over the feature columns `X`. It is frozen plain data, and survives JSON. */
export type Model<X extends string = string> = OlsModel<X> | KernelRidgeModel<X> | Classifier<X>;

/** What tells one model from another, for people and for logs. */
export interface ModelSummary {
  readonly modelName: string;
  readonly xColNames: string[];
  readonly checksum: string;
}

/** How rows are scored. */
export interface ScoringOptions {
  /** For a classifier: gives the probability of this class, in place of the label. */
  readonly probabilityOf?: number;
  /** Reads a null feature as 0. True by default for `ols`, which was fitted that way, and false for the others. */
  readonly nullAsZero?: boolean;
  /**
   * What a row gives that cannot be scored: one with a null feature, a negative one for a chi-squared kernel, or a
   * result that overflows. By default `predict` fails, and a stream gives null.
   */
  readonly onBadRow?: 'fail' | 'null';
}

export function isClassifier(model: Model): model is Classifier {
  return 'numClasses' in model;
}

/** The coefficients of each of its fits. */
export function thetasOf({ coefficients }: LogisticRegressionModel): readonly (readonly number[])[] {
  return (Array.isArray(coefficients[0]) ? coefficients : [coefficients]) as number[][];
}
