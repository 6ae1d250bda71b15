/** The layout of each kind of model, and the rules by which its parts agree. Whatever passes can be scored. */
import { z } from 'zod';
import { needsNonNegative } from './kernels.js';
import { KERNELS, MODEL_VERSION, thetasOf, type Model, type Tree } from './models.js';

let schema: z.ZodType<Model> | undefined;

/** Made at its first use, since most programs have no model and all of them load this module. */
export function modelSchema(): z.ZodType<Model> {
  return (schema ??= buildSchema());
}

function buildSchema(): z.ZodType<Model> {
  const numbers = z.array(z.number());
  const figure = z.number().nullable();
  const count = z.int().min(0);
  const fitted = { version: z.literal(MODEL_VERSION), xColNames: z.array(z.string().min(1)).min(1) };
  const tree = z.strictObject({
    weight: z.number().positive(),
    feature: z.array(count),
    threshold: numbers,
    left: z.array(z.int()),
    right: z.array(z.int()),
    votes: z.array(numbers),
  });
  const anova = { DF: count, SS: z.number(), MS: figure, F: figure, Significance: figure };
  return z.discriminatedUnion('modelName', [
    z.strictObject({
      modelName: z.literal('ols'),
      ...fitted,
      intercept: z.boolean(),
      rank: count,
      beta: numbers,
      stdError: z.array(figure),
      tstat: z.array(figure),
      pvalue: z.array(figure),
      r2: figure,
      adjustedR2: figure,
      ANOVA: z.array(z.strictObject({ Breakdown: z.enum(['Regression', 'Residual', 'Total']), ...anova })).length(3),
      RegressionStat: z
        .array(z.strictObject({ item: z.enum(['R2', 'AdjustedR2', 'StdError', 'Observations']), statistics: figure }))
        .length(4),
      Coefficient: z.array(
        z.strictObject({ factor: z.string(), beta: z.number(), stdError: figure, tstat: figure, pvalue: figure }),
      ),
      Residual: numbers.optional(),
    }),
    z.strictObject({
      modelName: z.literal('Logistic Regression'),
      ...fitted,
      intercept: z.boolean(),
      numClasses: z.int().min(2),
      tolerance: z.number().min(0),
      regularizationCoeff: z.number().positive(),
      coefficients: z.union([numbers, z.array(numbers)], 'expected numbers, or rows of numbers'),
      iterations: z.array(count),
      logLikelihood: numbers,
      converged: z.boolean(),
    }),
    z.strictObject({
      modelName: z.literal('kernelRidge'),
      ...fitted,
      alpha: z.number().positive(),
      kernel: z.enum(KERNELS),
      gamma: z.number().positive(),
      degree: z.number().min(0),
      coef0: z.number(),
      coefficients: numbers.min(1),
      xFit: z.array(numbers),
    }),
    z.strictObject({
      modelName: z.literal('AdaBoost Classifier'),
      ...fitted,
      numClasses: z.int().min(1),
      maxFeatures: z.number().min(0),
      numTrees: count,
      numBins: count,
      maxDepth: count,
      minImpurityDecrease: z.number().min(0),
      learningRate: z.number().positive(),
      algorithm: z.enum(['SAMME.R', 'SAMME']),
      randomSeed: z.int(),
      model: z.array(tree).min(1),
    }),
  ]);
}

/** The ways in which the parts of a well-formed model disagree. */
export function* inconsistencies(model: Model): Generator<string> {
  const features = model.xColNames.length;
  if (new Set(model.xColNames.map((name) => name.toLowerCase())).size < features) yield 'xColNames repeats a column';
  switch (model.modelName) {
    case 'ols':
      for (const key of ['beta', 'stdError', 'tstat', 'pvalue', 'Coefficient'] as const) {
        yield* sized(key, model[key], features + Number(model.intercept));
      }
      return;
    case 'Logistic Regression': {
      const fits = model.numClasses === 2 ? 1 : model.numClasses;
      yield* shaped('coefficients', thetasOf(model), fits, features + Number(model.intercept));
      for (const key of ['iterations', 'logLikelihood'] as const) yield* sized(key, model[key], fits);
      return;
    }
    case 'kernelRidge':
      yield* shaped('xFit', model.xFit, model.coefficients.length, features);
      if (needsNonNegative(model.kernel) && model.xFit.some((row) => row.some((value) => value < 0))) {
        yield `xFit has a negative value, which the ${model.kernel} kernel does not take`;
      }
      return;
    case 'AdaBoost Classifier':
      if (model.model.length > model.numTrees) yield 'model has more trees than numTrees';
      for (const [i, tree] of model.model.entries()) yield* treeFaults(`model[${i}]`, tree, features, model.numClasses);
  }
}

function* treeFaults(name: string, tree: Tree, features: number, classes: number): Generator<string> {
  const splits = tree.feature.length;
  for (const key of ['threshold', 'left', 'right'] as const) yield* sized(`${name}.${key}`, tree[key], splits);
  yield* shaped(`${name}.votes`, tree.votes, splits + 1, classes);
  if (tree.feature.some((feature) => feature >= features)) yield `${name} splits on a feature that xColNames lacks`;
  // Children come after their parent, so every walk ends.
  const isChild = (child: number, parent: number): boolean =>
    child < 0 ? child >= -1 - splits : child > parent && child < splits;
  const isTree = tree.left.every(isChild) && tree.right.every(isChild);
  if (!isTree || new Set([...tree.left, ...tree.right]).size < 2 * splits) yield `the splits of ${name} are no tree`;
}

function* sized(name: string, values: readonly unknown[], length: number): Generator<string> {
  if (values.length !== length) yield `${name} should have ${length} entries, and has ${values.length}`;
}

function* shaped(name: string, matrix: readonly (readonly number[])[], rows: number, width: number): Generator<string> {
  if (matrix.length !== rows) yield `${name} should have ${rows} rows, and has ${matrix.length}`;
  const odd = matrix.find((row) => row.length !== width);
  if (odd) yield* sized(rows === 1 ? name : `each row of ${name}`, odd, width);
}
