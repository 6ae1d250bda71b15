/** The sparse engine: the time to submit its rules, and the cost of a row, as their number grows. */
import { Batch, openRuntime } from 'orcastream';
import { median, printTable, secondsOf, seededRandom } from './support/measure.js';

const ACTIVE_DEVICES = 500;
const APPENDS = 250;
const APPEND_ROWS = 4096;
const ROUNDS = 5;
const SCHEMA = { device: 'SYMBOL', value: 'DOUBLE' } as const;
const FORMULAS = ['mavg(value, 10)', 'deltas(value)', 'cummax(value)', 'value > 0.9'];

export async function run(): Promise<void> {
  console.log(
    `Sparse rules: two a device, and rows for the same ${ACTIVE_DEVICES} devices, median of ${ROUNDS} rounds`,
  );
  const random = seededRandom(3);
  const dictionary = Array.from({ length: ACTIVE_DEVICES }, (_, i) => `D${i}`);
  const batches = Array.from({ length: APPENDS }, () => {
    const codes = Int32Array.from({ length: APPEND_ROWS }, () => random() * ACTIVE_DEVICES);
    return Batch.fromColumns(SCHEMA, { device: { dictionary, codes }, value: Float64Array.from(codes, random) });
  });

  const measure = async (ruleCount: number): Promise<{ submit: number; row: number }> => {
    const metrics = Array.from({ length: ruleCount }, (_, i) => ({
      device: `D${i >> 1}`,
      formula: FORMULAS[i % 4],
      outputMetricKey: `rule${i}`,
    }));
    const runtime = await openRuntime();
    const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
    const input = graph.source('input', SCHEMA, { cacheSize: 100_000 });
    const submit = await secondsOf(() => {
      input.sparseReactiveStateEngine({ keyColumn: 'device', metrics }).sink('output', { cacheSize: 100_000 });
      return graph.submit();
    });
    const seconds = await secondsOf(async () => {
      for (const batch of batches) await input.append(batch);
      await runtime.idle();
    });
    await runtime.close();
    return { submit, row: (1e9 * seconds) / (APPENDS * APPEND_ROWS) };
  };

  const counts = [1000, 10_000, 100_000];
  const rounds: Awaited<ReturnType<typeof measure>>[][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    rounds.push([]);
    for (const count of counts) rounds[round].push(await measure(count));
  }
  printTable(
    ['rules', 'seconds to submit', 'ns a row', 'ratio'],
    counts.map((count, i) => [
      count.toLocaleString('en'),
      median(rounds.map((results) => results[i].submit)).toFixed(2),
      median(rounds.map((results) => results[i].row)).toFixed(0),
      median(rounds.map((results) => results[i].row / results[0].row)).toFixed(2),
    ]),
  );
}
