import { createPartitionedTable, dropTable, historySink } from 'orcastream/history';
import { sinkContract } from 'orcastream/testing';
import { describe, expect, test } from 'vitest';
import { crashImage, gate, open, orcaError, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, tick, TICKS } from './support.js';

describe('the contract', () => {
  const checks = sinkContract({
    async prepare(schema) {
      const partitionBy = { column: 'id', type: 'RANGE', boundaries: [null, 8, 16, null] };
      const table = await createPartitionedTable((await open()).orca, 'rows', schema, { partitionBy });
      return { sink: () => historySink(table), read: () => table.read() };
    },
  });
  for (const { name, run } of checks) test(name, run);
});

async function start(options = {}, tableOptions = {}, sinkOptions = {}) {
  const opened = await openTicks(tableOptions, options);
  const graph = opened.orca.createStreamGraph('store');
  const input = graph.source('input', TICKS);
  input.to(historySink(opened.ticks, sinkOptions));
  await graph.submit();
  return { ...opened, graph, input };
}

test('many batches make one file, which shows after the commit interval', async () => {
  const { clock, ticks, input } = await start({}, {}, { commitInterval: 500 });
  for (let n = 0; n < 200; n++) await input.append([tick(1, n)]);
  await clock.advance(499);
  expect(ticks.describe().rows).toBe(0);
  await clock.advance(1);
  expect(ticks.describe()).toMatchObject({ rows: 200, files: 1 });
});

test('many commits make few files, in order', async () => {
  const { runtime, ticks, input } = await start();
  for (let n = 0; n < 20; n++) {
    await input.append([tick(1, n)]);
    await runtime.idle();
    expect(ticks.describe().rows).toBe(n + 1);
  }
  expect(ticks.describe().files).toBeLessThan(8);
  expect(await valuesOf(ticks)).toEqual([...Array(20).keys()]);
});

test('the graph goes on while the sink merges its files', async () => {
  const [started, merge] = [gate(), gate()];
  let files = 0;
  const systemCalls = {
    ...QUICK_CALLS,
    open: (path, flags) => ((files += Number(path.endsWith('.rows'))), QUICK_CALLS.open(path, flags)),
    async writeAsync(...args) {
      // The ninth file is the merge of the first eight.
      if (files === 9) await (started.open(), merge.opened);
      return QUICK_CALLS.writeAsync(...args);
    },
  };
  const { runtime, ticks, input } = await start({ dir: temporaryDirectory(), systemCalls });
  for (let n = 0; n < 7; n++) await input.append([tick(1, n)]).then(() => runtime.idle());
  await input.append([tick(1, 7)]);
  const waits = [runtime.idle()];
  await started.opened;
  await input.append([tick(1, 8)]);
  waits.push(runtime.idle());
  await expect
    .poll(() => ticks.describe().rows, { timeout: 10_000 })
    .toBe(9)
    .finally(merge.open);
  await Promise.all(waits);
  expect([await valuesOf(ticks), ticks.describe().files]).toEqual([[...Array(9).keys()], 2]);
});

test('a crash neither loses the rows that waited nor repeats those committed since the checkpoint', async () => {
  const dir = temporaryDirectory();
  const { runtime, input } = await start({ dir });
  await input.append([tick(1, 1), tick(2, 2)]);
  await runtime.idle();
  await input.append([tick(2, 3)]);
  const next = await start({ dir: crashImage(dir) });
  await next.runtime.idle();
  expect(await valuesOf(next.ticks)).toEqual([1, 2, 3]);
  expect(next.runtime.warnings).toEqual([]);
});

test('a row without a partition fails the graph, and those before it are kept', async () => {
  const partitionBy = { column: 'n', type: 'RANGE', boundaries: [0, 10] };
  const { runtime, ticks, input } = await start({}, { partitionBy });
  await input.append([tick(1, 1)]);
  await input.append([tick(1, 2), tick(1, 10)]);
  await expect(runtime.idle()).rejects.toEqual(
    orcaError('GRAPH_FAILED', /"n" has 10, but its partitions reach from 0 up to 10/),
  );
  await expect.poll(() => valuesOf(ticks)).toEqual([1]);
});

test('a stream with a column that the table lacks is refused at the start', async () => {
  const { orca, ticks } = await openTicks();
  const graph = orca.createStreamGraph('store');
  graph.source('input', { time: 'TIMESTAMP', m: 'INT' }).to(historySink(ticks));
  await expect(graph.submit()).rejects.toThrow(/history table "ticks": unknown column "m"/);
});

test('a table cannot be dropped under a running graph', async () => {
  const { orca } = await start();
  await expect(dropTable(orca, 'ticks')).rejects.toEqual(orcaError('IN_USE', /"orca.orca_graph.store" writes to/));
  await orca.stopStreamGraph('store');
  await dropTable(orca, 'ticks');
});

test('a graph that starts again writes to the table that has the name now, and says what that lacks', async () => {
  const { runtime, orca, input } = await start();
  await input.append([tick(1, 1)]);
  await runtime.idle();
  await orca.stopStreamGraph('store');
  await dropTable(orca, 'ticks');
  const next = await createPartitionedTable(orca, 'ticks', TICKS, { partitionBy: 'sym' });
  await orca.startStreamGraph('store');
  await input.append([tick(1, 2)]);
  await runtime.idle();
  expect(await valuesOf(next)).toEqual([2]);
  expect(runtime.warnings).toEqual([orcaError('OFFSET_UNAVAILABLE', /only 0 of the 1 rows/)]);
});

test.each(['writeAsync', 'syncAsync'])(
  'a graph whose commit fails at %s stores the rows once when it is resubmitted',
  async (call) => {
    let isBroken = false;
    const broken = (...args) => (isBroken ? Promise.reject(new Error('no space left')) : QUICK_CALLS[call](...args));
    const { runtime, orca, ticks, input } = await start({
      dir: temporaryDirectory(),
      systemCalls: { ...QUICK_CALLS, [call]: broken },
    });
    await input.append([tick(1, 1)]);
    await runtime.idle();
    await input.append([tick(1, 2), tick(2, 3)]);
    isBroken = true;
    await expect(runtime.idle()).rejects.toThrow(/history table "ticks".*no space left/);
    isBroken = false;
    await orca.resubmitStreamGraph('store');
    await runtime.idle();
    expect(await valuesOf(ticks)).toEqual([1, 2, 3]);
  },
);
