import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createPartitionedTable } from 'orcastream/history';
import { open, temporaryDirectory } from '../support/runtime.js';

export const TICKS = { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' } as const;

/** A row on that day of March 2024. */
export const tick = (day, n, sym = 'A') => ({ time: `2024-03-0${day}T10:00:00`, sym, n });

/** A runtime with the history table `ticks`, by default partitioned by date. */
export async function openTicks(options = {}, runtimeOptions = {}) {
  const opened = await open(runtimeOptions);
  const ticks = await createPartitionedTable(opened.orca, 'ticks', TICKS, { partitionBy: 'time', ...options });
  return { ...opened, ticks };
}

/** The Parquet files that another tool would find. */
export const shownFiles = (table) =>
  readdirSync(table.directory, { recursive: true })
    .filter((name) => name.endsWith('.parquet'))
    .sort();

/** The table's files, whether staged, committed or retired. */
export const storedFiles = (table) => readdirSync(dirname(table.directory)).filter((name) => name.endsWith('.rows'));

/** A closed directory whose table has the rows 1 and 2 on one day, and 3 on the next. */
export async function stored() {
  const dir = temporaryDirectory();
  const { runtime, ticks } = await openTicks({}, { dir });
  await ticks.append([tick(1, 1)]);
  await ticks.append([tick(1, 2), tick(2, 3)]);
  await runtime.close();
  return { dir, ticks, manifest: join(dirname(ticks.directory), 'manifest') };
}
