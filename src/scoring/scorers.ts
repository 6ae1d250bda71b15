/**
 * The arithmetic of each model. A row's score depends on that row alone, to the last bit, so neither the size of a batch
 * nor the copy that takes it can change a result.
 */
import { transposed, type Columns } from './features.js';
import { kernelRowOf } from './kernels.js';
import { thetasOf, type AdaBoostModel, type KernelRidgeModel, type LogisticRegressionModel } from './models.js';
import type { Model, Tree } from './models.js';

/** Gives a fresh array, with each row's value or label, or the probability of one class. Any may be NaN or infinite. */
export type Scorer = (x: Columns, probabilityOf?: number) => Float64Array;

const scorers = new WeakMap<Model, Scorer>();

/** The model must have been checked. */
export function scorerOf(model: Model): Scorer {
  if (!scorers.has(model)) scorers.set(model, createScorer(model));
  return scorers.get(model)!;
}

function createScorer(model: Model): Scorer {
  switch (model.modelName) {
    case 'ols': {
      const weights = model.beta.slice(Number(model.intercept));
      return (x) => linear(x, weights, model.intercept ? model.beta[0] : 0);
    }
    case 'Logistic Regression':
      return logisticScorer(model);
    case 'kernelRidge':
      return ridgeScorer(model);
    case 'AdaBoost Classifier':
      return boostScorer(model);
  }
}

/** For each row, `constant` plus its features times the first weights. */
export function linear(x: Columns, weights: ArrayLike<number>, constant: number): Float64Array {
  const sums = new Float64Array(x[0].length).fill(constant);
  for (let feature = 0; feature < x.length; feature++) addMultiple(sums, x[feature], weights[feature]);
  return sums;
}

// V8 checks the arrays once in each turn of a loop, so these two take four elements a turn.

/** Over the length of `sums`. */
export function addMultiple(sums: Float64Array, values: Float64Array, factor: number): void {
  let i = 0;
  for (; i + 3 < sums.length; i += 4) {
    sums[i] += factor * values[i];
    sums[i + 1] += factor * values[i + 1];
    sums[i + 2] += factor * values[i + 2];
    sums[i + 3] += factor * values[i + 3];
  }
  for (; i < sums.length; i++) sums[i] += factor * values[i];
}

/** Over the length of `a`. */
export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  let i = 0;
  for (; i + 3 < a.length; i += 4)
    sum += a[i] * b[i] + a[i + 1] * b[i + 1] + (a[i + 2] * b[i + 2] + a[i + 3] * b[i + 3]);
  for (; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function ridgeScorer(model: KernelRidgeModel): Scorer {
  const kernelRow = kernelRowOf(model, transposed(model.xFit));
  const coefficients = Float64Array.from(model.coefficients);
  const kernel = new Float64Array(coefficients.length);
  return (x) =>
    x[0].map((_, row) => {
      kernelRow(x, row, kernel);
      return dot(kernel, coefficients);
    });
}

function logisticScorer(model: LogisticRegressionModel): Scorer {
  const thetas = thetasOf(model);
  const logSigmoid = (margin: number): number => Math.min(margin, 0) - Math.log1p(Math.exp(-Math.abs(margin)));
  return (x, probabilityOf) => {
    const margins = thetas.map((theta) => linear(x, theta, model.intercept ? theta[x.length] : 0));
    if (margins.length === 1) margins.unshift(linear(margins, [-1], 0));
    if (probabilityOf === undefined) return bestClasses(margins);
    const logs = margins.map((column) => column.map(logSigmoid));
    return softmax(logs, probabilityOf);
  };
}

function boostScorer({ model, numClasses }: AdaBoostModel): Scorer {
  const scale = model.reduce((sum, { weight }) => sum + weight, 0) * Math.max(1, numClasses - 1);
  const trees = model.map((tree) => ({
    findLeaves: leafFinder(tree),
    votes: transposed(tree.votes).map((votes) => votes.map((vote) => (vote * tree.weight) / scale)),
  }));
  return (x, probabilityOf) => {
    const leaves = new Int32Array(x[0].length);
    const scores = Array.from({ length: numClasses }, () => new Float64Array(leaves.length));
    for (const { findLeaves, votes } of trees) {
      findLeaves(x, leaves);
      for (let label = 0; label < numClasses; label++) addVotes(scores[label], votes[label], leaves);
    }
    return probabilityOf === undefined ? bestClasses(scores) : softmax(scores, probabilityOf);
  };
}

function addVotes(scores: Float64Array, votes: Float64Array, leaves: Int32Array): void {
  for (let row = 0; row < scores.length; row++) scores[row] += votes[leaves[row]];
}

function leafFinder(tree: Tree): (x: Columns, leaves: Int32Array) => void {
  const [feature, threshold] = [Int32Array.from(tree.feature), Float64Array.from(tree.threshold)];
  const children = Int32Array.from(tree.left.flatMap((left, split) => [left, tree.right[split]]));
  const root = feature.length > 0 ? 0 : -1;
  return (x, leaves) => {
    for (let row = 0; row < leaves.length; row++) {
      let node = root;
      while (node >= 0) node = children[2 * node + Number(x[feature[node]][row] > threshold[node])];
      leaves[row] = ~node;
    }
  };
}

/** For each row, the first class with the highest score. */
function bestClasses(scores: Columns): Float64Array {
  const labels = new Float64Array(scores[0].length);
  for (let row = 0; row < labels.length; row++) {
    let [best, isFinite] = [0, true];
    for (let label = 0; label < scores.length; label++) {
      if (scores[label][row] > scores[best][row]) best = label;
      isFinite &&= Number.isFinite(scores[label][row]);
    }
    labels[row] = isFinite ? best : NaN;
  }
  return labels;
}

function softmax(scores: Columns, label: number): Float64Array {
  return scores[label].map((own, row) => {
    let sum = 0;
    for (const other of scores) sum += Math.exp(other[row] - own);
    return 1 / sum;
  });
}
