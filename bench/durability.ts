/** What a directory costs: throughput, the pause of a checkpoint, the time to restart, and memory. */
import { cpSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Batch, openRuntime } from 'orcastream';
import type { Catalog, Runtime, RuntimeOptions, StreamTable, TableOptions } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { inDirectory, liveMegabytes, median, printTable, secondsOf, seededRandom } from './support/measure.js';

const APPEND_ROWS = 4096;
/** About four million rows. */
const USUAL_APPENDS = 1000;
const ROUNDS = 5;
const INTERVAL = 10_000;
const SCHEMA = { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
const METRICS = ['mavg(price, 20)', 'mstd(price, 20)', 'cumsum(qty)', 'deltas(price)'];

interface Pipeline {
  readonly runtime: Runtime;
  readonly catalog: Catalog;
  readonly input: StreamTable;
  readonly output: StreamTable;
}

/** Each key in turn, in an order that strides across them. */
function tradesOf(keys: number, appends: number): Batch[] {
  const random = seededRandom(2);
  const dictionary = Array.from({ length: keys }, (_, key) => `K${key}`);
  let row = 0;
  return Array.from({ length: appends }, () => {
    const codes = new Int32Array(APPEND_ROWS).map(() => (row++ * 7919) % keys);
    const price = new Float64Array(APPEND_ROWS).map(() => Math.round(5000 + 10_000 * random()) / 100);
    return Batch.fromColumns(SCHEMA, { sym: { dictionary, codes }, price, qty: codes.map(() => 1 + 500 * random()) });
  });
}

async function start(options: RuntimeOptions, table: TableOptions<typeof SCHEMA> = {}): Promise<Pipeline> {
  const runtime = await openRuntime(options);
  const catalog = await runtime.createCatalog('bench', { ifNotExists: true });
  const graph = catalog.createStreamGraph('bench');
  const kept = { cacheSize: 100_000, ...table };
  const input = graph.source('input', SCHEMA, kept);
  const output = input.reactiveStateEngine({ keyColumn: 'sym', metrics: METRICS }).sink('output', kept);
  await graph.submit({ interval: INTERVAL });
  return { runtime, catalog, input, output };
}

async function pour({ runtime, input }: Pipeline, trades: readonly Batch[], appends: number): Promise<void> {
  for (let i = 0; i < appends; i++) await input.append(trades[i % trades.length]);
  await runtime.idle();
}

async function secondsToSubscriber(trades: readonly Batch[], options: RuntimeOptions, table = {}): Promise<number> {
  const pipeline = await start(options, table);
  const read = async (): Promise<void> => {
    for await (const { nextOffset } of pipeline.output.subscribe())
      if (nextOffset === USUAL_APPENDS * APPEND_ROWS) return;
  };
  const seconds = await secondsOf(() => Promise.all([read(), pour(pipeline, trades, USUAL_APPENDS)]));
  await pipeline.runtime.close();
  return seconds;
}

async function throughput(trades: readonly Batch[]): Promise<void> {
  const durable = (table: object) => (): Promise<number> =>
    inDirectory((dir) => secondsToSubscriber(trades, { dir }, table));
  const setups = {
    'in memory': (): Promise<number> => secondsToSubscriber(trades, {}),
    'with a dir': durable({}),
    'with a dir, compress: false': durable({ compress: false }),
  };
  const rounds: number[][] = [];
  while (rounds.length <= ROUNDS) {
    const round: number[] = [];
    for (const time of Object.values(setups)) round.push(await time());
    rounds.push(round);
  }
  const warm = rounds.slice(1);
  console.log(`Rolling factors from append to subscriber, appends of ${APPEND_ROWS}, median of ${ROUNDS} rounds`);
  printTable(
    ['', 'M rows/s', 'of in-memory'],
    Object.keys(setups).map((name, i) => [
      name,
      median(warm.map((round) => (USUAL_APPENDS * APPEND_ROWS) / round[i] / 1e6)).toFixed(1),
      median(warm.map((round) => round[0] / round[i])).toFixed(2),
    ]),
  );
}

async function checkpointPause(dir: string): Promise<void> {
  const clock = new ManualClock();
  const pipeline = await start({ dir, clock }, { compress: false });
  const trades = tradesOf(1_000_000, 245);
  await pour(pipeline, trades, trades.length);
  const rounds: number[][] = [];
  while (rounds.length < ROUNDS) {
    await pour(pipeline, trades, 1);
    await liveMegabytes();
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    await new Promise((resolve) => setTimeout(resolve, 5));
    const seconds = await secondsOf(() => clock.advance(INTERVAL));
    delay.disable();
    rounds.push([pipeline.catalog.getOrcaCheckpointJobInfo().at(-1)!.pauseMs!, delay.max / 1e6, 1000 * seconds]);
  }
  const [{ keys, stateBytes }] = pipeline.catalog.getOrcaStreamEngineMeta('bench');
  await pipeline.runtime.close();
  console.log(
    `\nA checkpoint of ${keys.toLocaleString('en')} keys, ${Math.round(stateBytes / 2 ** 20)} MB of state, in ms`,
  );
  const measures = ['pause of the graph', 'longest stall of the event loop', 'until it is on the disk'];
  const columns = measures.map((_, i) => rounds.map((round) => round[i]));
  printTable(
    ['', 'median', 'worst'],
    measures.map((name, i) => [name, median(columns[i]).toFixed(0), Math.max(...columns[i]).toFixed(0)]),
  );
}

/** A copy of the directory in use is what a kill would leave. */
async function restartMillis(dir: string, trades: readonly Batch[], appends: number, unsaved: number): Promise<number> {
  const clock = new ManualClock();
  const pipeline = await start({ dir, clock }, { compress: false });
  await pour(pipeline, trades, appends - unsaved);
  // Without rows there is no checkpoint now, and an overdue one would take the unsaved rows in.
  if (appends > unsaved) await clock.advance(INTERVAL);
  await pour(pipeline, trades, unsaved);
  await clock.advance(0);
  const seconds = await inDirectory(async (image) => {
    cpSync(dir, image, { recursive: true });
    let restarted: Pipeline | undefined;
    const elapsed = await secondsOf(async () => (restarted = await start({ dir: image })));
    await restarted!.runtime.close();
    return elapsed;
  });
  await pipeline.runtime.close();
  return 1000 * seconds;
}

async function restarts(trades: readonly Batch[]): Promise<void> {
  const rows: string[][] = [];
  for (const appends of [USUAL_APPENDS, 10 * USUAL_APPENDS]) {
    const row = [`${millions(appends)} rows in the log`];
    for (const unsaved of [100, 1000]) {
      row.push((await inDirectory((dir) => restartMillis(dir, trades, appends, unsaved))).toFixed(0));
    }
    rows.push(row);
  }
  console.log('\nFrom openRuntime to a running graph after a crash, in ms, by the rows since the last checkpoint');
  printTable(['', millions(100), millions(1000)], rows);
}

async function memory(dir: string, trades: readonly Batch[]): Promise<void> {
  const pipeline = await start({ dir });
  const stalled = pipeline.output.subscribe({ offset: 0 });
  const sizes: string[] = [];
  for (const appends of [USUAL_APPENDS, 9 * USUAL_APPENDS]) {
    await pour(pipeline, trades, appends);
    sizes.push((await liveMegabytes()).toFixed(0));
  }
  const first = await stalled.poll(0);
  if (!first || first.nextOffset !== first.length) throw new Error('the stalled subscriber has lost its place');
  await pipeline.runtime.close();
  console.log('\nLive memory of the process in MB, with a subscriber that reads nothing');
  printTable(['', millions(USUAL_APPENDS), millions(10 * USUAL_APPENDS)], [['after that many rows', ...sizes]]);
}

function millions(appends: number): string {
  return `${((appends * APPEND_ROWS) / 1e6).toFixed(1)} M`;
}

export async function run(): Promise<void> {
  const trades = tradesOf(5000, 250);
  await throughput(trades);
  await inDirectory(checkpointPause);
  await restarts(trades);
  await inDirectory((dir) => memory(dir, trades));
}
