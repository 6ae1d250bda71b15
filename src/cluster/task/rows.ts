/** A batch with the place of each row in the job's order. It is never empty, and nor is any of its steps. */
import { concatBatches, sliceBatch, takeBatch, type Batch } from '../../data/batch.js';
import { positions } from '../../engines/common/causes.js';
import { compareAt, concatKeys, keysOf, mergeRuns, sliceKeys, takeKeys } from './order.js';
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

export function startOf({ ends }: Rows, step: number): number {
  return step === 0 ? 0 : ends[step - 1];
}

/** For each row its step, or the label of its step. */
export function stepOfRows({ ends, batch }: Rows, labels?: ArrayLike<number>): Int32Array {
  const steps = new Int32Array(batch.length);
  for (let step = 0, row = 0; step < ends.length; step++) {
    const label = labels ? labels[step] : step;
    while (row < ends[step]) steps[row++] = label;
  }
  return steps;
}

/** `stepOf` gives each row's position in `steps`. */
export function inSteps(batch: Batch, stepOf: ArrayLike<number>, steps: Keys, path: Keys): Rows {
  const room = Math.min(batch.length, steps[0].length);
  const [used, ends] = [new Int32Array(room), new Int32Array(room)];
  let count = 0;
  for (let row = 0; row < batch.length; row++) {
    if (row === 0 || stepOf[row] !== stepOf[row - 1]) used[count++] = stepOf[row];
    ends[count - 1] = row + 1;
  }
  return { batch, steps: takeKeys(steps, used.subarray(0, count)), ends: ends.subarray(0, count), path };
}

/** The given rows, which rise. */
export function takeRows(rows: Rows, picked: ArrayLike<number>, stepOf = stepOfRows(rows)): Rows | undefined {
  if (picked.length === rows.batch.length) return rows;
  if (picked.length === 0) return undefined;
  const steps = new Int32Array(picked.length);
  for (let i = 0; i < steps.length; i++) steps[i] = stepOf[picked[i]];
  return inSteps(takeBatch(rows.batch, picked), steps, rows.steps, takeKeys(rows.path, picked));
}

export function sliceSteps(rows: Rows, first: number, last: number): Rows {
  if (first === 0 && last === rows.ends.length) return rows;
  return slice(rows, first, last, startOf(rows, first), rows.ends[last - 1]);
}

export function sliceRows(rows: Rows, start: number, end: number): Rows {
  const first = rows.ends.findIndex((stepEnd) => stepEnd > start);
  return slice(rows, first, rows.ends.findIndex((stepEnd) => stepEnd >= end) + 1, start, end);
}

function slice(rows: Rows, first: number, last: number, start: number, end: number): Rows {
  return {
    batch: sliceBatch(rows.batch, start, end),
    steps: sliceKeys(rows.steps, first, last),
    ends: rows.ends.subarray(first, last).map((stepEnd) => Math.min(stepEnd, end) - start),
    path: sliceKeys(rows.path, start, end),
  };
}

/** One part after another. Steps of one key that meet become one. */
export function concatRows(given: readonly (Rows | undefined)[]): Rows | undefined {
  const parts = given.filter((part) => part !== undefined);
  if (parts.length <= 1) return parts.at(0);
  const { batch, steps, ends, path } = stack(parts);
  const lasts = positions(ends.length).filter(
    (step) => step === ends.length - 1 || compareAt(steps, step, steps, step + 1) !== 0,
  );
  return { batch, steps: takeKeys(steps, lasts), ends: lasts.map((step) => ends[step]), path };
}

/** The rows of all parts in order, by step and then by path. A tie goes to the earlier part. */
export function mergeRows(given: readonly (Rows | undefined)[]): Rows | undefined {
  const parts = given.filter((part) => part !== undefined);
  if (parts.length <= 1) return parts.at(0);
  const all = stack(parts);
  const stepOrder = mergedSteps(all.steps, parts);
  const [order, spare] = [new Int32Array(all.batch.length), new Int32Array(all.batch.length)];
  const [firsts, ends] = [new Int32Array(stepOrder.length), new Int32Array(stepOrder.length)];
  let count = 0;
  for (let i = 0, at = 0; i < stepOrder.length; count++) {
    const first = (firsts[count] = stepOrder[i]);
    const bounds = [at];
    do {
      for (let row = startOf(all, stepOrder[i]); row < all.ends[stepOrder[i]]; row++) order[at++] = row;
      bounds.push(at);
    } while (++i < stepOrder.length && compareAt(all.steps, first, all.steps, stepOrder[i]) === 0);
    if (bounds.length > 2) mergeRuns(all.path, order, bounds, spare);
    ends[count] = at;
  }
  return {
    batch: takeBatch(all.batch, order),
    steps: takeKeys(all.steps, firsts.subarray(0, count)),
    ends: ends.subarray(0, count),
    path: takeKeys(all.path, order),
  };
}

/** The steps of all parts as one rising list, and for each step of each part its position there. */
export function alignSteps(parts: readonly (Rows | undefined)[]): { steps: Keys; ranks: Int32Array[] } {
  const present = parts.filter((part) => part !== undefined);
  const all = stepsOf(present);
  const order = mergedSteps(all, present);
  const [firsts, ranks] = [new Int32Array(order.length), new Int32Array(order.length)];
  let count = 0;
  for (let i = 0; i < order.length; i++) {
    if (i === 0 || compareAt(all, order[i - 1], all, order[i]) !== 0) firsts[count++] = order[i];
    ranks[order[i]] = count - 1;
  }
  let end = 0;
  return {
    steps: takeKeys(all, firsts.subarray(0, count)),
    ranks: parts.map((part) => ranks.subarray(end, (end += part?.ends.length ?? 0))),
  };
}

/** Adds a word that tells apart the rows of a step whose paths are equal, so that their order survives a split. */
export function withOrdinals(rows: Rows): Rows {
  const { path, ends } = rows;
  const ordinals = new Float64Array(rows.batch.length);
  for (let step = 0; step < ends.length; step++) {
    for (let row = startOf(rows, step) + 1; row < ends[step]; row++) {
      if (compareAt(path, row - 1, path, row) === 0) ordinals[row] = ordinals[row - 1] + 1;
    }
  }
  return { ...rows, path: [...path, ordinals] };
}

export function constantWord(value: number, length: number): Float64Array {
  return new Float64Array(length).fill(value);
}

function stepsOf(parts: readonly Rows[]): Keys {
  return concatKeys(
    parts.map(({ steps }) => steps),
    parts.map(({ ends }) => ends.length),
  );
}

function mergedSteps(steps: Keys, parts: readonly Rows[]): Int32Array {
  const bounds = [0];
  for (const { ends } of parts) bounds.push(bounds.at(-1)! + ends.length);
  const order = positions(bounds.at(-1)!);
  mergeRuns(steps, order, bounds, new Int32Array(order.length));
  return order;
}

function stack(parts: readonly Rows[]): Rows {
  const batches = parts.map(({ batch }) => batch);
  const steps = stepsOf(parts);
  const ends = new Int32Array(steps[0].length);
  let [step, start] = [0, 0];
  for (const part of parts) {
    for (let i = 0; i < part.ends.length; i++) ends[step++] = start + part.ends[i];
    start += part.batch.length;
  }
  const path = concatKeys(
    parts.map((part) => part.path),
    batches.map(({ length }) => length),
  );
  return { batch: concatBatches(batches[0].fields, batches), steps, ends, path };
}
