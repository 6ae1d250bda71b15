import { openRuntime, type StreamTable } from 'orcastream';
import { buildFlightsGraph } from './graph.js';
import { report } from './report.js';

const PROGRESS_ROWS = 500_000;

/** Prints a line for each half a million flights, until `signal` is aborted. Gives their number. */
async function showProgress(flights: StreamTable, signal: AbortSignal): Promise<number> {
  let rows = 0;
  for await (const batch of flights.subscribe({ offset: 0, signal })) {
    if (Math.floor(batch.nextOffset / PROGRESS_ROWS) > Math.floor(rows / PROGRESS_ROWS)) {
      const day = new Date(Number((batch.column('date') as BigInt64Array).at(-1))).toISOString().slice(0, 10);
      console.error(`${batch.nextOffset.toLocaleString('en').padStart(11)} flights, up to ${day}`);
    }
    rows = batch.nextOffset;
  }
  return rows;
}

const runtime = await openRuntime();
const catalog = await runtime.createCatalog('orca');
const graph = buildFlightsGraph(catalog);

const start = performance.now();
await graph.submit();
const done = new AbortController();
const progress = showProgress(catalog.table('flights'), done.signal);
await graph.finished();
const seconds = (performance.now() - start) / 1000;
done.abort();
const rows = await progress;

console.log(`\n${await report(catalog)}\n`);
const rate = Math.round(rows / seconds).toLocaleString('en');
const megabytes = Math.round(process.resourceUsage().maxRSS / 1024);
console.log(
  `${rows.toLocaleString('en')} flights in ${seconds.toFixed(1)} s: ${rate} rows a second, at most ${megabytes} MB`,
);
console.log('Data: US Bureau of Transportation Statistics and the FAA, through vega-datasets');
await runtime.close();
