/** Puts the rows of several parts together. A part keeps its own order, whatever its keys. */
import { uninitialised } from '../../data/allocate.js';
import { concatBatches, takeBatch } from '../../data/batch.js';
import { gather, positions } from '../../data/gather.js';
import { compareAt, concatKeys, mergeRuns, takeKeys, telling, type Keys } from './order.js';
import { startOf, type Rows } from './rows.js';

type Parts = readonly (Rows | undefined)[];

/** One part after another. Steps of one key that meet become one. */
export function concatRows(given: Parts): Rows | undefined {
  const parts = given.filter((part) => part !== undefined);
  if (parts.length <= 1) return parts.at(0);
  const all = stack(parts);
  const { steps, ends } = all;
  const continued = boundsOf(parts)
    .slice(1, -1)
    .filter((step) => compareAt(steps, step - 1, steps, step) === 0);
  if (continued.length === 0) return all;
  const lasts = uninitialised(Int32Array, ends.length - continued.length);
  for (let step = 0, met = 0; step < ends.length; step++) {
    if (continued[met] === step + 1) met++;
    else lasts[step - met] = step;
  }
  return { ...all, steps: takeKeys(steps, lasts), ends: gather(ends, lasts) };
}

/** The rows of all parts in order, by step and then by path. A tie goes to the earlier part. */
export function mergeRows(given: Parts): Rows | undefined {
  const parts = given.filter((part) => part !== undefined);
  if (parts.length <= 1) return parts.at(0);
  const all = stack(parts);
  const [steps, path] = [telling(all.steps), telling(all.path)];
  const stepOrder = mergedSteps(steps, parts);
  const [order, spare] = [0, 1].map(() => uninitialised(Int32Array, all.batch.length));
  const [firsts, ends] = [0, 1].map(() => uninitialised(Int32Array, stepOrder.length));
  let count = 0;
  for (let i = 0, at = 0; i < stepOrder.length; count++) {
    const first = (firsts[count] = stepOrder[i]);
    const start = at;
    let bounds: number[] | undefined;
    do {
      if (at > start) (bounds ??= [start]).push(at);
      const end = all.ends[stepOrder[i]];
      for (let row = startOf(all, stepOrder[i]); row < end; row++) order[at++] = row;
    } while (++i < stepOrder.length && compareAt(steps, first, steps, stepOrder[i]) === 0);
    if (bounds) mergeRuns(path, order, [...bounds, at], spare);
    ends[count] = at;
  }
  return {
    batch: takeBatch(all.batch, order),
    steps: takeKeys(all.steps, firsts.subarray(0, count)),
    ends: ends.subarray(0, count),
    path: takeKeys(all.path, order),
  };
}

/** The steps of all parts as one list, and for each step of each part its position there, its rank. */
export function alignSteps(parts: Parts): { steps: Keys; ranks: Int32Array[] } {
  const present = parts.filter((part) => part !== undefined);
  const all = stepsOf(present);
  if (present.length <= 1) return { steps: all, ranks: parts.map((part) => positions(part?.ends.length ?? 0)) };
  const keys = telling(all);
  const order = mergedSteps(keys, present);
  const [firsts, ranks] = [new Int32Array(order.length), new Int32Array(order.length)];
  const starts = boundsOf(present);
  let count = 0;
  for (let i = 0; i < order.length; i++) {
    const step = order[i];
    const isSame = i > 0 && compareAt(keys, order[i - 1], keys, step) === 0;
    // Rows that were behind can leave a part with two steps of one key, and these stay two.
    if (!isSame || (!starts.includes(step) && ranks[step - 1] === count - 1)) firsts[count++] = step;
    ranks[step] = count - 1;
  }
  let end = 0;
  return {
    steps: takeKeys(all, firsts.subarray(0, count)),
    ranks: parts.map((part) => ranks.subarray(end, (end += part?.ends.length ?? 0))),
  };
}

function stepsOf(parts: readonly Rows[]): Keys {
  return concatKeys(
    parts.map(({ steps }) => steps),
    parts.map(({ ends }) => ends.length),
  );
}

/** Where each part's steps start among those of all, and last where they end. */
function boundsOf(parts: readonly Rows[]): number[] {
  const bounds = [0];
  for (const { ends } of parts) bounds.push(bounds.at(-1)! + ends.length);
  return bounds;
}

function mergedSteps(steps: Keys, parts: readonly Rows[]): Int32Array {
  const bounds = boundsOf(parts);
  const order = positions(bounds.at(-1)!);
  mergeRuns(steps, order, bounds, uninitialised(Int32Array, order.length));
  return order;
}

function stack(parts: readonly Rows[]): Rows {
  const batches = parts.map(({ batch }) => batch);
  const steps = stepsOf(parts);
  const ends = uninitialised(Int32Array, steps[0].length);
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
