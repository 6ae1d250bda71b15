import { readdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { expect, test } from 'vitest';
import { Disk } from '../../src/storage/disk.js';
import { readState, stateFrames } from '../../src/storage/state-file.js';
import { crashImage, gate, numbers, open, orcaError, QUICK_CALLS } from '../support/runtime.js';
import { temporaryDirectory, valuesOf } from '../support/runtime.js';

const TOTAL = { metrics: { n: 'cumsum(n)' } };
const filesOf = (dir, folder, ending) =>
  readdirSync(join(dir, 'catalog-orca', folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => join(dir, 'catalog-orca', folder, name));
const cutShort = (path) => truncateSync(path, statSync(path).size - 8);

async function start(
  dir,
  { config, tableOptions, define = (source) => source.reactiveStateEngine(TOTAL), ...options } = {},
) {
  const opened = await open({ dir, ...options });
  const graph = opened.orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' }, tableOptions);
  const out = define(source, graph).sink('out');
  await graph.submit({ interval: 100, ...config });
  const add = async (...values) => {
    for (const n of values) await source.append([{ n }]);
    await opened.runtime.idle();
  };
  const statuses = () => opened.orca.getOrcaCheckpointJobInfo('g').map(({ status }) => status);
  return { ...opened, dir, graph, source, out, add, statuses };
}

test('checkpoints follow the interval while there are steps, and old ones are deleted', async () => {
  const { dir, orca, clock, add, statuses } = await start(temporaryDirectory(), {
    config: { maxRetainedCheckpoints: 2 },
  });
  for (const n of [1, 2]) {
    await add(n);
    await clock.advance(100);
  }
  await clock.advance(1000);
  expect(statuses()).toEqual(['PURGED', 'SUCCESS', 'SUCCESS']);
  expect(orca.getOrcaCheckpointJobInfo().map(({ createdTimeStamp }) => +createdTimeStamp)).toEqual([0, 100, 200]);
  expect(filesOf(dir, 'graph-g', '.checkpoint')).toHaveLength(2);
  await orca.setOrcaCheckpointConfig('g', { minIntervalBetweenCkpt: 5000 });
  await add(3);
  await clock.advanceTo(5199);
  expect(statuses()).toHaveLength(3);
  await clock.advance(1);
  await orca.setOrcaCheckpointConfig('g', { enable: false });
  await add(4);
  await clock.advance(10 ** 6);
  expect(statuses()).toHaveLength(4);
  await expect(orca.setOrcaCheckpointConfig('g', { interval: 1 })).rejects.toEqual(
    orcaError('INVALID_OPTION', /interval/),
  );
});

test('a restart repeats only the steps since the checkpoint, and calls a sink function again for the last alone', async () => {
  const [mapped, called] = [[], []];
  const define = (source) => {
    source.sink((batch) => called.push(...batch.column('n')));
    return source.map((batch) => (mapped.push(...batch.column('n')), batch)).reactiveStateEngine(TOTAL);
  };
  const first = await start(temporaryDirectory(), { define });
  await first.add(1, 2);
  await first.clock.advance(100);
  await first.add(3, 4);
  mapped.length = called.length = 0;
  const second = await start(crashImage(first.dir), { define });
  await second.add(5);
  expect([mapped, called, await valuesOf(second.out)]).toEqual([
    [3, 4, 5],
    [4, 5],
    [1, 3, 6, 10, 15],
  ]);
});

test('timers, warm-up and pauses are repeated as they happened', async () => {
  const calls = [];
  const define = (source) =>
    source
      .timerEngine(1, () => calls.push('tick'))
      .setEngineName('timer')
      .reactiveStateEngine(TOTAL)
      .setEngineName('total')
      .timeSeriesEngine({ windowSize: 10, step: 10, useSystemTime: true, metrics: { n: 'sum(n)' } });
  const first = await start(temporaryDirectory(), { define });
  await first.orca.warmupOrcaStreamEngine('total', [{ n: 100 }]);
  await first.orca.stopTimerEngine('timer');
  await first.add(1);
  await first.clock.advance(15);
  await first.add(2);
  const second = await start(crashImage(first.dir), { define });
  await second.clock.advanceTo(15);
  await second.add(3);
  await second.clock.advance(5000);
  expect([await valuesOf(second.out), calls]).toEqual([[101, 103 + 106], []]);
});

test('a graph that was stopped at the crash takes its backlog in the order of the appends', async () => {
  const define = (source, graph) => {
    const right = graph.source('r', { n: 'INT', v: 'INT' });
    return source.lookupJoinEngine(right, { matchingColumn: 'n', metrics: 'v' });
  };
  const first = await start(temporaryDirectory(), { define });
  await first.graph.stop();
  await Promise.all(
    [1, 2, 3].flatMap((v) => [first.orca.appendOrcaStreamTable('r', [{ n: 1, v }]), first.source.append([{ n: 1 }])]),
  );
  const dir = crashImage(first.dir);
  const between = await open({ dir });
  await between.orca.appendOrcaStreamTable('t', [{ n: 1 }]);
  await between.runtime.close();
  const second = await start(dir, { define });
  await second.runtime.idle();
  expect(await valuesOf(second.out, 'v')).toEqual([1, 2, 3, 3]);
});

async function closedAfter(...values) {
  const { dir, runtime, clock, add } = await start(temporaryDirectory());
  for (const n of values) {
    await clock.advance(100);
    await add(n);
  }
  await runtime.close();
  return dir;
}

test.each([
  ['the newest checkpoint', 'graph-g', '.checkpoint', /checkpoint is damaged at byte/],
  ['the last rows of a sink', 'table-out', '.log', /accounts for rows that table "out" has lost/],
])('when %s cannot be read, the checkpoint before is used', async (_, folder, ending, message) => {
  const dir = await closedAfter(1, 2, 3);
  cutShort(filesOf(dir, folder, ending).at(-1));
  const { runtime, out, add } = await start(dir);
  await add(4);
  expect(await valuesOf(out)).toEqual([1, 3, 6, 10]);
  expect(runtime.warnings.at(-1)).toEqual(orcaError('INVALID_FILE', message));
  expect((await start(crashImage(dir))).runtime.warnings).toEqual([]);
});

test('when the source has lost rows that the sink has, that is reported and new rows still get through', async () => {
  const dir = await closedAfter(1, 2, 3);
  cutShort(filesOf(dir, 'table-t', '.log')[0]);
  const { runtime, out, add } = await start(dir);
  await add(10);
  expect(await valuesOf(out)).toEqual([1, 3, 6, 13]);
  expect(runtime.warnings.at(-1)).toEqual(orcaError('INVALID_FILE', /steps after step 2 cannot be repeated/));
});

test('without a sound checkpoint the graph is refused, until it is dropped', async () => {
  const dir = await closedAfter(1);
  for (const path of filesOf(dir, 'graph-g', '.checkpoint')) writeFileSync(path, 'rubbish');
  const { orca } = await open({ dir });
  const graph = orca.createStreamGraph('g');
  graph.source('t', { n: 'INT' }).reactiveStateEngine(TOTAL).sink('out');
  await expect(graph.submit()).rejects.toEqual(orcaError('INVALID_FILE', /cannot resume: .*checkpoint is damaged/));
  await orca.dropStreamGraph('g');
  await graph.submit();
  expect(graph.status).toBe('running');
});

test('failed checkpoints are listed, and too many in a row put the graph in error until they work again', async () => {
  let isBroken = false;
  const writeAsync = async (...args) => (isBroken ? Promise.reject(new Error('broken')) : QUICK_CALLS.write(...args));
  const options = { config: { consecutiveFailures: 1 }, systemCalls: { ...QUICK_CALLS, writeAsync } };
  const { graph, clock, add, out, statuses } = await start(temporaryDirectory(), options);
  isBroken = true;
  await add(1);
  await clock.advance(200);
  expect([graph.status, statuses()]).toEqual(['error', ['SUCCESS', 'ERROR', 'ERROR']]);
  isBroken = false;
  await clock.advance(500);
  await add(2);
  expect([graph.status, await valuesOf(out)]).toEqual(['running', [1, 3]]);
});

test('a checkpoint that a stalled step holds up fails after alignedTimeout', async () => {
  const stall = gate();
  const define = (source) => source.map(async (batch) => (batch.column('n')[0] === 2 && (await stall.opened), batch));
  const { source, clock, add, statuses } = await start(temporaryDirectory(), {
    define,
    config: { alignedTimeout: 1000 },
  });
  await add(1);
  await source.append([{ n: 2 }]);
  await clock.advance(1100);
  stall.open();
  await clock.advance(0);
  expect(statuses()).toEqual(['SUCCESS', 'FAILED', 'SUCCESS']);
});

test('a graph that is not submitted again is listed, and holds its tables and the log that it needs', async () => {
  const tableOptions = { retentionMinutes: 1, segmentBytes: 1024, compress: false };
  const first = await start(temporaryDirectory(), { tableOptions, config: { maxRetainedCheckpoints: 1 } });
  await first.runtime.close();
  const { orca, clock } = await open({ dir: first.dir });
  expect(orca.getStreamGraphMeta('g')).toMatchObject({
    status: 'stopped',
    reason: expect.stringMatching(/not been submitted/),
  });
  expect(orca.getStreamGraph('g').str()).toBe(first.graph.str());
  await expect(orca.startStreamGraph('g')).rejects.toEqual(orcaError('INVALID_STATE', /Define it and submit it/));
  await expect(orca.dropOrcaStreamTable('t')).rejects.toEqual(orcaError('IN_USE'));
  for (const start of [0, 300]) await orca.appendOrcaStreamTable('t', numbers(start, start + 300));
  await clock.advance(10 ** 6);
  expect(orca.getPersistenceMeta('t').diskOffset).toBe(0);
  await orca.dropStreamGraph('g');
  await clock.advance(0);
  expect(orca.getPersistenceMeta('t').diskOffset).toBe(300);
});

test('the large state of two engines comes back whole from a periodic checkpoint', async () => {
  const count = 20_000;
  const rows = Batch.fromColumns({ n: 'INT' }, { n: Int32Array.from({ length: count }, (_, n) => n) });
  const engine = { keyColumn: 'n', metrics: { sum: 'msum(n, 2)', wide: 'mmax(n, 30)', text: 'prev(string(n))' } };
  const define = (source) =>
    source.reactiveStateEngine({ keyColumn: 'n', metrics: 'mavg(n, 30)' }).reactiveStateEngine(engine);
  const first = await start(temporaryDirectory(), { define });
  await first.source.append(rows);
  await first.clock.advance(100);
  expect(first.orca.getOrcaStreamEngineMeta('g').reduce((sum, { stateBytes }) => sum + stateBytes, 0)).toBeGreaterThan(
    2 ** 23,
  );
  const { runtime, source, out } = await start(crashImage(first.dir), { define });
  await source.append(rows);
  await runtime.idle();
  const wrong = (await out.read({ offset: count }))
    .toJSON()
    .filter(({ sum, text }, n) => sum !== 2 * n || text !== `${n}`);
  expect([wrong, runtime.warnings]).toEqual([[], []]);
});

test('a state file keeps shared parts, long lists and odd keys', async () => {
  const large = new Float64Array(300_000).map((_, i) => i);
  const state = {
    a: [{ large }],
    b: large,
    list: numbers(0, 9000),
    small: large.subarray(1, 3),
    ['__proto__']: { large },
  };
  const path = join(temporaryDirectory(), 'state');
  await new Disk(QUICK_CALLS).writeFile(path, stateFrames({}, state));
  const loaded = readState(path);
  expect(Object.keys(loaded)).toEqual(Object.keys(state));
  expect([loaded.b === loaded.a[0].large, loaded.b === loaded['__proto__'].large]).toEqual([true, true]);
  expect(Buffer.from(loaded.b.buffer).equals(Buffer.from(large.buffer))).toBe(true);
  expect([loaded.list, new Float64Array(loaded.small.buffer)]).toEqual([state.list, Float64Array.of(1, 2)]);
});
