/** Memory while ten million keys pass through, each with one row, and expire. */
import { Batch, openRuntime, type DStream } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { liveMegabytes, printTable } from './support/measure.js';

const KEYS = 10_000_000;
const KEYS_A_SECOND = 10_000;
const SAMPLES = [1, 2, 5, 10].map((millions) => millions * 1_000_000);
const SCHEMA = { time: 'TIMESTAMP', id: 'STRING', x: 'DOUBLE' } as const;
const CACHE = { cacheSize: 20_000 };

const keyed = { keyColumn: 'id', timeColumn: 'time' };

/** Each lets a key go some ten seconds after its row. */
const ENGINES: Record<string, (input: DStream) => DStream> = {
  'reactiveState, keyExpiryInSecond': (input) =>
    input.reactiveStateEngine({ keyColumn: 'id', metrics: ['mavg(x, 5)', 'prev(id)'], keyExpiryInSecond: 10 }),
  'sessionWindow, forceTriggerTime': (input) =>
    input.sessionWindowEngine({
      ...keyed,
      metrics: ['sum(x)', 'last(id)'],
      sessionGap: 1000,
      forceTriggerTime: 10_000,
    }),
  'timeSeries, keyPurgeFreqInSecond': (input) =>
    input.timeSeriesEngine({
      ...keyed,
      metrics: 'sum(x)',
      windowSize: 1000,
      step: 1000,
      forceTriggerTime: 0,
      keyPurgeFreqInSecond: 10,
    }),
  'snapshotJoin, keyExpiryInSecond': (input) =>
    input.snapshotJoinEngine(input, { matchingColumn: 'id', metrics: 'left.x + right.x', keyExpiryInSecond: 10 }),
};

async function sampleMemory(build: (input: DStream) => DStream): Promise<number[]> {
  const clock = new ManualClock();
  const runtime = await openRuntime({ clock });
  const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
  const input = graph.source('input', SCHEMA, CACHE);
  build(input).sink('output', CACHE);
  await graph.submit();
  const x = new Float64Array(KEYS_A_SECOND).fill(1);
  const samples: number[] = [];
  for (let sent = 0; sent < KEYS;) {
    const time = new BigInt64Array(KEYS_A_SECOND).fill(BigInt(clock.now()));
    await input.append(Batch.fromColumns(SCHEMA, { time, id: Array.from(x, () => `visitor-${sent++}`), x }));
    await clock.advance(1000);
    if (SAMPLES.includes(sent)) samples.push(await liveMegabytes());
  }
  await runtime.close();
  return samples;
}

export async function run(): Promise<void> {
  console.log('Live memory of the process in MB, after that many keys that never return');
  const rows: string[][] = [];
  for (const [name, build] of Object.entries(ENGINES))
    rows.push([name, ...(await sampleMemory(build)).map((size) => size.toFixed(0))]);
  printTable(['', ...SAMPLES.map((keys) => `${keys / 1e6} M`)], rows);
}
