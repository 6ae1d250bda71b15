import { scalarsOf, type Column } from '../../../data/column.js';
import { KeyTable } from '../../../data/keys/key-table.js';
import { compareScalars } from '../../../formula/arithmetic/order.js';

export interface SortedRows {
  /** The input rows by rising key, and within a key in input order. */
  readonly rows: Int32Array;
  /** Where each key starts in `rows`, and then their number. */
  readonly bounds: Int32Array;
}

/** Only the distinct keys are compared. Null comes first, and text goes by character code, as in formulas. */
export function sortByKey(keyColumns: readonly Column[], length: number): SortedRows {
  const keys = new KeyTable(keyColumns.map(({ type }) => type));
  const slots = keys.assign(keyColumns, length);
  const order = new Int32Array(keys.size).map((_, slot) => slot);
  const parts = keys.columns(order).map(scalarsOf);
  order.sort((a, b) => {
    const differing = parts.find((values) => values[a] !== values[b]);
    return differing ? compareScalars(differing[a], differing[b]) : 0;
  });

  const next = new Int32Array(keys.size);
  for (let row = 0; row < length; row++) next[slots[row]]++;
  const bounds = new Int32Array(keys.size + 1);
  order.forEach((slot, i) => {
    bounds[i + 1] = bounds[i] + next[slot];
    next[slot] = bounds[i];
  });
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[next[slots[row]]++] = row;
  return { rows, bounds };
}
