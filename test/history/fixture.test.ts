import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { crashImage, open } from '../support/runtime.js';
import { declare, row } from './fixture.js';
import { shownFiles } from './support.js';

test('history tables of format 1 open, with their receipts and the progress of their sinks', async () => {
  const dir = crashImage(fileURLToPath(new URL('../fixtures/history-1', import.meta.url)));
  const { runtime, orca } = await open({ dir });
  const { ticks, sunk, input } = await declare(orca);
  expect((await ticks.append([], { idempotencyKey: 'first' })).duplicate).toBe(true);
  // It takes the place of the stored row only if it finds the same partition.
  await ticks.append([row(2, 'B', 20)]);
  await input.append([row(2, 'a/é', 2)]);
  await runtime.idle();
  expect((await ticks.read()).toJSON()).toEqual([row(1, 'A', 1), row(1, 'A', 2), row(2, 'B', 20)]);
  expect((await sunk.read()).toJSON()).toEqual([row(1, 'a/é', 1), row(2, 'a/é', 2)]);
  expect([shownFiles(ticks).length, sunk.partitions().length, runtime.warnings]).toEqual([2, 1, []]);
});
