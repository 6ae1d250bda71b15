/** `parallelize(column, 2)` against the same graph without it, from `append` to a subscriber that reads every cell. */
import { availableParallelism } from 'node:os';
import { Batch, openRuntime, type DStream } from 'orcastream';
import { addToChecksum, agree } from './harness/checksum.js';
import type { Settings } from './harness/race.js';
import { cutsOf, makeTicks } from './harness/ticks.js';
import { median, printTable } from './support/measure.js';
import { FACTORS } from './workloads/factors.js';

const TRADE = { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
const BOUNDED = { cacheSize: 100_000 };
/** Rounds in which windows fill, code is compiled, and the section finds out that it is heavy. */
const WARM_UPS = 3;

type Chain = (trades: DStream) => DStream;

const HEAVY = [20, 60].flatMap((n) => [`mmed(price, ${n})`, `mrank(price, true, ${n})`, `mcorr(price, qty, ${n})`]);

const GRAPHS: { title: string; appends: number; chain: Chain }[] = [
  { title: 'G: 20 factors', appends: 150, chain: (trades) => FACTORS.graph(trades, trades) },
  {
    title: 'moving medians, ranks, correlations',
    appends: 30,
    chain: (trades) =>
      trades.reactiveStateEngine({ keyColumn: 'sym', metrics: HEAVY.map((text, i) => `${text} as f${i}`) }),
  },
];

interface Subject {
  readonly checksum: number[];
  /** For each append, the milliseconds until the subscriber has read its results. */
  time(appends: readonly Batch[]): Promise<number[]>;
  threads(): number;
  close(): Promise<void>;
}

async function start(chain: Chain): Promise<Subject> {
  const runtime = await openRuntime();
  const catalog = await runtime.createCatalog('bench');
  const graph = catalog.createStreamGraph('bench');
  const trades = graph.source('trades', TRADE, BOUNDED);
  const output = chain(trades).sink('output', BOUNDED);
  await graph.submit();
  const results = output.subscribe()[Symbol.asyncIterator]();
  const checksum: number[] = [];
  const time = async (appends: readonly Batch[]): Promise<number[]> => {
    const millis: number[] = [];
    for (const batch of appends) {
      const begun = performance.now();
      await trades.append(batch);
      addToChecksum((await results.next()).value as Batch, checksum);
      millis.push(performance.now() - begun);
    }
    return millis;
  };
  return {
    checksum,
    time,
    threads: () => catalog.getStreamGraphInfo('bench').parallelSections[0]?.threads ?? 1,
    close: () => runtime.close(),
  };
}

function snapshots(count: number): Batch[] {
  const ticks = makeTicks({ ...FACTORS.shape, rows: count * FACTORS.shape.keys });
  return cutsOf(ticks, ticks.appendRows).map(([from, to]) =>
    Batch.fromColumns(TRADE, {
      sym: { dictionary: ticks.dictionary, codes: ticks.key.subarray(from, to) },
      price: ticks.price.subarray(from, to),
      qty: ticks.qty.subarray(from, to),
    }),
  );
}

async function compare(chain: Chain, appends: readonly Batch[], rounds: number): Promise<string[]> {
  const plain = await start(chain);
  const parallel = await start((trades) => chain(trades.parallelize('sym', 2)).sync());
  const pairs: number[][][] = [];
  for (let round = -WARM_UPS; round < rounds; round++) {
    const pair = [await plain.time(appends), await parallel.time(appends)];
    if (round >= 0) pairs.push(pair);
  }
  const threads = parallel.threads();
  await Promise.all([plain.close(), parallel.close()]);
  if (!agree(plain.checksum, parallel.checksum)) throw new Error('the checksums differ');
  const millis = (side: number): string => median(pairs.map((pair) => mean(pair[side]))).toFixed(3);
  const ratio = (of: typeof mean): string => median(pairs.map(([one, two]) => of(one) / of(two))).toFixed(2);
  return [millis(0), millis(1), String(threads), ratio(mean), ratio(median)];
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export async function run({ scale, rounds }: Settings): Promise<void> {
  console.log(`threads: 4,000 keys, one row a key in each append, on ${availableParallelism()} cores. Checksums agree`);
  const rows: string[][] = [];
  for (const { title, appends, chain } of GRAPHS) {
    rows.push([title, ...(await compare(chain, snapshots(Math.ceil(scale * appends)), 3 * rounds))]);
  }
  printTable(['graph', 'ms an append', 'with parallelize', 'threads', 'speed-up', 'of the median append'], rows);
}
