/** Functions that the tests load with `importFunctions`. Each thread has its own copy of this module's variables. */
import { setImmediate } from 'node:timers/promises';
import { isMainThread, threadId } from 'node:worker_threads';
import { defineAggregateFunction, defineScalarFunction, defineStateFunction } from 'orcastream';

const INT_TO_INT = { parameters: ['INT'], returns: 'INT' };

export const twice = defineScalarFunction({ ...INT_TO_INT, name: 'twice', compute: (n) => 2 * n });
export const tally = defineStateFunction({
  ...INT_TO_INT,
  name: 'tally',
  init: () => ({ seen: new Set() }),
  step: ({ seen }, n) => seen.add(n).size,
});
export const spread = defineAggregateFunction({
  ...INT_TO_INT,
  name: 'spread',
  compute: (values) => Math.max(...values) - Math.min(...values),
});
export const picky = defineScalarFunction({
  ...INT_TO_INT,
  name: 'picky',
  compute(n) {
    if (n < 0) throw Object.assign(new RangeError('negative', { cause: { n } }), { code: 'E_NEGATIVE' });
    return n;
  },
});

export const same = (batch) => batch;
export const later = (batch) => setImmediate(batch);
export const stamp = (batch, { now }) => batch.toRows().map((row) => ({ ...row, n: now }));
export const whereAmI = (batch) => batch.toRows().map((row) => ({ ...row, n: threadId }));
export const countRows = (batch) => [{ k: 0, n: batch.length }];

const failed = new Set();

/** Rejects the first time that it meets each negative number. */
export async function flaky(batch) {
  const n = batch.column('n').find((value) => value < 0 && !failed.has(value));
  if (n === undefined) return batch;
  failed.add(n);
  throw new Error(`first sight of ${n}`);
}

/** Ends a worker thread at a negative number. It spares the main thread, and workers that start after `SPARE_WORKERS` is set. */
export function fatal(batch) {
  if (!isMainThread && !process.env.SPARE_WORKERS && batch.column('n').includes(-1)) process.exit(7);
  return batch;
}

export function stray(batch) {
  if (!isMainThread) void Promise.reject(new Error('nobody caught this'));
  return isMainThread ? batch : new Promise(() => {});
}

/** Computes for a millisecond a row that asks for it. */
export function costly(batch) {
  const end = performance.now() + batch.column('n').filter((n) => n > 0).length;
  while (performance.now() < end);
  return batch;
}

export const notAFunction = 1;

/** Never answers on a worker. */
export const stuck = (batch) => (isMainThread ? batch : new Promise(() => {}));
