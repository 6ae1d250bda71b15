import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createPartitionedTable, dropTable, getTables, historySink, loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { gate, open, orcaError, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, shownFiles, storedFiles, tick, TICKS } from './support.js';

const tables = ['ticks'];

async function filled() {
  const opened = await openTicks({}, { dir: temporaryDirectory() });
  await opened.ticks.append([tick(1, 1), tick(2, 2), tick(3, 3)], { idempotencyKey: 'first' });
  return { ...opened, backup: temporaryDirectory() };
}

async function restored(backup, options) {
  const { runtime } = await open({ dir: temporaryDirectory() });
  return loadTable(await runtime.restore(backup, 'orca', options), 'ticks');
}

test('a backup has the table as it was at the call, and the next copies only what is new', async () => {
  const { orca, ticks, backup } = await filled();
  const [report] = await Promise.all([orca.backup(backup), ticks.dropPartition({ time: '2024-03-01' })]);
  expect(report).toMatchObject({ tables: [], historyTables: ['ticks'], partitions: 3 });
  const copy = await restored(backup);
  expect([await valuesOf(copy), shownFiles(copy).length]).toEqual([[1, 2, 3], 3]);
  expect((await copy.append([], { idempotencyKey: 'first' })).duplicate).toBe(true);
  await ticks.append([tick(4, 4)]);
  // The new file, and the manifest.
  expect((await orca.backup(backup, { snapshot: false })).copiedFiles).toBe(2);
  expect(await valuesOf(await restored(backup))).toEqual([1, 2, 3, 4]);
  await Promise.all([orca.backup(backup), dropTable(orca, 'ticks')]);
  expect(await valuesOf(await restored(backup))).toEqual([2, 3, 4]);
  expect((await orca.backup(backup, { snapshot: false })).historyTables).toEqual(['ticks']);
  expect((await orca.backup(backup)).historyTables).toEqual([]);
});

test('partitions and rows are added to what a backup holds', async () => {
  const { orca, ticks, backup } = await filled();
  await orca.backup(backup, { tables, partitions: 'time_date=2024-03-01' });
  await ticks.append([tick(1, 10), tick(3, 30), tick(3, -1)]);
  const some = { tables, partitions: { time: { from: '2024-03-02' } }, where: 'n > 2' };
  expect((await orca.backup(backup, some)).partitions).toBe(1);
  expect((await orca.backup(backup, some)).copiedFiles).toBe(0);
  const copy = await restored(backup);
  expect(await valuesOf(copy)).toEqual([1, 3, 30]);
  expect((await copy.append([], { idempotencyKey: 'first' })).duplicate).toBe(false);
  await orca.backup(backup, { tables });
  expect(await valuesOf(await restored(backup))).toEqual([1, 10, 2, 3, 30, -1]);
});

test('partitions are restored into a table that is in use, and the others stay', async () => {
  const { runtime, orca, ticks, backup } = await filled();
  await orca.backup(backup);
  await ticks.replace([tick(2, 20), tick(3, 30)], { partitions: {} });
  const restore = (days, force) => runtime.restore(backup, 'orca', { tables, partitions: { time: days }, force });
  await expect(restore(['2024-03-01', '2024-03-02'])).rejects.toEqual(
    orcaError('ALREADY_EXISTS', /partition time_date=2024-03-02/),
  );
  await expect(restore('2024-03-09')).rejects.toEqual(orcaError('NOT_FOUND', /no such partition/));
  await restore('2024-03-01');
  await restore('2024-03-02', true);
  expect([await valuesOf(ticks), shownFiles(ticks).length]).toEqual([[1, 2, 30], 3]);
  expect(await valuesOf(await restored(backup, { tables, partitions: { time: '2024-03-03' } }))).toEqual([3]);
});

test('what does not fit is refused, and changes nothing', async () => {
  const { runtime, orca, backup } = await filled();
  await orca.createOrcaStreamTable('stream', TICKS);
  await orca.backup(backup, { tables });
  const refused = (options) => expect(orca.backup(backup, options)).rejects;
  await refused({ partitions: {} }).toEqual(orcaError('INVALID_OPTION', /need tables/));
  await refused({ tables: ['stream'], partitions: {} }).toEqual(orcaError('NOT_FOUND', /no history table "stream"/));
  await refused({ tables, where: 'n > avg(n)' }).toEqual(orcaError('INVALID_FORMULA', /one row at a time/));
  await expect(runtime.restore(backup, 'orca')).rejects.toEqual(orcaError('ALREADY_EXISTS', /history table "ticks"/));
  await dropTable(orca, 'ticks');
  await createPartitionedTable(orca, 'ticks', TICKS, { partitionBy: 'sym' });
  await refused({ tables, partitions: {} }).toEqual(orcaError('ALREADY_EXISTS', /not as in the backup/));
  await expect(runtime.restore(backup, 'orca', { tables, partitions: {}, force: true })).rejects.toEqual(
    orcaError('ALREADY_EXISTS', /Restore the whole table/),
  );
  const content = join(backup, 'catalog-orca', 'content');
  const rows = readdirSync(content).find((name) => readFileSync(join(content, name), 'latin1').startsWith('PAR1'));
  writeFileSync(join(content, rows), readFileSync(join(content, rows)).reverse());
  await expect(runtime.restore(backup, 'orca', { force: true })).rejects.toEqual(orcaError('INVALID_FILE', /checksum/));
  expect(getTables(orca)[0].partitionBy[0].column).toBe('sym');
});

test.each([
  ['cut short', (bytes) => bytes.subarray(0, 100)],
  ['changed', (bytes) => bytes.reverse()],
])('a file that has been %s gets into no backup, and the earlier one stays sound', async (_, damage) => {
  const { orca, ticks, backup } = await filled();
  await orca.backup(backup);
  const path = join(dirname(ticks.directory), storedFiles(ticks)[0]);
  writeFileSync(path, damage(readFileSync(path)));
  const refusal = orcaError('INVALID_FILE', /rows is damaged. Restore or drop the partition time_date=2024-03-0/);
  await expect(orca.backup(temporaryDirectory())).rejects.toEqual(refusal);
  await expect(orca.backup(backup, { force: true })).rejects.toEqual(refusal);
  expect(await valuesOf(await restored(backup))).toEqual([1, 2, 3]);
});

test('files of one name and size, as two filtered backups give, are not taken for each other', async () => {
  const { runtime, orca, ticks, backup } = await filled();
  await ticks.replace([tick(1, 1), tick(1, 2)], { partitions: {} });
  const parts = [temporaryDirectory(), temporaryDirectory()];
  for (const [i, part] of parts.entries()) await orca.backup(part, { tables, where: `n == ${i + 1}` });
  for (const part of parts) await (await runtime.restore(part, 'orca', { force: true })).backup(backup);
  expect(await valuesOf(await restored(backup))).toEqual([2]);
});

test.each([[{ tables }], [{}]])('a restore of %j is not undone by a drop that is still under way', async (options) => {
  const { runtime, orca, ticks, backup } = await filled();
  await orca.backup(backup);
  const { opened, open: finish } = gate();
  void ticks.stored.use(() => opened);
  const dropping = dropTable(orca, 'ticks');
  const restoring = runtime.restore(backup, 'orca', options);
  // The work ends when the restore waits for it, or else after the restore.
  const close = ticks.stored.close.bind(ticks.stored);
  ticks.stored.close = (reason) => (finish(), close(reason));
  await Promise.all([restoring.finally(finish), dropping]);
  expect(await valuesOf(loadTable(await restoring, 'ticks'))).toEqual([1, 2, 3]);
});

test('a restore of partitions that fails leaves no files behind', async () => {
  const { orca, backup } = await filled();
  await orca.backup(backup);
  let moves = 0;
  const rename = (from, to) => {
    if (from.endsWith('.rows') && ++moves === 3) throw new Error('no space left');
    QUICK_CALLS.rename(from, to);
  };
  const { runtime, ticks } = await openTicks(
    {},
    { dir: temporaryDirectory(), systemCalls: { ...QUICK_CALLS, rename } },
  );
  await expect(runtime.restore(backup, 'orca', { tables, partitions: {} })).rejects.toEqual(orcaError('IO_FAILED'));
  expect(storedFiles(ticks)).toEqual([]);
});

test('a graph and the table of its sink come back in step', async () => {
  const start = async (orca) => {
    const graph = orca.createStreamGraph('store');
    const input = graph.source('input', TICKS);
    input.to(historySink(loadTable(orca, 'ticks')));
    await graph.submit();
    return input;
  };
  const { runtime, orca, backup } = await filled();
  const input = await start(orca);
  await input.append([tick(4, 4)]);
  await runtime.idle();
  await input.append([tick(4, 5)]);
  await orca.backup(backup);
  await input.append([tick(4, 6)]);
  await expect(runtime.restore(backup, 'orca', { tables, force: true })).rejects.toEqual(orcaError('IN_USE'));
  await start(await runtime.restore(backup, 'orca', { force: true }));
  await runtime.idle();
  expect(await valuesOf(loadTable(orca, 'ticks'))).toEqual([1, 2, 3, 4, 5]);
});
