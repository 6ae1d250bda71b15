/** Ten times the rows: how much longer they take, and in how much more memory. */
import { Batch, type DStream } from 'orcastream';
import type { Settings } from './harness/race.js';
import { cutsOf, longsOf, makeTicks } from './harness/ticks.js';
import { median, printTable } from './support/measure.js';
import { timePipeline } from './support/pipeline.js';
import { ROLLING_METRICS } from './workloads/rolling.js';

const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
const ROWS_A_PASS = 2 ** 20;
const [FEW_PASSES, MANY_PASSES] = [8, 80];

type Cost = { readonly seconds: number; readonly megabytes: number };

const build = (trades: DStream): DStream => trades.reactiveStateEngine({ keyColumn: 'sym', metrics: ROLLING_METRICS });

/** The same batches again and again, so that the input takes the same memory at both sizes. */
function passOf(): Batch[] {
  const ticks = makeTicks({ rows: ROWS_A_PASS, keys: 5000 });
  return cutsOf(ticks, ticks.appendRows).map(([from, to]) =>
    Batch.fromColumns(SCHEMA, {
      time: longsOf(ticks.time.subarray(from, to)),
      sym: { dictionary: ticks.dictionary, codes: ticks.key.subarray(from, to) },
      price: ticks.price.subarray(from, to),
      qty: ticks.qty.subarray(from, to),
    }),
  );
}

async function measure(pass: readonly Batch[], passes: number): Promise<Cost> {
  let [batches, most] = [0, 0];
  const sample = (): void => {
    if (batches++ % 64 === 0) most = Math.max(most, process.memoryUsage.rss());
  };
  const appends = Array.from({ length: passes }, () => pass).flat();
  const seconds = await timePipeline(SCHEMA, build, appends, passes * ROWS_A_PASS, sample);
  return { seconds, megabytes: most / 2 ** 20 };
}

export async function run({ rounds }: Settings): Promise<void> {
  const pass = passOf();
  await measure(pass, FEW_PASSES);
  const pairs: Record<'few' | 'many', Cost>[] = [];
  for (let round = 0; round < rounds; round++) {
    pairs.push({ few: await measure(pass, FEW_PASSES), many: await measure(pass, MANY_PASSES) });
  }
  const titles = [FEW_PASSES, MANY_PASSES].map((passes) => `${((passes * ROWS_A_PASS) / 1e6).toFixed(0)} M rows`);
  const rows = (['seconds', 'megabytes'] as const).map((figure) => [
    figure === 'seconds' ? 'seconds' : 'most resident MB',
    ...[
      pairs.map(({ few }) => few[figure]),
      pairs.map(({ many }) => many[figure]),
      pairs.map(({ few, many }) => many[figure] / few[figure]),
    ].map((values) => median(values).toFixed(2)),
  ]);
  console.log('The rolling factors, with bounded tables');
  printTable(['', ...titles, 'ratio'], rows);
}
