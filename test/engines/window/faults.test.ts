/** A graph in memory goes on with the same engine after a user's function has thrown in the middle of its kernel. */
import { defineScalarFunction, openRuntime } from 'orcastream';
import { expect, it, onTestFinished } from 'vitest';

/** `checked(x)` gives `x`, but throws the first time that it meets 2. Gives the output after a resubmit. */
async function outputAfterFault(method, options, rows) {
  let hasThrown = false;
  const compute = (value) => {
    if (value !== 2 || hasThrown) return value;
    hasThrown = true;
    throw new Error('broken');
  };
  const checked = defineScalarFunction({ name: 'checked', parameters: ['DOUBLE'], returns: 'DOUBLE', compute });
  const runtime = await openRuntime({ functions: [checked], onWarning: () => {} });
  onTestFinished(() => runtime.close());
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('graph');
  const input = graph.source('input', { time: 'TIMESTAMP', key: 'SYMBOL', value: 'DOUBLE' });
  const output = input[method]({ keyColumn: 'key', timeColumn: 'time', ...options }).sink('output');
  await graph.submit();

  for (const [time, key, value] of rows) await input.append([{ time, key, value }]);
  await runtime.idle().catch(() => {});
  expect(graph.status).toBe('failed');
  await orca.resubmitStreamGraph('graph');
  await runtime.idle();
  return (await output.read()).toRows();
}

const FIRST_ROWS = [
  [0, 'A', 1],
  [0, 'B', 2],
];

it.each([
  ['timeSeriesEngine', { step: 10, windowSize: 10 }],
  ['sessionWindowEngine', { sessionGap: 10 }],
])('%s gives no half-written row', async (method, options) => {
  const metrics = { total: 'checked(sum(value))' };
  const rows = await outputAfterFault(method, { ...options, metrics }, [...FIRST_ROWS, [10, 'A', 0], [10, 'B', 0]]);
  expect(rows).toMatchObject([
    { key: 'A', total: 1 },
    { key: 'B', total: 2 },
  ]);
});

it('a cross-section does not count the rows of the calculation that failed', async () => {
  const options = { triggeringPattern: 'perBatch', metrics: { total: 'sum(checked(value))' } };
  const rows = await outputAfterFault('crossSectionalEngine', options, FIRST_ROWS);
  expect(new Set(rows.map(({ total }) => total))).toEqual(new Set([1, 3]));
});
