/** Trees split between bins, so that a node costs one pass over its rows and no sorting. */

export interface BinnedFeature {
  /** Each row's bin. */
  readonly bins: Uint16Array;
  /** Ascending. A value above `edges[b]` is in a bin above `b`. */
  readonly edges: Float64Array;
}

export const MOST_BINS = 2 ** 16;

export function binned(values: Float64Array, numBins: number): BinnedFeature {
  const edges = edgesOf(values.toSorted(), numBins);
  const bins = new Uint16Array(values.length);
  for (let row = 0; row < bins.length; row++) bins[row] = countBelow(edges, values[row]);
  return { bins, edges };
}

/** Few distinct values get a bin each. A cut is the position, in the sorted values, at which a bin starts. */
function edgesOf(sorted: Float64Array, numBins: number): Float64Array {
  let cuts: number[] = [];
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) cuts.push(i);
  if (cuts.length >= numBins) {
    const gaps = widestGaps(sorted, cuts, numBins);
    cuts = [...new Set([...gaps, ...evenShares(cuts, sorted.length, numBins - gaps.length)])].sort((a, b) => a - b);
  }
  return Float64Array.from(cuts, (cut) => between(sorted[cut - 1], sorted[cut]));
}

/** Classes often part at a gap, so one that is wider than an average bin must not be lost inside a bin. */
function widestGaps(sorted: Float64Array, cuts: readonly number[], numBins: number): number[] {
  const gapAt = (cut: number): number => sorted[cut] - sorted[cut - 1];
  const average = (sorted.at(-1)! - sorted[0]) / numBins;
  const wide = cuts.filter((cut) => gapAt(cut) > average);
  return wide.sort((a, b) => gapAt(b) - gapAt(a)).slice(0, numBins >> 1);
}

/** Each bin takes an even share of the rows that are left, so that a very common value wastes no bins. */
function evenShares(cuts: readonly number[], rows: number, numBins: number): number[] {
  const chosen: number[] = [];
  for (let next = 0; next < cuts.length && chosen.length < numBins - 1; next++) {
    const taken = chosen.at(-1) ?? 0;
    const ideal = taken + (rows - taken) / (numBins - chosen.length);
    while (next + 1 < cuts.length && cuts[next + 1] - ideal < ideal - cuts[next]) next++;
    chosen.push(cuts[next]);
  }
  return chosen;
}

/** The middle, or `low` where the two are neighbouring doubles. */
export function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle >= low && middle < high ? middle : low;
}

function countBelow(edges: Float64Array, value: number): number {
  let [low, high] = [0, edges.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (edges[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
