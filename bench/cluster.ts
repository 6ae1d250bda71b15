/**
 * Workers on one Kafka broker, all on this machine: throughput and its cost, the cost of commits, and recovery.
 * BENCH_PARTS=throughput,commits,recovery picks among them.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { Batch, openRuntime } from 'orcastream';
import { startKafka } from '../scripts/services/kafka.js';
import type { Settings } from './harness/race.js';
import { cutsOf, longsOf, makeTicks, type Shape } from './harness/ticks.js';
import { BenchJob, cpuSecondsOf } from './support/cluster-job.js';
import define, { SCHEMA, type GraphName } from './support/cluster-pipeline.js';
import { inDirectory, median, printTable, secondsOf } from './support/measure.js';

const ROWS = 4_000_000;
const APPEND_ROWS = 20_000;
const PARTITIONS = 4;
const VENUES = Array.from({ length: 200 }, (_, code) => `V${code}`);
const TRICKLE = { appends: 100, rows: 1000, pause: 50 };

interface Broker {
  readonly address: string;
  readonly cpuSeconds: () => number;
}

function batchesOf(shape: Shape): Batch[] {
  const ticks = makeTicks(shape);
  const { dictionary, time, price, key, qty } = ticks;
  return cutsOf(ticks, ticks.appendRows).map(([from, to]) => {
    const codes = key.subarray(from, to);
    const venue = { dictionary: VENUES, codes: qty.subarray(from, to).map((each) => each % VENUES.length) };
    const numbers = {
      time: longsOf(time.subarray(from, to)),
      price: price.subarray(from, to),
      qty: qty.subarray(from, to),
    };
    return Batch.fromColumns(SCHEMA, { ...numbers, sym: { dictionary, codes }, venue }) as Batch;
  });
}

const rowsIn = (batches: readonly Batch[]): number => batches.reduce((sum, { length }) => sum + length, 0);
const ownCpuSeconds = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** By how much each meter moves during the action. */
async function metered(action: () => Promise<unknown>, ...meters: (() => number)[]): Promise<number[]> {
  const before = meters.map((meter) => meter());
  return [await secondsOf(action), ...meters.map((meter, i) => meter() - before[i])];
}

/** The best round's seconds and processor seconds, each for a million rows. The first round warms up. */
async function bestOf(rounds: readonly Batch[][], run: (batches: Batch[]) => Promise<number[]>): Promise<number[]> {
  const outcomes: number[][] = [];
  for (const batches of rounds) outcomes.push((await run(batches)).map((figure) => (1e6 * figure) / rowsIn(batches)));
  return outcomes.slice(1).sort((a, b) => a[0] - b[0])[0];
}

async function embedded(
  graph: GraphName,
  rounds: readonly Batch[][],
  dir?: string,
): Promise<{ figures: number[]; output: number }> {
  const runtime = await openRuntime({ dir });
  const orca = await runtime.createCatalog('bench');
  await define(orca, graph).submit();
  const pour = async (batches: Batch[]): Promise<void> => {
    for (const batch of batches) await orca.appendOrcaStreamTable('trades', batch);
    await runtime.idle();
  };
  const figures = await bestOf(rounds, (batches) => metered(() => pour(batches), ownCpuSeconds));
  const output = orca.getOrcaStreamEngineMeta('bench').at(-1)!.rowsOut;
  await runtime.close();
  return { figures, output };
}

/** Times the workers on a backlog, so that the client does not compete with them. */
function clustered(
  broker: Broker,
  graph: GraphName,
  count: number,
  rounds: readonly Batch[][],
  output: number,
): Promise<number[]> {
  return BenchJob.with(broker.address, graph, PARTITIONS, async (job) => {
    await job.start(count);
    const figures = await bestOf(rounds, async (batches) => {
      job.signal('SIGSTOP');
      const append = (): Promise<unknown> =>
        Promise.all(batches.map((batch) => job.orca.appendOrcaStreamTable('trades', batch)));
      const [, client, storing] = await metered(append, ownCpuSeconds, broker.cpuSeconds);
      job.signal('SIGCONT');
      const [seconds, workers, serving] = await metered(
        () => job.caughtUp(),
        () => job.cpuSeconds,
        broker.cpuSeconds,
      );
      return [seconds, workers, storing + serving, client];
    });
    await job.stop();
    const { rowsOut } = (await job.orca.getOrcaStreamEngineMeta('bench')).at(-1)!;
    if (rowsOut !== output) throw new Error(`the cluster gave ${rowsOut} rows, and one process ${output}`);
    return figures;
  });
}

async function throughput(broker: Broker, { scale, rounds: count }: Settings): Promise<void> {
  const size = Math.ceil((ROWS * scale) / APPEND_ROWS);
  const all = batchesOf({ rows: size * APPEND_ROWS * (count + 1), keys: 5000, appendRows: APPEND_ROWS });
  const rounds = Array.from({ length: count + 1 }, (_, round) => all.slice(round * size, (round + 1) * size));
  const rows: string[][] = [];
  for (const graph of ['one stage', 'two stages'] as const) {
    const { figures: base, output } = await embedded(graph, rounds);
    const add = (how: string, [seconds, cpu, ...others]: number[]): unknown =>
      rows.push([
        `${graph}, ${how}`,
        (1 / seconds).toFixed(2),
        cpu.toFixed(3),
        `${(cpu / base[1]).toFixed(1)}x`,
        ...[0, 1].map((i) => others.at(i)?.toFixed(3) ?? ''),
      ]);
    add('embedded in memory', base);
    add('embedded with a dir', (await inDirectory((dir) => embedded(graph, rounds, dir))).figures);
    add('one worker', await clustered(broker, graph, 1, rounds, output));
    add('two workers', await clustered(broker, graph, 2, rounds, output));
  }
  console.log(`${size * APPEND_ROWS} rows a round, ${PARTITIONS} partitions. CPU is in seconds for a million rows.`);
  printTable(['', 'M rows/s', 'CPU', 'against memory', 'broker CPU', 'client CPU'], rows);
}

/** With little input, what is left is the cost of transactions, which grows with the partitions. */
async function commits(broker: Broker): Promise<void> {
  const batches = batchesOf({ rows: 2 * TRICKLE.appends * TRICKLE.rows, keys: 5000, appendRows: TRICKLE.rows });
  const rows: string[][] = [];
  for (const [graph, partitions] of [
    ['one stage', 4],
    ['one stage', 12],
    ['two stages', 4],
    ['two stages', 12],
  ] as const) {
    await BenchJob.with(broker.address, graph, partitions, async (job) => {
      await job.start(1);
      const trickle = async (part: Batch[]): Promise<void> => {
        for (const batch of part)
          await Promise.all([job.orca.appendOrcaStreamTable('trades', batch), sleep(TRICKLE.pause)]);
      };
      await trickle(batches.slice(0, TRICKLE.appends));
      const [seconds, ...cpu] = await metered(
        () => trickle(batches.slice(TRICKLE.appends)),
        () => job.cpuSeconds,
        broker.cpuSeconds,
      );
      const delay = graph === 'one stage' ? (await latency(job, batches[0])).toFixed(0) : '';
      rows.push([`${graph}, ${partitions} partitions`, ...cpu.map((each) => (each / seconds).toFixed(2)), delay]);
    });
  }
  console.log(`\n${1000 / TRICKLE.pause} appends a second of ${TRICKLE.rows} rows, one worker, a commit every 100 ms.`);
  printTable(['', 'worker cores', 'broker cores', 'ms from a lone append to a subscriber'], rows);
}

async function latency(job: BenchJob, batch: Batch): Promise<number> {
  await job.caughtUp();
  const output = job.orca.table('output').subscribe();
  await output.ready;
  const seconds: number[] = [];
  for (let i = 0; i < 11; i++) {
    await sleep(200);
    seconds.push(
      await secondsOf(() =>
        Promise.all([job.orca.appendOrcaStreamTable('trades', batch.toRows().slice(0, 1)), output.next()]),
      ),
    );
  }
  await output.unsubscribe();
  return 1000 * median(seconds);
}

async function recovery(broker: Broker, { scale }: Settings, dir: string): Promise<void> {
  const keys = Math.ceil(1_000_000 * scale);
  const rows: string[][] = [];
  await BenchJob.with(broker.address, 'one stage', PARTITIONS, async (job) => {
    await job.start(1, ['--dir', dir]);
    const batches = batchesOf({ rows: 5 * keys, keys, inTurn: true, appendRows: APPEND_ROWS });
    await Promise.all(batches.map((batch) => job.orca.appendOrcaStreamTable('trades', batch)));
    await job.caughtUp();
    rows.push(['stop, with the snapshots', (await secondsOf(() => job.stop())).toFixed(2), '', '']);
    for (const [name, flags] of [
      ['restore from the local copy', ['--dir', dir]],
      ['restore from Kafka', []],
    ] as const) {
      await job.start(1, flags);
      const [[assigned], restored] = [job.workers[0].logged('assigned'), job.workers[0].logged('restored')];
      const seconds = (Date.parse(restored.at(-1)!.time) - Date.parse(assigned.time)) / 1000;
      const megabytes = (figure: 'bytes' | 'fetchedBytes'): string =>
        (restored.reduce((sum, event) => sum + event[figure], 0) / 1e6).toFixed(0);
      rows.push([name, seconds.toFixed(2), megabytes('bytes'), megabytes('fetchedBytes')]);
      await job.stop();
      const [engine] = await job.orca.getOrcaStreamEngineMeta('bench');
      if (engine.keys !== keys) throw new Error(`${engine.keys} keys were restored, and not ${keys}`);
    }
  });
  console.log(`\nRecovery of ${keys} keys, from the assignment until the last task runs.`);
  printTable(['', 'seconds', 'MB of state', 'MB of it fetched'], rows);
}

export async function run(settings: Settings): Promise<void> {
  const kafka = (await startKafka({ isFast: true })) as { address: string; pid: number; stop(): Promise<void> };
  const broker = { address: kafka.address, cpuSeconds: () => cpuSecondsOf(kafka.pid) };
  const parts = process.env.BENCH_PARTS?.split(',') ?? ['throughput', 'commits', 'recovery'];
  try {
    if (parts.includes('throughput')) await throughput(broker, settings);
    if (parts.includes('commits')) await commits(broker);
    if (parts.includes('recovery')) await inDirectory((dir) => recovery(broker, settings, dir));
  } finally {
    await kafka.stop();
  }
}
