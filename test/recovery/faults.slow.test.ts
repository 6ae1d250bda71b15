/** Fails or tears each write, rename and sync of a whole run in turn. */
import { fstatSync, readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { describe, expect, test } from 'vitest';
import { faultyCalls } from '../support/faulty-calls.js';
import { crashImage, numbers, open, orcaError, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';

const APPENDS = [numbers(1, 201), numbers(201, 202), numbers(202, 204)];
const TOTALS = APPENDS.flat().map(({ n }) => (n * (n + 1)) / 2);

/** Does what is left to do of a short run with a checkpoint, a full log file and a buffer. */
async function proceed(runtime, clock, tableOptions, acknowledged) {
  const orca = await runtime.createCatalog('orca', { ifNotExists: true });
  if (orca.getStreamGraphMeta()[0]?.status !== 'running') {
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', { n: 'INT' }, { ...tableOptions, segmentBytes: 1024 });
    source
      .buffer('b', tableOptions)
      .reactiveStateEngine({ metrics: { n: 'cumsum(n)' } })
      .sink('out', tableOptions);
    await graph.submit({ interval: 100, maxRetainedCheckpoints: 1 });
  }
  const stored = orca.getOrcaStreamTableMeta('t').nextOffset;
  if (!tableOptions.asyncWrite) expect(stored).toBeGreaterThanOrEqual(acknowledged.rows);
  for (const rows of APPENDS.filter(([{ n }]) => n > stored)) {
    await orca.appendOrcaStreamTable('t', rows);
    acknowledged.rows = rows.at(-1).n;
    await clock.advance(60);
  }
  await runtime.idle();
  return orca.getStreamGraphMeta('g').status === 'running' ? valuesOf(orca.table('out')) : undefined;
}

/** Lets the errors that a broken disk causes pass, and no others. */
function tolerate(error) {
  if (!/no space left/.test(error.message)) throw error;
}

async function runWith(dir, systemCalls, tableOptions, acknowledged, tries) {
  const clock = new ManualClock();
  const runtime = await openRuntime({ dir, clock, systemCalls }).catch(tolerate);
  let result;
  for (; runtime && !result && tries > 0; tries--) {
    result = await proceed(runtime, clock, tableOptions, acknowledged).catch(tolerate);
    await clock.advance(result ? 0 : 1000);
  }
  await runtime?.close().catch(tolerate);
  return runtime ? result : 'unopened';
}

test.each([
  ['the process dies', {}, true],
  ['the process goes on', {}, false],
  ['the process goes on, with flushMode 1', { flushMode: 1 }, false],
  ['the process dies, with asyncWrite', { asyncWrite: true }, true],
])('whichever call fails and %s, no row is lost or repeated', async (_, tableOptions, isFatal) => {
  const dir = temporaryDirectory();
  let at = 0;
  for (let isReached = true; isReached; at++) {
    const [calls, acknowledged] = [faultyCalls(at, isFatal), { rows: 0 }];
    const result = await runWith(dir, calls, tableOptions, acknowledged, isFatal ? 1 : 3);
    if (!isFatal && result !== 'unopened') expect(result, `going on after call ${at}`).toEqual(TOTALS);
    expect(await runWith(dir, QUICK_CALLS, tableOptions, acknowledged, 1), `restarting after call ${at}`).toEqual(
      TOTALS,
    );
    rmSync(dir, { recursive: true });
    isReached = calls.count > at;
  }
  expect(at).toBeGreaterThan(50);
});

test('while the disk stays full, a graph is in error and is rebuilt ten times before it fails', async () => {
  let isFull = false;
  const write = (file, parts, position) => {
    if (isFull && Buffer.concat(parts).includes('"graph ')) throw new Error('no space left on device');
    return QUICK_CALLS.write(file, parts, position);
  };
  const { runtime, orca, clock } = await open({ dir: temporaryDirectory(), systemCalls: { ...QUICK_CALLS, write } });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  const out = source.reactiveStateEngine({ metrics: { n: 'cumsum(n)' } }).sink('out');
  await graph.submit();
  isFull = true;
  await source.append(numbers(1, 3));
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED', /table "out": .*no space left/));
  expect(graph.status).toBe('error');
  await clock.advance(3_600_000);
  expect([graph.status, runtime.warnings.length]).toEqual(['failed', 11]);
  isFull = false;
  await orca.resubmitStreamGraph('g');
  await runtime.idle();
  expect(await valuesOf(out)).toEqual([1, 3]);
});

test('with asyncWrite on the source alone, no result is written before the rows that it came from', async () => {
  const dir = temporaryDirectory();
  const graph = (await open({ dir })).orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' }, { asyncWrite: true });
  const out = source.sink('out');
  await graph.submit();
  const result = out.subscribe().next();
  void source.append(numbers(0, 2));
  await result;
  expect(await valuesOf((await open({ dir: crashImage(dir) })).orca.table('t'))).toEqual([0, 1]);
});

/** Before each sync, copies the directory as a loss of power would leave it: logs and journals as of their last sync. */
function powerLosses(dir, acknowledged) {
  const [synced, images] = [new Map(), []];
  const capture = () => {
    const image = crashImage(dir);
    for (const name of readdirSync(dir, { recursive: true }).filter((path) => /\.(log|journal)$/.test(path))) {
      truncateSync(join(image, name), synced.get(statSync(join(dir, name)).ino) ?? 0);
    }
    images.push({ image, acknowledged: { ...acknowledged } });
  };
  const calls = {
    ...QUICK_CALLS,
    // The inode of a deleted file may go to a new one.
    remove: (path) => (synced.delete(statSync(path, { throwIfNoEntry: false })?.ino), QUICK_CALLS.remove(path)),
    async syncAsync(file) {
      const { ino, size } = fstatSync(file);
      if (fstatSync(file).isFile()) capture();
      synced.set(ino, size);
    },
  };
  return { calls, images, capture };
}

test('with flushMode 1, a loss of power at any moment loses and repeats no row', async () => {
  const [dir, acknowledged, tableOptions] = [temporaryDirectory(), { rows: 0 }, { flushMode: 1, compress: false }];
  const { calls, images } = powerLosses(dir, acknowledged);
  await runWith(dir, calls, tableOptions, acknowledged, 1);
  expect(images.length).toBeGreaterThan(10);
  for (const each of images)
    expect(await runWith(each.image, QUICK_CALLS, tableOptions, each.acknowledged, 1)).toEqual(TOTALS);
});

test('with flushMode 0, a loss of power keeps the rows up to the last checkpoint', async () => {
  const [dir, clock] = [temporaryDirectory(), new ManualClock()];
  const { calls, images, capture } = powerLosses(dir, { rows: 201 });
  await proceed((await open({ dir, clock, systemCalls: calls })).runtime, clock, {}, { rows: 0 });
  capture();
  const { image, acknowledged } = images.at(-1);
  expect(await runWith(image, QUICK_CALLS, {}, acknowledged, 1)).toEqual(TOTALS);
});

describe('with flushMode 1, what cannot be told from the tables', () => {
  /** Sums in windows of ten, each handed to `write`, and rules that can be changed. */
  async function submit(dir, systemCalls, write = () => {}) {
    const opened = await open({ dir, systemCalls });
    const graph = opened.orca.createStreamGraph('g');
    const source = graph.source('t', { time: 'TIMESTAMP', n: 'INT' }, { flushMode: 1 });
    source
      .timeSeriesEngine({ windowSize: 10, step: 10, timeColumn: 'time', metrics: { n: 'sum(n)' } })
      .to({ name: 'sums', open: () => ({ write }) });
    source.sparseReactiveStateEngine({ keyColumn: 'n', metrics: [] }).setEngineName('rules').sink('results');
    await graph.submit();
    return { ...opened, graph, source };
  }
  const RULES = [{ n: 1, formula: 'n', outputMetricKey: 'one' }];

  test('survives a loss of power: a change of rules that has resolved', async () => {
    const dir = temporaryDirectory();
    const { calls, images, capture } = powerLosses(dir, {});
    await (await submit(dir, calls)).orca.addSparseReactiveMetrics('rules', RULES);
    capture();
    expect((await submit(images.at(-1).image, QUICK_CALLS)).orca.getSparseReactiveMetrics('rules')).toEqual(RULES);
  });

  test('survives a loss of power: an end of input whose rows a connector has', async () => {
    const dir = temporaryDirectory();
    const { calls, images, capture } = powerLosses(dir, {});
    const { graph, source } = await submit(dir, calls, capture);
    await source.append([{ time: 1, n: 5 }]);
    await graph.endInput();
    const again = [];
    await submit(images.at(-1).image, QUICK_CALLS, (batch, offset) => void again.push([offset, batch.toRows()[0].n]));
    expect(again).toEqual([[0, 5n]]);
  });

  test('is taken back if the disk fails to sync it', async () => {
    let isBroken = false;
    const syncAsync = async () => {
      if (isBroken) throw new Error('no space left on device');
    };
    const { orca, graph, clock } = await submit(temporaryDirectory(), { ...QUICK_CALLS, syncAsync });
    isBroken = true;
    await expect(orca.addSparseReactiveMetrics('rules', RULES)).rejects.toThrow(/no space left/);
    isBroken = false;
    await clock.advance(1000);
    expect([graph.status, orca.getSparseReactiveMetrics('rules')]).toEqual(['running', []]);
  });
});
