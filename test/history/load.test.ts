import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as h5 from 'h5wasm/node';
import { Batch } from 'orcastream';
import { saveFile } from 'orcastream/files';
import { existsTable, loadHDF5Ex, loadParquetEx, loadTable, loadTextEx } from 'orcastream/history';
import { expect, test } from 'vitest';
import { fileOf } from '../files/support.js';
import { open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, tick, TICKS } from './support.js';

test("loadTextEx makes a table with the file's columns, and later files take the table's types", async () => {
  const { orca } = await open();
  const first = fileOf('a.csv', 'day,code,n\n2024-03-01,A1,1.5\n');
  const second = fileOf('b.csv', 'N,day,code,more\n2,2024-03-02,007,x\n');
  await expect(loadTextEx(orca, 't', first)).rejects.toEqual(orcaError('NOT_FOUND', /no history table "t"/));
  for (const path of [first, second, second])
    await loadTextEx(orca, 't', path, { partitionBy: 'day', mode: 'replace' });
  expect((await loadTable(orca, 't').read()).toJSON()).toEqual([
    { day: '2024-03-01', code: 'A1', n: 1.5 },
    { day: '2024-03-02', code: '007', n: 2 },
  ]);
});

test('the files of a glob are one commit, and bad rows can be set aside', async () => {
  const { orca, ticks } = await openTicks();
  const folder = temporaryDirectory();
  writeFileSync(join(folder, '1.csv'), 'time,sym,n\n2024-03-01,A,1\n');
  writeFileSync(join(folder, '2.csv'), 'time,sym,n\n2024-03-02,A,2\n2024-03-02,A,many\n');
  const glob = join(folder, '*.csv');
  await expect(loadTextEx(orca, 'ticks', glob)).rejects.toEqual(orcaError('INVALID_VALUE', /2.csv, line 3/));
  expect(ticks.describe().rows).toBe(0);
  const bad = [];
  const report = await loadTextEx(orca, 'ticks', glob, { onBadMessage: (message) => bad.push(message) });
  expect([report, bad.length]).toEqual([{ rows: 2, partitions: 2, duplicate: false }, 1]);
});

test('an empty file empties no partition, but one with just a header does', async () => {
  const { orca, ticks } = await openTicks();
  await ticks.append([tick(1, 1)]);
  const replace = (text) => loadTextEx(orca, 'ticks', fileOf('a.csv', text), { mode: 'replace', partitions: {} });
  await expect(replace('')).rejects.toEqual(orcaError('INVALID_FILE', /a.csv is empty/));
  expect(ticks.describe().rows).toBe(1);
  await replace('time,sym,n\n');
  expect(ticks.describe().rows).toBe(0);
});

test('loadParquetEx and loadHDF5Ex store what the transform gives', async () => {
  const { orca, ticks } = await openTicks();
  const [parquet, hdf5] = ['a.data', 'b.data'].map((name) => join(temporaryDirectory(), name));
  await saveFile(Batch.fromRows({ col_0: 'INT' }, [{ col_0: 1 }]), parquet, { format: 'parquet' });
  await h5.ready;
  const file = new h5.File(hdf5, 'w');
  file.create_dataset({ name: 'days', data: Int32Array.of(2, 3, 4) });
  file.close();
  const transform = async (batch) => batch.toRows().map(({ col_0 }) => tick(col_0, 10 * col_0));
  await loadParquetEx(orca, 'ticks', parquet, { transform });
  await loadHDF5Ex(orca, 'ticks', hdf5, 'days', { transform, rowNum: 2 });
  expect(await valuesOf(ticks)).toEqual([10, 20, 30]);
  await expect(loadParquetEx(orca, 'ticks', parquet, { transform: () => JSON.parse('{') })).rejects.toEqual(
    orcaError('USER_FUNCTION_FAILED', /the transform failed/),
  );
  await expect(loadParquetEx(orca, 'new', parquet, { transform, partitionBy: 'time' })).rejects.toEqual(
    orcaError('INVALID_OPTION', /create the table "new" first/),
  );
  expect([existsTable(orca, 'new'), ticks.schema]).toEqual([false, TICKS]);
});
