import type { Batch } from 'orcastream';

/** Leaves room for another order of summing, and for plain running sums. */
const TOLERANCE = 1e-8;

/** Reads every cell of the batch. Each kind of column has a loop of its own, which keeps the loops monomorphic. */
export function addToChecksum(batch: Batch, checksum: number[]): void {
  batch.columnNames.forEach((name, i) => {
    checksum[i] = (checksum[i] ?? 0) + sumOf(batch.column(name));
  });
}

export function agree(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((sum, i) => Math.abs(sum - b[i]) <= TOLERANCE * (Math.abs(sum) + 1));
}

function sumOf(column: unknown): number {
  if (column instanceof Float64Array) return sumOfDoubles(column);
  if (column instanceof BigInt64Array) return sumOfLongs(column);
  if (column instanceof Int32Array) return sumOfInts(column);
  return Array.isArray(column) ? countTexts(column) : countCodes((column as { codes: Int32Array }).codes);
}

/** Two sums side by side, as the C reader has several. */
function sumOfDoubles(values: Float64Array): number {
  let [even, odd, row] = [0, 0, 1];
  for (; row < values.length; row += 2) {
    const a = values[row - 1];
    const b = values[row];
    if (a === a) even += a;
    if (b === b) odd += b;
  }
  return even + odd + (row === values.length ? values[row - 1] || 0 : 0);
}

/** Reads the two halves of each value, which makes no bigint. */
function sumOfLongs({ buffer, byteOffset, length }: BigInt64Array): number {
  const words = new Int32Array(buffer, byteOffset, 2 * length);
  let sum = 0;
  for (let i = 0; i < words.length; i += 2) sum += (words[i] >>> 0) + words[i + 1] * 2 ** 32;
  return sum;
}

function sumOfInts(values: Int32Array): number {
  let sum = 0;
  for (let row = 0; row < values.length; row++) sum += values[row];
  return sum;
}

function countTexts(texts: readonly unknown[]): number {
  let count = 0;
  for (let row = 0; row < texts.length; row++) if (texts[row] !== null) count++;
  return count;
}

function countCodes(codes: Int32Array): number {
  let count = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) count++;
  return count;
}
