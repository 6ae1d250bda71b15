import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { gate, hasSettled, numbers, open, temporaryDirectory, valuesOf } from '../support/runtime.js';

const KEYED = { k: 'INT', n: 'INT' };
const LOOKUP = { matchingColumn: 'k', metrics: { n: 'left.n', found: 'right.n' } };
const block = (length) => Batch.fromColumns({ n: 'INT' }, { n: new Int32Array(length) });

describe.each(['in memory', 'on disk'])('%s', (mode) => {
  async function start() {
    const opened = await open(mode === 'on disk' ? { dir: temporaryDirectory() } : {});
    return { ...opened, graph: opened.orca.createStreamGraph('g') };
  }

  test('a join takes appends in their order, behind slow nodes and buffers and with a backlog', async () => {
    const { runtime, graph } = await start();
    const [left, right] = [graph.source('l', KEYED), graph.source('r', KEYED)];
    const slow = right.map(async (batch) => (await setImmediate(), batch)).buffer('b');
    const out = left.lookupJoinEngine(slow, LOOKUP).sink('out');
    await graph.submit();
    await Promise.all(numbers(0, 6).map(({ n }) => (n % 2 ? left : right).append([{ k: 1, n }])));
    await runtime.idle();
    expect(await valuesOf(out, 'found')).toEqual([0, 2, 4]);
  });

  test('a buffer passes on what it accepts, from the graph or from outside', async () => {
    const { runtime, graph } = await start();
    const source = graph.source('t', { n: 'INT' });
    const buffer = source.keyedBuffer('b', { keyColumn: 'n' });
    const out = buffer.sink('out');
    await graph.submit();
    await source.append([{ n: 1 }, { n: 1 }]);
    await runtime.idle();
    await buffer.append([{ n: 2 }, { n: 1 }]);
    await source.append([{ n: 2 }, { n: 3 }]);
    await runtime.idle();
    expect(await valuesOf(out)).toEqual([1, 2, 3]);
  });

  test('a blocked sink stops a source of a million rows, through a chain of graphs, and nothing is lost', async () => {
    const { orca, graph, clock, runtime } = await start();
    let [pulled, received] = [0, 0];
    const read = async function* () {
      for (; pulled < 1e6; pulled += 10_000) yield { data: block(10_000) };
    };
    graph
      .source('t', { n: 'INT' }, { from: { name: 'fast', bounded: true, read }, compress: false })
      .sink('mid', { compress: false });
    const sink = gate();
    const second = orca.createStreamGraph('second');
    second.source('mid', { n: 'INT' }).sink(async ({ length }) => void (await sink.opened, (received += length)));
    await second.submit();
    await graph.submit();
    for (let turn = 0; turn < 5; turn++) await clock.advance(0);
    expect(pulled).toBeLessThan(100_000);
    expect(await hasSettled(orca.appendOrcaStreamTable('t', block(1)))).toBe(false);
    sink.open();
    await graph.finished();
    await runtime.idle();
    expect(received).toBe(1e6 + 1);
  });

  test('functions that append in a cycle do not wait for each other for ever', async () => {
    const { orca, runtime } = await start();
    let calls = 0;
    for (const [name, targets] of [
      ['a', ['a', 'b']],
      ['b', ['a']],
    ]) {
      const graph = orca.createStreamGraph(name);
      graph.source(name, { n: 'INT' }).udfEngine(async () => {
        await setImmediate();
        if (++calls > 4) return;
        for (const target of targets) await orca.appendOrcaStreamTable(target, block(20_000));
      });
      await graph.submit();
    }
    await Promise.all(['a', 'b'].map((name) => orca.appendOrcaStreamTable(name, block(20_000))));
    await runtime.idle();
    expect(calls).toBeGreaterThan(4);
  });

  test('a stalled sink creates no timeouts: rows count from when they arrived', async () => {
    const { runtime, graph, clock } = await start();
    const source = graph.source('t', { n: 'INT' });
    const sink = gate();
    source.sink(() => sink.opened);
    const window = { windowSize: 100, step: 100, useSystemTime: true, metrics: { n: 'sum(n)' } };
    const out = source.buffer('b').timeSeriesEngine(window).sink('out');
    await graph.submit();
    for (const n of [1, 2, 4, 8]) {
      await source.append([{ n }]);
      await clock.advance(60);
    }
    await clock.advance(1000);
    sink.open();
    await runtime.idle();
    expect(await valuesOf(out)).toEqual([3, 12]);
  });
});

test('an engine ticks before it gets what the engine above it has made at the same deadline', async () => {
  const { orca, clock } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  const window = { windowSize: 100, step: 100, useSystemTime: true, metrics: { n: 'sum(n)' } };
  const out = source.timeSeriesEngine(window).timeSeriesEngine(window).sink('out');
  await graph.submit();
  for (const n of [1, 2]) {
    await source.append([{ n }]);
    await clock.advance(100);
  }
  expect(await valuesOf(out)).toEqual([1]);
  await clock.advance(100);
  expect(await valuesOf(out)).toEqual([1, 2]);
});

test('late rows are counted and routed, and with the accepted ones make up the input', async () => {
  const { orca } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { time: 'TIMESTAMP', n: 'INT' });
  const windows = source.timeSeriesEngine({ windowSize: 10, step: 10, timeColumn: 'time', metrics: { n: 'count(n)' } });
  const [out, late] = [windows.sink('out'), windows.setEngineName('w').lateRows().sink('late')];
  await graph.submit();
  await source.append([0, 10, 9, 10].map((time, n) => ({ time, n })));
  await graph.endInput();
  expect([await valuesOf(out), await valuesOf(late)]).toEqual([[1, 2], [2]]);
  expect(orca.getOrcaStreamEngineMeta('g')).toMatchObject([{ rowsIn: 4, rowsOut: 2, lateRows: 1 }]);
});

test('link settings gather rows, and choose where a new graph starts', async () => {
  const { orca, clock } = await open();
  await (await orca.createOrcaStreamTable('t', { n: 'INT' })).append([{ n: 0 }]);
  const graph = orca.createStreamGraph('g').setConfigMap({ 'subscription.batchSize': 3, 'subscription.throttle': 2 });
  const source = graph.sourceByName('t');
  const sizes = { gathered: [], fresh: [], timed: [] };
  const links = {
    gathered: {},
    fresh: { 'subscription.batchSize': 0, 'subscription.sourceOffset': -1 },
    timed: { 'subscription.batchSize': 99, 'subscription.timeTrigger': true },
  };
  for (const name in links) source.setLocalConfigOnce(links[name]).sink(({ length }) => sizes[name].push(length));
  await graph.submit();
  for (const count of [1, 2, 1]) await source.append(numbers(0, count));
  await clock.advance(1999);
  expect(sizes).toEqual({ gathered: [4], fresh: [1, 2, 1], timed: [] });
  await clock.advance(2001);
  expect(sizes).toEqual({ gathered: [4, 1], fresh: [1, 2, 1], timed: [5, 0] });
});

test('a long run of awaited appends lets the event loop turn', async () => {
  const { orca } = await open();
  const table = await orca.createOrcaStreamTable('t', { n: 'INT' }, { cacheSize: 1000 });
  let hasTurned = false;
  void setImmediate().then(() => (hasTurned = true));
  for (let i = 0; i < 2e6 && !hasTurned; i++) await table.append([{ n: i }]);
  expect(hasTurned).toBe(true);
});

test('a long backlog behind a function that once waited does not overflow the stack', async () => {
  const { orca, runtime } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  const first = gate();
  let calls = 0;
  source.sink(() => (calls++ === 0 ? first.opened : undefined));
  await graph.submit();
  const row = block(1);
  for (let i = 0; i < 15_000; i++) void source.append(row);
  first.open();
  await runtime.idle();
  expect(calls).toBe(15_000);
});

describe('parallel copies', () => {
  test("give each key the rows of one engine, whatever a batch's dictionary and the key's width", async () => {
    const { orca, runtime } = await open();
    const keys = fc.array(fc.array(fc.option(fc.integer({ min: -3, max: 3 })), { minLength: 1 }), { maxLength: 4 });
    const types = fc.constantFrom(['SYMBOL', 'STRING'], ['INT', 'LONG'], ['LONG', 'SHORT']);
    await fc.assert(
      fc.asyncProperty(keys, types, async (appends, [leftType, rightType]) => {
        const graph = orca.createStreamGraph('g');
        const [left, right] = [
          graph.source('l', { k: leftType, n: 'INT' }),
          graph.source('r', { k: rightType, n: 'INT' }),
        ];
        const chain = (a, b) =>
          a.lookupJoinEngine(b, LOOKUP).reactiveStateEngine({ keyColumn: 'k', metrics: ['n', 'cumsum(found)'] });
        const single = chain(left, right).sink('single');
        const merged = chain(left.parallelize('k', 3), right.parallelize('k', 3)).sync().sink('merged');
        await graph.submit();
        let n = 0;
        for (const list of appends) {
          const rows = list.map((k) => ({ k: k !== null && leftType === 'SYMBOL' ? `s${k}` : k, n: n++ }));
          await right.append(rows.toReversed());
          await left.append(rows);
        }
        await runtime.idle();
        expect((await merged.read()).toJSON().sort((a, b) => a.n - b.n)).toEqual((await single.read()).toJSON());
        await graph.drop({ includeTables: true });
      }),
      { numRuns: 20 },
    );
  });

  test('take commands together, and warm-up rows each for its own keys', async () => {
    const { orca, runtime } = await open();
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', KEYED);
    const copies = source.parallelize('k', 4);
    const rules = copies
      .sparseReactiveStateEngine({ keyColumn: 'k', metrics: [] })
      .setEngineName('rules')
      .sync()
      .sink('ruled');
    const totals = copies
      .reactiveStateEngine({ keyColumn: 'k', metrics: { n: 'cumsum(n)' } })
      .setEngineName('totals')
      .sync()
      .sink('out');
    await graph.submit();
    const rows = numbers(0, 8).map(({ n }) => ({ k: n, n: 1 }));
    await orca.addSparseReactiveMetrics(
      'rules',
      rows.map(({ k }) => ({ k, formula: 'n', outputMetricKey: `m${k}` })),
    );
    expect(await orca.deleteSparseReactiveMetric('rules', 'm0')).toBe(true);
    await orca.warmupOrcaStreamEngine('totals', rows);
    await source.append(rows);
    await runtime.idle();
    expect(orca.getSparseReactiveMetrics('rules')).toHaveLength(7);
    expect([(await valuesOf(rules, 'k')).sort(), await valuesOf(totals)]).toEqual([
      [1, 2, 3, 4, 5, 6, 7],
      Array(8).fill(2),
    ]);
    expect(orca.getOrcaStreamEngineMeta('g')[1]).toMatchObject({ copies: 4, keys: 8, rowsIn: 8 });
  });
});
