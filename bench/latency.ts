/** The rolling factors, a row at a time: the speed of awaited appends, and the delay from `append` to a subscriber. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { openRuntime, type RuntimeOptions } from 'orcastream';
import { addToChecksum } from './harness/checksum.js';
import { race, type Settings } from './harness/race.js';
import { printRatios } from './harness/report.js';
import { tradeAt, type Trade } from './harness/rows.js';
import { makeTicks, type Ticks } from './harness/ticks.js';
import { inDirectory, printTable } from './support/measure.js';
import { ROLLING } from './workloads/rolling.js';

const ROWS = 200_000;
const ROWS_A_MILLISECOND = 50;
const PERCENTILES = [50, 99, 99.9, 100];
const BOUNDED = { cacheSize: 100_000 };
const [rolling] = ROLLING;

/** Sends every row, and notes in `sent` when its delay begins. */
type Sender = (ticks: Ticks, append: (rows: Trade[]) => Promise<unknown>, sent: Float64Array) => Promise<void>;

const oneByOne: Sender = async (ticks, append, sent) => {
  for (let row = 0; row < ticks.rows; row++) {
    const rows = [tradeAt(ticks, row)];
    sent[row] = performance.now();
    await append(rows);
  }
};

/** The rows that are due go in one append. A delay counts from the schedule, so a stall counts for each row it held up. */
const onSchedule: Sender = async (ticks, append, sent) => {
  const start = performance.now();
  for (let row = 0; row < ticks.rows; await nextTurn()) {
    const rows: Trade[] = [];
    for (const now = performance.now(); row < ticks.rows && start + row / ROWS_A_MILLISECOND <= now; row++) {
      sent[row] = start + row / ROWS_A_MILLISECOND;
      rows.push(tradeAt(ticks, row));
    }
    if (rows.length > 0) await append(rows);
  }
};

/** The sorted delays in milliseconds, without the first quarter of the rows, which warm the graph up. */
async function delaysOf(ticks: Ticks, send: Sender, options: RuntimeOptions): Promise<Float64Array> {
  const runtime = await openRuntime(options);
  const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
  const trades = graph.source('trades', { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' }, BOUNDED);
  const output = rolling.graph(trades, trades).sink('output', BOUNDED);
  await graph.submit();
  const [sent, received] = [new Float64Array(ticks.rows), new Float64Array(ticks.rows)];
  const read = async (): Promise<void> => {
    const checksum: number[] = [];
    for await (const batch of output.subscribe()) {
      addToChecksum(batch, checksum);
      received.fill(performance.now(), batch.nextOffset - batch.length, batch.nextOffset);
      if (batch.nextOffset === ticks.rows) return;
    }
  };
  await Promise.all([read(), send(ticks, (rows) => trades.append(rows), sent)]);
  await runtime.close();
  const delays = received.map((time, row) => time - sent[row]);
  return delays.subarray(ticks.rows >> 2).sort();
}

export async function run(settings: Settings): Promise<void> {
  const shape = { ...rolling.shape, rows: ROWS };
  const variants = [{ name: 'awaited appends of one row', rowObjects: 1 }];
  const outcome = await race({ ...rolling, shape, variants }, { ...settings, peers: false });
  printRatios([{ ...outcome, ours: outcome.ours.slice(1) }]);

  const ticks = makeTicks({ ...shape, rows: outcome.rows });
  const delays = {
    'awaited appends of one row, in memory': await delaysOf(ticks, oneByOne, {}),
    '50,000 rows a second, in memory': await delaysOf(ticks, onSchedule, {}),
    '50,000 rows a second, with a dir': await inDirectory((dir) => delaysOf(ticks, onSchedule, { dir })),
  };
  console.log('\nMicroseconds until a subscriber has read the result, from the append or from the scheduled time');
  printTable(
    ['', ...PERCENTILES.map((percent) => (percent < 100 ? `p${percent}` : 'worst'))],
    Object.entries(delays).map(([name, sorted]) => [
      name,
      ...PERCENTILES.map((percent) => (1000 * sorted[Math.ceil((percent / 100) * sorted.length) - 1]).toFixed(0)),
    ]),
  );
}
