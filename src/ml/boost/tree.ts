import type { Tree } from '../../scoring/models.js';
import type { Sample, Splitter } from './splitter.js';

export interface Leaf {
  readonly rows: Int32Array;
  /** The weight of each class in the rows. */
  readonly totals: Float64Array;
}

export interface GrownTree {
  readonly splits: Omit<Tree, 'weight' | 'votes'>;
  readonly leaves: readonly Leaf[];
}

interface Limits {
  readonly maxDepth: number;
  readonly minImpurityDecrease: number;
}

export function growTree(sample: Sample, splitter: Splitter, { maxDepth, minImpurityDecrease }: Limits): GrownTree {
  const [feature, threshold, left, right]: number[][] = [[], [], [], []];
  const leaves: Leaf[] = [];
  const all = new Int32Array(sample.labels.length);
  for (let row = 0; row < all.length; row++) all[row] = row;
  const spare = all.slice();
  // Each node is to be named in `side[parent]`. A stack, since a tree may be as deep as it has rows.
  const open = [{ rows: all, depth: 0, side: [0], parent: 0 }];
  for (let node; (node = open.pop());) {
    const { rows, depth, side, parent } = node;
    const totals = totalsOf(sample, rows);
    const isMixed = totals.findIndex(Boolean) !== totals.findLastIndex(Boolean);
    const split = isMixed && depth < maxDepth ? splitter.best(rows, totals) : undefined;
    if (!split || split.gain < minImpurityDecrease) {
      side[parent] = -leaves.push({ rows, totals });
      continue;
    }
    const id = (side[parent] = feature.push(split.feature) - 1);
    threshold[id] = split.threshold;
    left[id] = right[id] = 0;
    const lower = partition(rows, sample.features[split.feature].bins, split.bin, spare);
    open.push(
      { rows: rows.subarray(lower), depth: depth + 1, side: right, parent: id },
      { rows: rows.subarray(0, lower), depth: depth + 1, side: left, parent: id },
    );
  }
  return { splits: { feature, threshold, left, right }, leaves };
}

function totalsOf({ labels, weights, numClasses }: Sample, rows: Int32Array): Float64Array {
  const totals = new Float64Array(numClasses);
  for (let i = 0; i < rows.length; i++) totals[labels[rows[i]]] += weights[rows[i]];
  return totals;
}

/** Moves the rows up to `bin` to the front, and counts them. Both parts keep their order, which the cache likes. */
function partition(rows: Int32Array, bins: Uint16Array, bin: number, spare: Int32Array): number {
  let lower = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    // Written to both sides and kept on one, since no branch predictor could guess which.
    rows[lower] = spare[i - lower] = row;
    lower += (bins[row] - bin - 1) >>> 31;
  }
  rows.set(spare.subarray(0, rows.length - lower), lower);
  return lower;
}
