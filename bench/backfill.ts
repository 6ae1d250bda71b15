/** The flights graph on its source file, beside its backfill from a history table by day into history tables. */
import { openRuntime, type Catalog } from 'orcastream';
import { loadFile } from 'orcastream/files';
import { backfill, loadParquetEx } from 'orcastream/history';
import { AIRPORTS_FILE, buildFlightsGraph, FLIGHTS_FILE } from '../examples/flights/graph.js';
import type { Settings } from './harness/race.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

const OUTPUTS = ['signals', 'hours', 'alerts', 'waves'];
const MOST_ROUNDS = 3;

interface Lap {
  readonly seconds: number;
  readonly rowsOut: number;
}

/** In memory, which is the quickest way to run it. */
async function onFile(): Promise<Lap> {
  const runtime = await openRuntime();
  try {
    const catalog = await runtime.createCatalog('orca');
    const graph = buildFlightsGraph(catalog);
    const seconds = await secondsOf(() => graph.submit().then(() => graph.finished()));
    return {
      seconds,
      rowsOut: OUTPUTS.reduce((sum, name) => sum + catalog.getOrcaStreamTableMeta(name).nextOffset, 0),
    };
  } finally {
    await runtime.close();
  }
}

async function onHistory(catalog: Catalog): Promise<Lap> {
  let rowsOut = 0;
  const seconds = await secondsOf(async () => {
    const { outputs } = await backfill(catalog, buildFlightsGraph(catalog), {
      from: '2001-01-01',
      to: '2001-07-02',
      inputs: { airports: await loadFile(AIRPORTS_FILE) },
      outputs: Object.fromEntries(OUTPUTS.map((name) => [name, name])),
      createTables: true,
    });
    rowsOut = outputs.reduce((sum, { rows }) => sum + rows, 0);
  });
  return { seconds, rowsOut };
}

export async function run({ rounds }: Settings): Promise<void> {
  await inDirectory(async (dir) => {
    const runtime = await openRuntime({ dir });
    try {
      const catalog = await runtime.createCatalog('orca');
      const schema = { date: 'TIMESTAMP', origin: 'SYMBOL', delay: 'INT' } as const;
      const { rows, partitions } = await loadParquetEx(catalog, 'flights', FLIGHTS_FILE, {
        schema,
        partitionBy: 'date',
      });
      const laps: [Lap, Lap][] = [];
      while (laps.length < Math.min(rounds, MOST_ROUNDS)) laps.push([await onFile(), await onHistory(catalog)]);
      if (laps.some(([a, b]) => a.rowsOut !== b.rowsOut))
        throw new Error('the two runs give different numbers of rows');
      const times = [0, 1].map((side) => median(laps.map((lap) => lap[side].seconds)));
      const given = `${rows.toLocaleString('en')} flights in ${partitions} days`;
      console.log(`Backfill: ${given}, giving ${laps[0][0].rowsOut.toLocaleString('en')} rows`);
      printTable(
        ['', 'seconds', 'rows a second', 'speed'],
        ['the source file into memory', 'backfill, history into history'].map((name, i) => [
          name,
          times[i].toFixed(2),
          Math.round(rows / times[i]).toLocaleString('en'),
          (times[0] / times[i]).toFixed(2),
        ]),
      );
    } finally {
      await runtime.close();
    }
  });
}
