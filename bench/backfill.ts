/**
 * The flights graph on its source file, beside its backfill from a history table by day. A backfill has to store its
 * results, so the run on the file is timed both with the same output tables and with none. A day has only a few thousand
 * results, so tables by day, which `createTables` makes, show the cost of small files.
 */
import { openRuntime, type Catalog, type Runtime } from 'orcastream';
import { loadFile } from 'orcastream/files';
import {
  backfill,
  createPartitionedTable,
  dropTable,
  historySink,
  loadParquetEx,
  type PartitionedTable,
} from 'orcastream/history';
import { AIRPORTS_FILE, buildFlightsGraph, FLIGHTS_FILE } from '../examples/flights/graph.js';
import type { Settings } from './harness/race.js';
import { printTable, secondsOf } from './support/measure.js';

const OUTPUTS = ['signals', 'hours', 'alerts', 'waves'];
const MOST_ROUNDS = 2;

/** Gives its seconds. The tables are empty, and have the names of the graph's sinks. */
type Contender = (runtime: Runtime, catalog: Catalog, tables: readonly PartitionedTable[]) => Promise<number>;

const onFile: Contender = async (runtime, catalog, tables) => {
  const graph = buildFlightsGraph(catalog);
  for (const table of tables) graph.sourceByName(table.name).to(historySink(table));
  const seconds = await secondsOf(async () => {
    await graph.submit();
    await graph.finished();
    await runtime.idle();
  });
  await graph.drop({ includeTables: true });
  return seconds;
};

const onHistory: Contender = (_, catalog) =>
  secondsOf(async () => {
    const inputs = { airports: await loadFile(AIRPORTS_FILE) };
    await backfill(catalog, buildFlightsGraph(catalog), { from: '2001-01-01', to: '2001-07-02', inputs });
  });

/** What the output tables are partitioned by. */
type Unit = 'date' | 'month';

const CONTENDERS: readonly (readonly [name: string, contender: Contender, unit?: Unit])[] = [
  ['the source file, into memory', onFile],
  ['the source file, into tables by month', onFile, 'month'],
  ['backfill, into tables by month', onHistory, 'month'],
  ['the source file, into tables by day', onFile, 'date'],
  ['backfill, into tables by day', onHistory, 'date'],
];

function createOutputs(catalog: Catalog, unit: Unit): Promise<PartitionedTable[]> {
  const graph = buildFlightsGraph(catalog);
  const partitionBy = { column: 'date', type: 'VALUE', unit } as const;
  return Promise.all(
    OUTPUTS.map((name) => createPartitionedTable(catalog, name, graph.sourceByName(name).schema, { partitionBy })),
  );
}

export async function run({ rounds }: Settings): Promise<void> {
  const runtime = await openRuntime();
  try {
    const catalog = await runtime.createCatalog('orca');
    const schema = { date: 'TIMESTAMP', origin: 'SYMBOL', delay: 'INT' } as const;
    const { rows, partitions } = await loadParquetEx(catalog, 'flights', FLIGHTS_FILE, { schema, partitionBy: 'date' });
    const best = CONTENDERS.map(() => Infinity);
    const stored = new Set<number>();
    for (let round = 0; round < Math.min(rounds, MOST_ROUNDS); round++) {
      for (const [i, [, contender, unit]] of CONTENDERS.entries()) {
        const tables = unit ? await createOutputs(catalog, unit) : [];
        best[i] = Math.min(best[i], await contender(runtime, catalog, tables));
        if (tables.length > 0) stored.add(tables.reduce((sum, table) => sum + table.describe().rows, 0));
        for (const { name } of tables) await dropTable(catalog, name);
      }
    }
    if (stored.size > 1) throw new Error(`the runs store different numbers of rows: ${[...stored].join(', ')}`);
    const [flights, results] = [rows, ...stored].map((count) => count.toLocaleString('en'));
    console.log(`Backfill: ${flights} flights in ${partitions} days, giving ${results} rows`);
    printTable(
      ['', 'seconds', 'rows a second', 'speed against the first'],
      CONTENDERS.map(([name], i) => [
        name,
        best[i].toFixed(2),
        Math.round(rows / best[i]).toLocaleString('en'),
        (best[0] / best[i]).toFixed(2),
      ]),
    );
  } finally {
    await runtime.close();
  }
}
