/** Finds the split of a node that lowers its weighted Gini impurity the most. */
import { dot } from '../../scoring/scorers.js';
import { between, type BinnedFeature } from './bins.js';

/** The training rows. Boosting changes their weights, which add up to 1, between trees. */
export interface Sample {
  readonly features: readonly BinnedFeature[];
  readonly labels: Uint16Array;
  readonly weights: Float64Array;
  readonly numClasses: number;
}

export interface Split {
  readonly feature: number;
  /** The last bin that goes left. */
  readonly bin: number;
  readonly threshold: number;
  /** The fall in impurity, times the node's weight. */
  readonly gain: number;
}

export class Splitter {
  /** The features, in the order in which they were last drawn. */
  private readonly order: number[];
  /** The weight of each class in each bin, and whether the bin has rows. All zeros between uses. */
  private readonly histogram: Float64Array;
  private readonly isFilled: Uint8Array;
  private readonly left: Float64Array;

  /** `random` gives numbers from 0 up to 1. */
  constructor(
    private readonly sample: Sample,
    private readonly featuresPerSplit: number,
    private readonly random: () => number,
  ) {
    const bins = sample.features.reduce((most, { edges }) => Math.max(most, edges.length + 1), 0);
    this.order = [...sample.features.keys()];
    this.histogram = new Float64Array(bins * sample.numClasses);
    this.isFilled = new Uint8Array(bins);
    this.left = new Float64Array(sample.numClasses);
  }

  /** `totals` is the weight of each class in the rows. A feature that is constant in them does not count as drawn. */
  best(rows: Int32Array, totals: Float64Array): Split | undefined {
    const { order } = this;
    let best: Split | undefined;
    for (let drawn = 0, usable = 0; drawn < order.length && usable < this.featuresPerSplit; drawn++) {
      const pick = drawn + Math.floor(this.random() * (order.length - drawn));
      [order[drawn], order[pick]] = [order[pick], order[drawn]];
      this.count(order[drawn], rows);
      const split = this.sweep(order[drawn], totals);
      if (split) usable++;
      if (split && (!best || split.gain > best.gain)) best = split;
    }
    return best;
  }

  private count(feature: number, rows: Int32Array): void {
    const { histogram, isFilled } = this;
    const { features, labels, weights, numClasses } = this.sample;
    const { bins } = features[feature];
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      histogram[bins[row] * numClasses + labels[row]] += weights[row];
      isFilled[bins[row]] = 1;
    }
  }

  /** Tries each place between two bins that have rows, and clears the histogram as it goes. */
  private sweep(feature: number, totals: Float64Array): Split | undefined {
    const { histogram, isFilled, left } = this;
    const { edges } = this.sample.features[feature];
    let [previous, bestPurity, low, high] = [-1, -Infinity, -1, -1];
    left.fill(0);
    for (let bin = 0; bin <= edges.length; bin++) {
      if (!isFilled[bin]) continue;
      const purity = previous < 0 ? -Infinity : purityOfSides(left, totals);
      if (purity > bestPurity) [bestPurity, low, high] = [purity, previous, bin];
      for (let label = 0, cell = bin * left.length; label < left.length; label++, cell++) {
        left[label] += histogram[cell];
        histogram[cell] = 0;
      }
      isFilled[bin] = 0;
      previous = bin;
    }
    if (low < 0) return undefined;
    const gain = bestPurity - dot(totals, totals) / totals.reduce((sum, weight) => sum + weight);
    return { feature, bin: low, threshold: between(edges[low], edges[high - 1]), gain: Math.max(0, gain) };
  }
}

/** The weight of both sides, less their weighted impurity. */
function purityOfSides(left: Float64Array, totals: Float64Array): number {
  let [leftWeight, leftSquares, rightWeight, rightSquares] = [0, 0, 0, 0];
  for (let label = 0; label < left.length; label++) {
    const right = Math.max(0, totals[label] - left[label]);
    leftWeight += left[label];
    leftSquares += left[label] * left[label];
    rightWeight += right;
    rightSquares += right * right;
  }
  return leftSquares / leftWeight + (rightSquares / rightWeight || 0);
}
