/** Which windows there are, and which rows each holds. A window is a run of bins, each one step long. */
import { checkBinCount } from '../options.js';

export interface Window {
  /** The first row of its group, which has the group's key. */
  readonly groupRow: number;
  /** The first of its bins. */
  readonly bin: bigint;
  /** Its rows are these positions of `Windows.order`. */
  readonly start: number;
  readonly end: number;
}

export interface Windows {
  /** The rows by group, then by bin, then as they came. */
  readonly order: Int32Array;
  readonly windows: readonly Window[];
}

interface Layout {
  /** Each row's group, numbered in order of first appearance, and its bin. A row without a time has none. */
  readonly groups: Int32Array;
  readonly bins: readonly (bigint | null)[];
  readonly binsPerWindow: bigint;
  readonly keepsEmpty: boolean;
}

export function layOutWindows(layout: Layout): Windows {
  const { groups, bins } = layout;
  const timed = [...bins.keys()].filter((row) => bins[row] !== null);
  timed.sort((a, b) => groups[a] - groups[b] || Number(bins[a]! - bins[b]!));
  const order = Int32Array.from(timed);
  const windows: Window[] = [];
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (end < order.length && groups[order[end]] === groups[order[start]]) end++;
    addWindows(windows, layout, order, start, end);
  }
  return { order, windows };
}

/** Slides over one group, whose rows are the positions from `first` up to `limit`. */
function addWindows(windows: Window[], layout: Layout, order: Int32Array, first: number, limit: number): void {
  const { bins, binsPerWindow, keepsEmpty } = layout;
  const binAt = (position: number): bigint => bins[order[position]]!;
  const [groupRow, lastBin] = [order[first], binAt(limit - 1)];
  if (keepsEmpty) checkBinCount(BigInt(windows.length) + lastBin - binAt(first) + 1n);
  for (let bin = binAt(first), start = first, end = first; bin <= lastBin; bin++) {
    while (binAt(start) < bin) start++;
    const firstToHoldRow = binAt(start) - binsPerWindow + 1n;
    if (!keepsEmpty && bin < firstToHoldRow) bin = firstToHoldRow;
    while (end < limit && binAt(end) < bin + binsPerWindow) end++;
    checkBinCount(windows.push({ groupRow, bin, start, end }));
  }
}
