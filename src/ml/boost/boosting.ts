/** SAMME and SAMME.R, from "Multi-class AdaBoost" by Zhu, Zou, Rosset and Hastie. */
import type { AdaBoostModel, Tree } from '../../scoring/models.js';
import type { Sample, Splitter } from './splitter.js';
import { growTree, type Leaf } from './tree.js';

type Settings = Pick<AdaBoostModel, 'algorithm' | 'learningRate' | 'numTrees' | 'maxDepth' | 'minImpurityDecrease'>;

/** What an algorithm makes of a tree. */
interface Verdict extends Pick<Tree, 'weight' | 'votes'> {
  /** For each leaf and class, the logarithm of the factor for the weights of those rows. */
  readonly growth: readonly (readonly number[])[];
}

export function boost(sample: Sample, splitter: Splitter, settings: Settings): Tree[] {
  const { algorithm, numTrees, learningRate } = settings;
  const trees: Tree[] = [];
  while (trees.length < numTrees) {
    const { splits, leaves } = growTree(sample, splitter, settings);
    const error = errorOf(leaves);
    const isChance = algorithm === 'SAMME' && error >= 1 - 1 / sample.numClasses - 1e-12;
    if (isChance && trees.length > 0) break;
    const isLast = error === 0 || isChance;
    const { weight, votes, growth } =
      algorithm === 'SAMME' ? samme(leaves, isLast ? undefined : error, learningRate) : sammeR(leaves, learningRate);
    trees.push({ weight, ...splits, votes });
    if (isLast) break;
    reweigh(sample, leaves, growth);
  }
  return trees;
}

const winnerOf = (totals: Float64Array): number => totals.indexOf(totals.reduce((a, b) => Math.max(a, b)));

/** The weight of the rows that are not of their leaf's class. */
function errorOf(leaves: readonly Leaf[]): number {
  let error = 0;
  for (const { totals } of leaves) {
    const winner = winnerOf(totals);
    totals.forEach((weight, label) => (error += label === winner ? 0 : weight));
  }
  return error;
}

/** A leaf votes for one class, and the tree counts by its error. Without an `error` the tree is the last. */
function samme(leaves: readonly Leaf[], error: number | undefined, learningRate: number): Verdict {
  const others = Math.max(1, leaves[0].totals.length - 1);
  const weight = error === undefined ? 1 : learningRate * Math.log(((1 - error) / error) * others);
  const votes = leaves.map(({ totals }) => {
    const winner = winnerOf(totals);
    return Array.from(totals, (_, label) => (label === winner ? 1 : -1 / others));
  });
  return { weight, votes, growth: votes.map((each) => each.map((vote) => (vote > 0 ? 0 : weight))) };
}

/** A leaf votes with the logarithms of its class probabilities. */
function sammeR(leaves: readonly Leaf[], learningRate: number): Verdict {
  const classes = leaves[0].totals.length;
  const centred = leaves.map(({ totals }) => {
    const weight = totals.reduce((sum, each) => sum + each);
    const logs = Array.from(totals, (each) => Math.log(Math.max(each / weight, Number.EPSILON)));
    const mean = logs.reduce((sum, each) => sum + each) / classes;
    return logs.map((each) => each - mean);
  });
  const times = (factor: number): number[][] => centred.map((logs) => logs.map((each) => factor * each));
  return { weight: 1, votes: times(classes - 1), growth: times(-learningRate) };
}

function reweigh({ labels, weights }: Sample, leaves: readonly Leaf[], growth: Verdict['growth']): void {
  // Factors are taken in relation to the greatest that has rows, so that none overflows.
  let greatest = -Infinity;
  leaves.forEach(({ totals }, leaf) =>
    totals.forEach((weight, label) => (greatest = weight > 0 ? Math.max(greatest, growth[leaf][label]) : greatest)),
  );
  const factors = growth.map((logs) => logs.map((each) => Math.exp(Math.min(0, each - greatest))));
  let sum = 0;
  leaves.forEach(({ totals }, leaf) => totals.forEach((weight, label) => (sum += weight * factors[leaf][label])));
  leaves.forEach(({ rows }, leaf) => {
    const factor = Float64Array.from(factors[leaf], (each) => each / sum);
    // No weight reaches 0, from which it could never return.
    for (let i = 0; i < rows.length; i++) {
      weights[rows[i]] = Math.max(weights[rows[i]] * factor[labels[rows[i]]], Number.EPSILON);
    }
  });
}
