/** A batch with the place of each row in the job's order. It is never empty, and nor is any of its steps. */
import { uninitialised } from '../../data/allocate.js';
import { sliceBatch, takeBatch, type Batch } from '../../data/batch.js';
import { gather } from '../../data/gather.js';
import { compareAt, constantWord, keysOf, sliceKeys, takeKeys, telling } from './order.js';
import type { Keys, Mark, StepKey } from './order.js';

export interface Rows {
  readonly batch: Batch;
  /** By step. */
  readonly steps: Keys;
  /** By step, the row after its last. */
  readonly ends: Int32Array;
  /** By row. Rows of one step with equal paths are in the order of their positions. */
  readonly path: Keys;
}

export function oneStep(batch: Batch, step: StepKey, path: Keys = []): Rows {
  return { batch, steps: keysOf(step), ends: Int32Array.of(batch.length), path };
}

export function rootAt({ steps }: Rows, step: number): Mark {
  return [steps[0][step], steps[1][step], steps[2][step]];
}

export function startOf({ ends }: Pick<Rows, 'ends'>, step: number): number {
  return step === 0 ? 0 : ends[step - 1];
}

/** For each row its step, or the label of its step. */
export function stepOfRows({ ends, batch }: Rows, labels?: Int32Array): Int32Array {
  const steps = uninitialised(Int32Array, batch.length);
  for (let step = 0, row = 0; step < ends.length; step++) {
    const label = labels ? labels[step] : step;
    for (const end = ends[step]; row < end; row++) steps[row] = label;
  }
  return steps;
}

/** `stepOf` gives each row's position in `steps`, and never falls. */
export function inSteps(batch: Batch, stepOf: Int32Array, steps: Keys, path: Keys): Rows {
  const { length } = batch;
  const room = Math.min(length, steps[0].length);
  const [used, ends] = [uninitialised(Int32Array, room), uninitialised(Int32Array, room)];
  let count = 0;
  for (let row = 1; row <= length; row++) {
    if (row < length && stepOf[row] === stepOf[row - 1]) continue;
    used[count] = stepOf[row - 1];
    ends[count++] = row;
  }
  const own = count === steps[0].length ? steps : takeKeys(steps, used.subarray(0, count));
  return { batch, steps: own, ends: ends.subarray(0, count), path };
}

/** The given rows, which rise. */
export function takeRows(rows: Rows, picked: Int32Array): Rows | undefined {
  if (picked.length === rows.batch.length) return rows;
  if (picked.length === 0) return undefined;
  return inSteps(
    takeBatch(rows.batch, picked),
    gather(stepOfRows(rows), picked),
    rows.steps,
    takeKeys(rows.path, picked),
  );
}

export function sliceSteps(rows: Rows, first: number, last: number): Rows {
  if (first === 0 && last === rows.ends.length) return rows;
  return slice(rows, first, last, startOf(rows, first), rows.ends[last - 1]);
}

export function sliceRows(rows: Rows, start: number, end: number): Rows {
  return slice(rows, stepAt(rows, start), stepAt(rows, end - 1) + 1, start, end);
}

/** The step that holds a row. */
export function stepAt({ ends }: Rows, row: number): number {
  let step = 0;
  while (ends[step] <= row) step++;
  return step;
}

/** Adds a word that tells apart the rows of a step whose paths are equal, so that their order survives a split. */
export function withOrdinals(rows: Rows): Rows {
  const { ends, batch } = rows;
  const path = telling(rows.path);
  let ordinals: Float64Array | undefined;
  for (let step = 0, row = 0; step < ends.length; step++) {
    for (const end = ends[step]; ++row < end;) {
      if (compareAt(path, row - 1, path, row) !== 0) continue;
      ordinals ??= new Float64Array(batch.length);
      ordinals[row] = ordinals[row - 1] + 1;
    }
  }
  return { ...rows, path: [...rows.path, ordinals ?? constantWord(0, batch.length)] };
}

function slice(rows: Rows, first: number, last: number, start: number, end: number): Rows {
  const ends = uninitialised(Int32Array, last - first);
  for (let step = first; step < last; step++) ends[step - first] = Math.min(rows.ends[step], end) - start;
  return {
    batch: sliceBatch(rows.batch, start, end),
    steps: sliceKeys(rows.steps, first, last),
    ends,
    path: sliceKeys(rows.path, start, end),
  };
}
