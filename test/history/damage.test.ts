import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { orcaError, valuesOf } from '../support/runtime.js';
import { openTicks, stored, storedFiles, tick } from './support.js';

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

  test('a small file that has changed is refused before it is decoded', async () => {
    const { dir, ticks: closed, manifest } = await stored();
    flip(join(manifest, '..', storedFiles(closed)[0]), 40);
    const { ticks } = await openTicks({}, { dir });
    await expect(ticks.read()).rejects.toEqual(orcaError('INVALID_FILE', /content has changed/));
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
