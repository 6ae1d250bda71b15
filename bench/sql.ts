/**
 * SQL on the flights, kept in a history table by day: one day beside all six months, with the files that each read.
 * Then the same on a stream table.
 */
import { openRuntime, type Catalog, type SqlParams } from 'orcastream';
import { loadParquetEx, loadTable } from 'orcastream/history';
import { FLIGHTS_FILE } from '../examples/flights/graph.js';
import type { Settings } from './harness/race.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

const DAY = '2001-03-15';
const SUMMARY = 'select origin, count(*) as flights, avg(delay) as delay';

const QUERIES: readonly (readonly [name: string, from: string, params?: SqlParams])[] = [
  ['one day', 'flights where date::date = $day', { day: DAY }],
  ['one day, by a condition that cannot prune', 'flights where (date + to_days(0 * delay))::date = $day', { day: DAY }],
  ['six months', 'flights'],
  ['one day of a stream table', 'stream where date::date = $day', { day: DAY }],
  ['six months of a stream table', 'stream'],
];

interface Figures {
  readonly flights: number;
  readonly files: number;
  readonly ms: number;
}

async function measure(
  catalog: Catalog,
  text: string,
  params: SqlParams | undefined,
  rounds: number,
): Promise<Figures> {
  const counts = (await catalog.sql<{ flights: 'LONG' }>(text, params)).column('flights');
  const times: number[] = [];
  while (times.length < rounds) times.push(await secondsOf(() => catalog.sql(text, params)));
  // DuckDB's own count.
  const profile = JSON.stringify(await catalog.sql(`explain analyze ${text}`, params));
  const files = Number(/Total Files Read:[^\d]*(\d+)/.exec(profile)?.[1] ?? 0);
  return { flights: Number(counts.reduce((sum, count) => sum + count, 0n)), files, ms: 1000 * median(times) };
}

export async function run({ rounds }: Settings): Promise<void> {
  await inDirectory(async (dir) => {
    const runtime = await openRuntime({ dir });
    try {
      const catalog = await runtime.createCatalog('orca');
      const schema = { date: 'TIMESTAMP', origin: 'SYMBOL', destination: 'SYMBOL', delay: 'INT' } as const;
      const { rows, partitions } = await loadParquetEx(catalog, 'flights', FLIGHTS_FILE, {
        schema,
        partitionBy: 'date',
      });
      const startMs = 1000 * (await secondsOf(() => catalog.sql('select 1')));
      const stream = await catalog.createOrcaStreamTable('stream', schema, { cacheSize: 2 * rows });
      for await (const batch of catalog.sqlStream('from flights')) await stream.append(batch);
      const all: Figures[] = [];
      for (const [, from, params] of QUERIES)
        all.push(await measure(catalog, `${SUMMARY} from ${from} group by origin`, params, rounds));
      const [day] = loadTable(catalog, 'flights').partitions({ date: DAY });
      if (all[0].files !== day.files) throw new Error(`one day read ${all[0].files} files, but has ${day.files}`);
      if (all.some(({ flights }, i) => flights !== (QUERIES[i][2] ? day.rows : rows)))
        throw new Error('the queries miscount the flights');
      console.log(
        `SQL: flights and mean delay by airport, of ${rows.toLocaleString('en')} flights in ${partitions} days`,
      );
      printTable(
        ['', 'flights', 'files read', 'ms'],
        all.map(({ flights, files, ms }, i) => [
          QUERIES[i][0],
          flights.toLocaleString('en'),
          `${files}`,
          ms.toFixed(0),
        ]),
      );
      console.log(`The first query of a runtime also starts a process: ${startMs.toFixed(0)} ms.`);
    } finally {
      await runtime.close();
    }
  });
}
