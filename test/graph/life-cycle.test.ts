import { describe, expect, test, vi } from 'vitest';
import { gate, hasSettled, numbers, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';

const TOTAL = { metrics: { n: 'cumsum(n)' } };

describe.each(['in memory', 'on disk'])('%s', (mode) => {
  async function start(define = (source) => source.reactiveStateEngine(TOTAL)) {
    const opened = await open(mode === 'on disk' ? { dir: temporaryDirectory() } : {});
    const graph = opened.orca.createStreamGraph('g');
    const source = graph.source('t', { n: 'INT' });
    const out = define(source, graph).sink('out');
    await graph.submit();
    return { ...opened, graph, source, out };
  }

  test('a stopped graph resumes with its state, at the first row that it has not handled', async () => {
    const { runtime, orca, graph, source, out } = await start();
    await source.append(numbers(1, 3));
    await orca.stopStreamGraph('g');
    await source.append(numbers(3, 5));
    await runtime.idle();
    expect([graph.status, await valuesOf(out)]).toEqual(['stopped', [1, 3]]);
    await orca.startStreamGraph('g');
    await runtime.idle();
    expect([graph.status, await valuesOf(out)]).toEqual(['running', [1, 3, 6, 10]]);
  });

  test.each([
    ['throws', (check) => (batch) => check(batch)],
    ['rejects', (check) => async (batch) => check(await batch)],
  ])('a function that %s fails its graph alone, and resubmitting takes each row once', async (_, wrap) => {
    const cause = new Error('not two');
    let isBroken = true;
    const { runtime, orca, graph, source, out } = await start((stream, own) => {
      const seen = own.sharedTable('seen', { n: 'INT' });
      const check = (batch) => {
        seen.append(batch);
        if (isBroken && batch.column('n')[0] === 2) throw cause;
      };
      const totals = stream.reactiveStateEngine(TOTAL);
      totals.sink('sibling');
      stream.udfEngine(wrap(check)).setEngineName('check');
      return totals;
    });
    const other = orca.createStreamGraph('other');
    const copy = other.sourceByName('t').sink('copy');
    await other.submit();
    for (const row of numbers(1, 4)) await source.append([row]);
    await expect(runtime.idle()).rejects.toMatchObject({ code: 'GRAPH_FAILED', cause });
    await runtime.idle();
    expect([graph.status, graph.reason]).toEqual(['failed', 'graph "g" failed in udfEngine "check": not two']);
    expect([await valuesOf(out), await valuesOf(copy)]).toEqual([[1], [1, 2, 3]]);
    await expect(graph.finished()).rejects.toEqual(orcaError('GRAPH_FAILED'));
    await expect(graph.start()).rejects.toEqual(orcaError('INVALID_STATE', /is failed .*not two/));
    isBroken = false;
    await orca.resubmitStreamGraph('g');
    await runtime.idle();
    expect([await valuesOf(out), await valuesOf(orca.table('sibling'))]).toEqual([
      [1, 3, 6],
      [1, 3, 6],
    ]);
    expect(await valuesOf(orca.getUdfEngineVariable('check', 'seen'))).toEqual([1, 2, 3]);
  });

  test('a dropped graph keeps its tables and its record, and starts afresh', async () => {
    const { runtime, orca, source, out } = await start();
    const { id } = orca.getStreamGraphMeta('g');
    await source.append(numbers(1, 3));
    await expect(orca.purgeStreamGraphRecords('g')).rejects.toEqual(orcaError('INVALID_STATE'));
    await expect(orca.dropOrcaStreamTable('out')).rejects.toEqual(orcaError('IN_USE', /orca.orca_graph.g/));
    await orca.dropStreamGraph('g');
    expect(orca.getStreamGraph('g').status).toBe('destroyed');
    await orca.resubmitStreamGraph('g');
    await runtime.idle();
    expect(await valuesOf(out)).toEqual([1, 3, 1, 3]);
    expect(orca.getStreamGraphMeta('g').id).not.toBe(id);
    await orca.dropStreamGraph('g', { includeTables: true });
    await orca.purgeStreamGraphRecords('g');
    expect([orca.getStreamGraphMeta(), orca.getOrcaStreamTableMeta()]).toEqual([[], []]);
  });

  test('nothing is dropped while another graph uses one of the tables', async () => {
    const { runtime, graph } = await start();
    const other = (await runtime.createCatalog('other')).createStreamGraph('reader');
    other.sourceByName('orca.orca_table.out').sink('copy');
    await other.submit();
    await expect(graph.drop({ includeTables: true })).rejects.toEqual(orcaError('IN_USE', /other.orca_graph.reader/));
    await expect(runtime.dropCatalog('orca')).rejects.toEqual(orcaError('IN_USE'));
    expect(graph.status).toBe('running');
    await runtime.dropCatalog('other');
    await runtime.dropCatalog('orca');
    expect(graph.status).toBe('destroyed');
  });

  test('a stop waits for the batch under way, and a drop does not', async () => {
    const { graph, source } = await start((stream) => stream.udfEngine(() => gate().opened));
    await source.append(numbers(0, 1));
    const stopping = graph.stop();
    expect(await hasSettled(stopping)).toBe(false);
    await graph.drop();
    await expect(stopping).rejects.toEqual(orcaError('INVALID_STATE', /dropped/));
  });

  test('closing works off every append, through a chain of graphs and held-back rows', async () => {
    const { runtime, orca, source } = await start((stream) => stream.map(async (batch) => batch));
    const seen = [];
    const second = orca.createStreamGraph('second').setConfigMap({ 'subscription.batchSize': 100 });
    second
      .sourceByName('out')
      .buffer('b')
      .sink((batch) => seen.push(...batch.toRows()));
    await second.submit();
    for (const row of numbers(0, 20)) void source.append([row]);
    await runtime.close();
    expect(seen).toEqual(numbers(0, 20));
  });

  test('a function cannot wait for the graph that waits for it', async () => {
    const errors = [];
    const { runtime, orca, graph, source } = await start((stream) =>
      stream
        .timerEngine(1, () => {})
        .setEngineName('timer')
        .udfEngine(async () => {
          await Promise.resolve();
          const waits = [
            runtime.idle(),
            runtime.close(),
            graph.stop(),
            graph.finished(),
            orca.stopTimerEngine('timer'),
          ];
          for (const { reason } of await Promise.allSettled(waits)) errors.push(reason);
        }),
    );
    await source.append(numbers(0, 1));
    await runtime.idle();
    expect(errors).toEqual(Array(5).fill(orcaError('INVALID_STATE', /is waiting for this function/)));
  });

  test('a command acts between the appends around it, also on a stopped graph', async () => {
    const { runtime, orca, graph, source, out } = await start((stream) =>
      stream
        .map(async (batch) => batch)
        .ruleEngine({ ruleSets: [{ key: null, rules: ['n > 0'] }], outputColumns: ['n'] })
        .setEngineName('rules'),
    );
    const one = () => source.append([{ n: 1 }]);
    await Promise.all([one(), one(), graph.updateRule('rules', null, ['n > 5']), one()]);
    await expect(orca.updateRule('rules', null, ['m > 1'])).rejects.toEqual(
      orcaError('INVALID_FORMULA', /^engine "rules", updateRule/),
    );
    await expect(orca.stopTimerEngine('rules')).rejects.toEqual(
      orcaError('INVALID_OPTION', /is a ruleEngine, which has no/),
    );
    await expect(orca.deleteRule('rule', 1)).rejects.toEqual(orcaError('NOT_FOUND', /Did you mean "rules"/));
    await graph.stop();
    await orca.updateRule('rules', null, ['n > 0', 'n > 9']);
    expect(orca.getRules('rules').ruleSets).toEqual([{ key: null, rules: ['n > 0', 'n > 9'] }]);
    await one();
    await graph.start();
    await runtime.idle();
    expect(await valuesOf(out, 'rule')).toEqual([null, null, 0, 1]);
  });
});

test('a closed runtime leaves no timer behind, so the process can exit', async () => {
  const timers = new Set();
  const clock = { now: () => 0, schedule: (_, callback) => (timers.add(callback), () => timers.delete(callback)) };
  const { runtime, orca } = await open({ dir: temporaryDirectory(), clock });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' }, { retentionMinutes: 1, segmentBytes: 1024 });
  source
    .timerEngine(1, () => {})
    .timeSeriesEngine({ windowSize: 5, step: 5, useSystemTime: true, metrics: 'sum(n)' })
    .sink('out');
  await graph.submit();
  for (let i = 0; i < 2; i++) await source.append(numbers(0, 300));
  const waits = [source.subscribe({ timeTrigger: true }).next(), source.subscribe().poll(1000)];
  await vi.waitUntil(() => timers.size === 6, { interval: 1, timeout: 10_000 });
  await runtime.close();
  await Promise.all(waits);
  expect(timers.size).toBe(0);
  await expect(graph.start()).rejects.toEqual(orcaError('CLOSED'));
});
