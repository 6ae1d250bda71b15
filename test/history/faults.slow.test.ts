import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { faultyCalls } from '../support/faulty-calls.js';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, shownFiles, stored, storedFiles, tick } from './support.js';

test.each([
  ['dies', true],
  ['goes on', false],
])('a replace is whole or absent when any one call fails and the process %s', async (_, isFatal) => {
  const { dir: original } = await stored();
  const outcomes = new Set();
  for (let at = 0, hasFailed = true; hasFailed; at++) {
    const dir = crashImage(original);
    const systemCalls = faultyCalls(at, isFatal);
    systemCalls.count = -Infinity;
    const { runtime, ticks } = await openTicks({}, { dir, systemCalls });
    systemCalls.count = 0;
    const isAcknowledged = await ticks
      .replace([tick(1, 10), tick(3, 30)], { partitions: {} })
      .then(Boolean, (error) => {
        expect(error).toEqual(orcaError('IO_FAILED', /no space left/));
        return false;
      });
    hasFailed = systemCalls.count > at;
    systemCalls.count = isFatal ? Infinity : -Infinity;
    if (!isFatal) {
      await ticks.append([], { idempotencyKey: 'a commit' });
      expect(shownFiles(ticks)).toHaveLength(ticks.describe().files);
    }
    await runtime.close();
    const next = await openTicks({}, { dir });
    const found = String(await valuesOf(next.ticks));
    // A process that dies cannot take back a commit whose sync has failed.
    expect(isAcknowledged ? ['10,30'] : isFatal ? ['1,2,3', '10,30'] : ['1,2,3']).toContain(found);
    const { files } = next.ticks.describe();
    expect([shownFiles(next.ticks).length, storedFiles(next.ticks).length]).toEqual([files, files]);
    outcomes.add(found);
  }
  expect(outcomes.size).toBe(2);
});

test('a commit writes no more for a large table than for a small one, and the manifest stays short', async () => {
  const dir = temporaryDirectory();
  const { runtime, ticks } = await openTicks({ partitionBy: 'n' }, { dir });
  const size = () => statSync(join(dirname(ticks.directory), 'manifest')).size;
  const cost = async (before = size()) => (await ticks.replace([tick(1, 0)]), size() - before);
  await cost();
  const small = await cost();
  await ticks.append(Array.from({ length: 50 }, (_, n) => tick(1, n + 1)));
  expect(await cost()).toBe(small);
  const marks = [{ sink: 's'.repeat(10_000), streamId: 'id', rows: 1 }];
  for (let i = 0; i < 30; i++) await ticks.stored.exclusively(() => ticks.stored.commit({ changes: [], marks }));
  await cost();
  expect(size()).toBeLessThan(120_000);
  const partitions = ticks.partitions();
  await runtime.close();
  expect(loadTable((await open({ dir })).orca, 'ticks').partitions()).toEqual(partitions);
});
