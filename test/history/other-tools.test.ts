import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createPartitionedTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { Transaction } from '../../src/partitioned/transaction.js';
import { duckdb, everyType } from '../files/support.js';
import { open, temporaryDirectory } from '../support/runtime.js';
import { openTicks, shownFiles, tick } from './support.js';

const filesOf = (directory) => `read_parquet('${directory}/**/*.parquet')`;

test('every type and null comes back as it went in, also after a merge', async () => {
  const batch = everyType();
  const partitionBy = { column: 'INT', type: 'HASH', buckets: 1 };
  const table = await createPartitionedTable((await open()).orca, 't', batch.schema, { partitionBy });
  await table.append(batch);
  await table.append(batch);
  await table.compact();
  const read = await table.read();
  expect(read.schema).toEqual(batch.schema);
  expect(read.toJSON()).toEqual([...batch.toJSON(), ...batch.toJSON()]);
});

test('DuckDB finds each value as it is, in folders that differ on any file system', async () => {
  const values = ['007', '7', 'aapl', 'AAPL', 'a/b', '..', 'a=b', 'é', 'e\u0301', 'null', '%41', '汉'.repeat(99), null];
  const { ticks } = await openTicks({ partitionBy: ['time', 'sym'] });
  await ticks.append(values.map((sym, n) => tick(1, n, sym)));
  const rows = await duckdb(
    `select sym, sym_value, typeof(time), typeof(time_date) from ${filesOf(ticks.directory)} order by n`,
  );
  expect(rows.map(([sym]) => sym)).toEqual(values);
  expect(rows.map(([, key]) => key)).toEqual(values.with(11, expect.stringMatching(/^汉+~\w{16}$/)));
  expect(rows[0].slice(2)).toEqual(['TIMESTAMP', 'DATE']);
  const folders = readdirSync(join(ticks.directory, 'time_date=2024-03-01'));
  expect(new Set(folders.map((name) => name.normalize().toLowerCase())).size).toBe(values.length);
});

test('no search of the data directory finds a staged or a retired file', async () => {
  const dir = temporaryDirectory();
  const { ticks } = await openTicks({}, { dir });
  await ticks.append([tick(1, 1), tick(2, 2)]);
  const snapshot = ticks.stored.snapshot();
  await ticks.replace([tick(1, 10)], { partitions: {} });
  await new Transaction(ticks.stored, { mode: 'append', memoryBytes: 0 }).write([tick(1, 100)]);
  expect(await duckdb(`select n from ${filesOf(dir)}`)).toEqual([[10]]);
  expect(readdirSync(ticks.directory)).toEqual(['time_date=2024-03-01']);
  snapshot.release();
});

test('opening mends the folders, and leaves the files of others', async () => {
  const dir = temporaryDirectory();
  const { runtime, ticks } = await openTicks({}, { dir });
  await ticks.append([tick(1, 1), tick(2, 2)]);
  await runtime.close();
  const shown = shownFiles(ticks);
  rmSync(join(ticks.directory, 'time_date=2024-03-01'), { recursive: true });
  for (const name of ['part-000009-00000000.parquet', 'notes=mine.txt']) writeFileSync(join(ticks.directory, name), '');
  const reopened = await open({ dir });
  expect([shownFiles(ticks), reopened.runtime.warnings]).toEqual([shown, []]);
  expect(readdirSync(ticks.directory)).toContain('notes=mine.txt');
});
