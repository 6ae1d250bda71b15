import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { numbers, open, orcaError, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { appendsOf, complete, feed, storedAppends, submitGraphs } from './workload.js';

const fresh = (options) => open({ dir: temporaryDirectory(), ...options });

async function twoTables(options) {
  const opened = await fresh(options);
  for (const name of ['a', 'b']) {
    const table = await opened.orca.createOrcaStreamTable(name, { n: 'INT' }, { segmentBytes: 1024, compress: false });
    for (const start of [0, 300, 600]) await table.append(numbers(start, start + 300));
  }
  return { ...opened, backup: temporaryDirectory() };
}

test('a backup of a running catalog is one instant of it, from which the graphs go on', async () => {
  const { orca, clock } = await fresh();
  const [appends, backup, tableOptions] = [appendsOf(1, 60), temporaryDirectory(), { segmentBytes: 4096 }];
  await submitGraphs(orca, tableOptions, { interval: 10, maxRetainedCheckpoints: 1 });
  let copying;
  await feed(orca, appends, async (count) => {
    if (count === 35) copying = orca.backup(backup);
    if (count % 4 === 0) await clock.advance(10);
  });
  await copying;
  const { runtime } = await fresh();
  expect(storedAppends(await runtime.restore(backup, 'orca'))).toBe(35);
  expect(await complete(runtime, appends, tableOptions)).toEqual(await complete((await open()).runtime, appends));
  expect(runtime.warnings).toEqual([]);
});

test('a backup copies what has changed, unless it is forced, and follows drops unless told not to', async () => {
  const { orca, backup } = await twoTables();
  expect(await orca.backup(backup)).toMatchObject({ tables: ['a', 'b'], files: 8, copiedFiles: 8 });
  expect(await orca.backup(backup)).toMatchObject({ copiedFiles: 0, copiedBytes: 0 });
  await orca.appendOrcaStreamTable('a', numbers(0, 1));
  expect(await orca.backup(backup)).toMatchObject({ files: 9, copiedFiles: 1 });
  expect(await orca.backup(backup, { force: true })).toMatchObject({ copiedFiles: 9 });
  await orca.dropOrcaStreamTable('b');
  expect(await orca.backup(backup, { snapshot: false })).toMatchObject({ tables: ['a', 'b'] });
  expect(await orca.backup(backup)).toMatchObject({ tables: ['a'] });
  expect(readdirSync(join(backup, 'catalog-orca', 'content'))).toHaveLength(5);
});

test('an interrupted backup goes on where it stopped', async () => {
  let renames = Infinity;
  const rename = (...args) => (renames-- > 0 ? QUICK_CALLS.rename(...args) : JSON.parse('interrupted'));
  const { runtime, orca, backup } = await twoTables({ systemCalls: { ...QUICK_CALLS, rename } });
  renames = 5;
  await expect(orca.backup(backup)).rejects.toEqual(orcaError('IO_FAILED'));
  renames = Infinity;
  await expect(runtime.restore(backup, 'orca')).rejects.toEqual(orcaError('NOT_FOUND', /holds no backup/));
  expect(await orca.backup(backup)).toMatchObject({ files: 8, copiedFiles: 3 });
});

test('tables can be backed up and restored one by one, and replace others only by force', async () => {
  const { runtime, orca, backup } = await twoTables();
  await orca.backup(backup, { tables: ['a'] });
  expect(await orca.backup(backup, { tables: ['b'] })).toMatchObject({ tables: ['a', 'b'] });
  for (const name of ['a', 'b']) await orca.appendOrcaStreamTable(name, [{ n: -1 }]);
  await expect(runtime.restore(backup, 'orca', { tables: ['a'] })).rejects.toEqual(
    orcaError('ALREADY_EXISTS', /force/),
  );
  await expect(runtime.restore(backup, 'orca', { tables: ['c'] })).rejects.toEqual(
    orcaError('NOT_FOUND', /no table "c"/),
  );
  await runtime.restore(backup, 'orca', { tables: ['a'], force: true });
  expect((await orca.table('a').read()).toRows()).toEqual(numbers(0, 900));
  expect((await valuesOf(orca.table('b'))).at(-1)).toBe(-1);
  await orca.backup(backup);
  await expect(orca.backup(backup, { tables: ['a'] })).rejects.toEqual(orcaError('INVALID_OPTION', /whole catalog/));
});

test('a backup that fails its checksum, or names a path outside, changes nothing', async () => {
  const { runtime, orca, backup } = await twoTables();
  await orca.backup(backup);
  await orca.appendOrcaStreamTable('a', [{ n: -1 }]);
  const manifest = join(backup, 'catalog-orca', 'manifest.json');
  const { files } = JSON.parse(readFileSync(manifest, 'utf8'));
  const content = join(backup, 'catalog-orca', 'content', files.at(-2).sha256);
  writeFileSync(content, readFileSync(content).reverse());
  const restore = () => runtime.restore(backup, 'orca', { force: true });
  await expect(restore()).rejects.toEqual(
    orcaError('INVALID_FILE', /table-b\/.*log, is missing or fails its checksum/),
  );
  writeFileSync(manifest, JSON.stringify({ format: 1, isWhole: true, files: [{ ...files[0], name: '../x' }] }));
  await expect(restore()).rejects.toEqual(orcaError('INVALID_FILE', /manifest.json is damaged/));
  expect((await valuesOf(orca.table('a'))).at(-1)).toBe(-1);
});
