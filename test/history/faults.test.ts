import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openRuntime } from 'orcastream';
import { loadTable } from 'orcastream/history';
import { describe, expect, test } from 'vitest';
import { faultyCalls } from '../support/faulty-calls.js';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, shownFiles, storedFiles, tick } from './support.js';

/** A closed directory whose table has the rows 1 and 2 on one day, and 3 on the next. */
async function stored() {
  const dir = temporaryDirectory();
  const { runtime, ticks } = await openTicks({}, { dir });
  await ticks.append([tick(1, 1)]);
  await ticks.append([tick(1, 2), tick(2, 3)]);
  await runtime.close();
  return { dir, ticks, manifest: join(dirname(ticks.directory), 'manifest') };
}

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

describe('damage', () => {
  const flip = (path, at) => {
    const bytes = readFileSync(path);
    bytes[(at + bytes.length) % bytes.length] ^= 1;
    writeFileSync(path, bytes);
  };

  test('a torn commit is cut off, with a warning', async () => {
    const { dir, manifest } = await stored();
    appendFileSync(manifest, 'ORCF');
    const { runtime, ticks } = await openTicks({}, { dir });
    expect(runtime.warnings).toEqual([orcaError('INVALID_FILE', /torn write/)]);
    expect(await valuesOf(ticks)).toEqual([1, 2, 3]);
  });

  test.each([
    ['an early commit', ({ manifest }) => flip(manifest, 150), /manifest is damaged at byte/],
    ['the last commit, which was shown', ({ manifest }) => flip(manifest, -20), /manifest is damaged at byte/],
    ['no manifest', ({ manifest }) => rmSync(manifest), /manifest is missing/],
    [
      'the definition',
      ({ manifest }) => writeFileSync(join(manifest, '../table.json'), '{"format":1}'),
      /table.json is damaged/,
    ],
  ])('%s: the directory does not open, and no file is deleted', async (_, damage, message) => {
    const table = await stored();
    damage(table);
    await expect(openRuntime({ dir: table.dir })).rejects.toEqual(orcaError('INVALID_FILE', message));
    expect(storedFiles(table.ticks)).toHaveLength(3);
  });

  test('a newer format is refused', async () => {
    const { dir, manifest } = await stored();
    writeFileSync(join(manifest, '../table.json'), '{"format":2}');
    await expect(openRuntime({ dir })).rejects.toEqual(orcaError('INCOMPATIBLE_STATE', /Upgrade/));
  });

  test('a lost file spoils only its partition, which can be replaced', async () => {
    const { dir, ticks: closed, manifest } = await stored();
    rmSync(join(manifest, '..', storedFiles(closed).sort()[0]));
    const { runtime, ticks } = await openTicks({}, { dir });
    expect(runtime.warnings).toEqual([
      orcaError('INVALID_FILE', /missing. Restore or drop the partition time_date=2024-03-01/),
    ]);
    await expect(ticks.read()).rejects.toEqual(orcaError('INVALID_FILE', /rows/));
    await ticks.replace([tick(1, 10)]);
    expect(await valuesOf(ticks)).toEqual([10, 3]);
  });
});
