/** The rolling factors, a row at a time: the speed of awaited appends, and the delay from `append` to a subscriber. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { openRuntime, type RuntimeOptions } from 'orcastream';
import { addToChecksum } from './harness/checksum.js';
import { race, type Settings } from './harness/race.js';
import { printRatios, printSpeeds } from './harness/report.js';
import { tradeAt, type Trade } from './harness/rows.js';
import { makeTicks, type Ticks } from './harness/ticks.js';
import { inDirectory, printTable } from './support/measure.js';
import { ROLLING } from './workloads/rolling.js';

/** Enough that RxJS's cost of making a group for each key is small beside its cost of the rows. */
const RACED_ROWS = 500_000;
const TIMED_ROWS = 200_000;
const ROWS_A_MILLISECOND = 50;
const PERCENTILES = [50, 99, 99.9, 100];
const BOUNDED = { cacheSize: 100_000 };
const [rolling] = ROLLING;

type Append = (rows: Trade[]) => Promise<unknown>;

/** Sends every row, and notes in `sent` when its delay begins. */
type Sender = (ticks: Ticks, append: Append, sent: Float64Array) => Promise<void>;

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

interface Times {
  readonly sent: Float64Array;
  readonly received: Float64Array;
  readonly appends: number;
}

/** `append` must note in `received` when each row's result has been read. */
async function timesOf(ticks: Ticks, send: Sender, append: Append, received: Float64Array): Promise<Times> {
  const sent = new Float64Array(ticks.rows);
  let appends = 0;
  await send(ticks, (rows) => (appends++, append(rows)), sent);
  return { sent, received, appends };
}

async function throughGraph(ticks: Ticks, send: Sender, options: RuntimeOptions): Promise<Times> {
  const runtime = await openRuntime(options);
  const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
  const trades = graph.source('trades', { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' }, BOUNDED);
  const output = rolling.graph(trades, trades).sink('output', BOUNDED);
  await graph.submit();
  const received = new Float64Array(ticks.rows);
  const read = async (): Promise<void> => {
    const checksum: number[] = [];
    for await (const batch of output.subscribe()) {
      addToChecksum(batch, checksum);
      received.fill(performance.now(), batch.nextOffset - batch.length, batch.nextOffset);
      if (batch.nextOffset === ticks.rows) return;
    }
  };
  const [, times] = await Promise.all([read(), timesOf(ticks, send, (rows) => trades.append(rows), received)]);
  await runtime.close();
  return times;
}

/** What the machine and the sender add by themselves, which no graph can get below. */
function throughNothing(ticks: Ticks): Promise<Times> {
  const received = new Float64Array(ticks.rows);
  let end = 0;
  const append: Append = ({ length }) => Promise.resolve(received.fill(performance.now(), end, (end += length)));
  return timesOf(ticks, onSchedule, append, received);
}

function figuresOf({ sent, received, appends }: Times): string[] {
  const delays = received.map((time, row) => 1000 * (time - sent[row]));
  const sorted = delays.subarray(delays.length >> 2).sort();
  const percentiles = PERCENTILES.map((percent) => sorted[Math.ceil((percent / 100) * sorted.length) - 1]);
  return [...percentiles.map((delay) => delay.toFixed(delay < 10 ? 1 : 0)), (sent.length / appends).toFixed(1)];
}

async function printThroughput(settings: Settings): Promise<void> {
  const variants = [{ name: 'awaited appends of one row', rowObjects: 1 }];
  const scale = (settings.scale * RACED_ROWS) / rolling.shape.rows;
  const raced = await race({ ...rolling, variants }, { ...settings, scale, peers: false });
  const outcome = { ...raced, appendRows: 1000, ours: raced.ours.slice(1) };
  printSpeeds(outcome);
  console.log();
  printRatios([outcome]);
}

async function printDelays({ scale }: Settings): Promise<void> {
  const ticks = makeTicks({ ...rolling.shape, rows: Math.ceil(TIMED_ROWS * scale) });
  const times = {
    'awaited appends of one row, in memory': await throughGraph(ticks, oneByOne, {}),
    '50,000 rows a second, in memory': await throughGraph(ticks, onSchedule, {}),
    '50,000 rows a second, with a dir': await inDirectory((dir) => throughGraph(ticks, onSchedule, { dir })),
    '50,000 rows a second, the sender alone': await throughNothing(ticks),
  };
  console.log('\nMicroseconds until a subscriber has read the result, from the append or from the scheduled time.');
  console.log('The first quarter of the rows warm the graph up, and are left out.');
  printTable(
    ['', ...PERCENTILES.map((percent) => (percent < 100 ? `p${percent}` : 'worst')), 'rows an append'],
    Object.entries(times).map(([name, each]) => [name, ...figuresOf(each)]),
  );
}

export async function run(settings: Settings): Promise<void> {
  await printThroughput(settings);
  await printDelays(settings);
}
