/**
 * Runs the ETL of pipeline.ts on made-up snapshots, and queries the result:
 *
 *   npx tsx examples/etl/main.ts [folder] [days...]
 *
 * The files and tables stay in the folder, and a second run leaves them the same.
 */
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import pipeline, { catalog } from './pipeline.js';
import { runDay } from './steps.js';
import { writeSnapshots } from './synthetic.js';

const [folder = 'build/etl', ...given] = process.argv.slice(2);
const days = given.length > 0 ? given : ['2021-01-04', '2021-01-05', '2021-01-06', '2021-01-07', '2021-01-08'];

const runtime = await openRuntime({ dir: join(folder, 'data') });
const market = await runtime.createCatalog(catalog, { ifNotExists: true });
await pipeline(market);

for (const day of days) await runDay(market, day, await writeSnapshots(join(folder, 'incoming'), day));

const bars = await market.sql('from orca_history.daily_bars order by TradeDate, SecurityID');
console.table(bars.toJSON());

// Only the files of that day are read. SQL counts an array's elements from 1.
const book = await market.sql(
  `select SecurityID, count(*) as snapshots, round(avg(list_sum(BidOrderQty[1:5]))) as bidDepth
   from orca_history.snapshots where DateTime >= $day::date and DateTime < $day::date + 1
   group by SecurityID order by SecurityID`,
  { day: days.at(-1)! },
);
console.table(book.toJSON());
await runtime.close();
