/** About how many bytes rows take when every value is written out, however many of them share a dictionary entry. */
import { sliceBatch, type Batch } from './batch.js';
import type { Column } from './column.js';
import type { Scalar } from './types.js';

const CELL_BYTES = 8;

/** Every subscriber of a table asks about the same batches. */
const weights = new WeakMap<Batch, number>();

export function weightOf(batch: Batch): number {
  let weight = weights.get(batch);
  if (weight === undefined) weights.set(batch, (weight = batch.columns.reduce((sum, each) => sum + weigh(each), 0)));
  return weight;
}

/** The first rows, as many as weigh no more than that, and at least one. */
export function firstRows(batch: Batch, bytes: number): Batch {
  while (batch.length > 1 && weightOf(batch) > bytes) {
    batch = sliceBatch(batch, 0, Math.max(1, Math.floor((batch.length * bytes) / weightOf(batch))));
  }
  return batch;
}

function weigh(column: Column): number {
  if (column.kind === 'fixed') return CELL_BYTES * column.values.length;
  const { codes, dictionary } = column;
  let weight = CELL_BYTES * codes.length;
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) weight += sizeOf(dictionary.values[codes[row]]);
  return weight;
}

/** Many rows may share one long array. */
const arraySizes = new WeakMap<readonly Scalar[], number>();
const SHORT_ARRAY = 64;

function sizeOf(value: Scalar): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (value === null || typeof value !== 'object') return 0;
  const size = arraySizes.get(value) ?? value.reduce<number>((sum, element) => sum + CELL_BYTES + sizeOf(element), 0);
  if (value.length > SHORT_ARRAY) arraySizes.set(value, size);
  return size;
}
