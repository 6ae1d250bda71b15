/** H: the flights example, from `submit` until its Parquet file has ended and the last window is out. */
import { isDeepStrictEqual } from 'node:util';
import { openRuntime } from 'orcastream';
import { buildFlightsGraph } from '../examples/flights/graph.js';
import type { Settings } from './harness/race.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

async function runOnce(dir?: string): Promise<{ seconds: number; rows: Record<string, number> }> {
  const runtime = await openRuntime({ dir });
  const catalog = await runtime.createCatalog('orca');
  const graph = buildFlightsGraph(catalog);
  const seconds = await secondsOf(() => graph.submit().then(() => graph.finished()));
  const rows = Object.fromEntries(catalog.getOrcaStreamTableMeta().map(({ fqn, nextOffset }) => [fqn, nextOffset]));
  await runtime.close();
  return { seconds, rows };
}

export async function run({ rounds }: Settings): Promise<void> {
  const { rows } = await runOnce();
  const flights = rows['orca.orca_table.flights'];
  const lines: string[][] = [];
  for (const [name, start] of Object.entries({ 'in memory': () => runOnce(), durable: () => inDirectory(runOnce) })) {
    const runs = [];
    while (runs.length < rounds) runs.push(await start());
    if (!runs.every((each) => isDeepStrictEqual(each.rows, rows))) throw new Error('the row counts of two runs differ');
    const seconds = median(runs.map((each) => each.seconds));
    lines.push([name, seconds.toFixed(2), Math.round(flights / seconds).toLocaleString('en')]);
  }
  console.log(`flights: ${flights.toLocaleString('en')} rows from Parquet through a join and four engines`);
  printTable(['', 'seconds', 'rows a second'], lines);
}
