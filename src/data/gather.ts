/** Picks elements of typed arrays. Each kind of array has a loop of its own, since V8 compiles a shared one slowly. */
import { uninitialised } from './allocate.js';
import { wordsOf } from './int64.js';
import type { FixedArray } from './types.js';

/** 0, 1, 2 and so on. */
export function positions(length: number): Int32Array {
  const all = new Int32Array(length);
  for (let i = 0; i < length; i++) all[i] = i;
  return all;
}

const COMMON_ROWS = positions(8192);

/** The same, but the result is shared, and must not be changed. */
export function rowsUpTo(length: number): Int32Array {
  return length <= COMMON_ROWS.length ? COMMON_ROWS.subarray(0, length) : positions(length);
}

/** `values[rows[i]]` for each row. A row of -1 gives NaN in a floating array, and 0 in any other. */
export function gather<Values extends FixedArray>(values: Values, rows: Int32Array): Values {
  const taken = uninitialised<Values>(values.constructor as never, rows.length);
  if (values instanceof Float64Array) gatherDoubles(values, rows, taken as Float64Array);
  else if (values instanceof Int32Array) gatherInts(values, rows, taken as Int32Array, 0);
  else if (values instanceof BigInt64Array) gatherPairs(wordsOf(values), rows, wordsOf(taken as BigInt64Array));
  // An integer array stores NaN as 0.
  else for (let i = 0; i < rows.length; i++) taken[i] = rows[i] < 0 ? NaN : values[rows[i]];
  return taken;
}

export function gatherCodes(codes: Int32Array, rows: Int32Array): Int32Array {
  const taken = uninitialised(Int32Array, rows.length);
  gatherInts(codes, rows, taken, -1);
  return taken;
}

/** The null flags of these rows, in which a row of -1 is null. Undefined when none is. */
export function gatherNulls(nulls: Uint8Array | undefined, rows: Int32Array): Uint8Array | undefined {
  if (!nulls && !rows.includes(-1)) return undefined;
  let taken: Uint8Array | undefined;
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] < 0 || (nulls !== undefined && nulls[rows[i]] !== 0)) (taken ??= new Uint8Array(rows.length))[i] = 1;
  }
  return taken;
}

function gatherDoubles(from: Float64Array, rows: Int32Array, to: Float64Array): void {
  for (let i = 0; i < rows.length; i++) to[i] = rows[i] < 0 ? NaN : from[rows[i]];
}

function gatherInts(from: Int32Array, rows: Int32Array, to: Int32Array, missing: number): void {
  for (let i = 0; i < rows.length; i++) to[i] = rows[i] < 0 ? missing : from[rows[i]];
}

function gatherPairs(from: Int32Array, rows: Int32Array, to: Int32Array): void {
  for (let i = 0; i < rows.length; i++) {
    const at = 2 * rows[i];
    to[2 * i] = at < 0 ? 0 : from[at];
    to[2 * i + 1] = at < 0 ? 0 : from[at + 1];
  }
}
