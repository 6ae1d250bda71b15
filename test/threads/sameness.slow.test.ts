import fc from 'fast-check';
import { Batch } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Ledger } from '../../src/graph/threads/ledger.js';
import { Placement } from '../../src/graph/threads/placement.js';
import { ENGINE_KINDS, ENGINES, ROW, stepEveryState } from '../recovery/every-state.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { everyKey, KEYED, mine, sectionOf, submitSection, TOTAL } from './support.js';

const STEPS = 15;

async function submitEveryEngine(orca, threads) {
  const graph = orca.createStreamGraph('g');
  const [left, right] = ['lefts', 'rights'].map((name) => graph.source(name, ROW).parallelize('tag', 3, { threads }));
  ENGINES.forEach(([kind, options], i) => {
    const engine = kind.includes('Join') ? left[kind](right, options) : left[kind](options);
    engine.setEngineName(`${kind}${ENGINE_KINDS.indexOf(kind) === i ? '' : i}`);
    engine.sync().sink(`out${i}`);
    engine.lateRows().sync().sink(`late${i}`);
  });
  await graph.submit({ interval: 700 });
  expect(sectionOf(orca).threads).toBe(threads === 'always' ? 2 : 1);
  return graph;
}

/** All that a user can see of a catalog, but for the estimate of bytes. */
async function observe(orca) {
  const tables = {};
  for (const { fqn } of orca.getOrcaStreamTableMeta()) tables[fqn] = (await orca.table(fqn).read()).toJSON();
  const engines = orca.getOrcaStreamEngineMeta('g').map((meta) => ({ ...meta, stateBytes: meta.stateBytes > 0 }));
  return { tables, engines, rules: orca.getRules('ruleEngine') };
}

/** Each run takes its share of the steps, and is killed: the next has a checkpoint and a journal to go on from. */
async function runEveryEngine(...runs) {
  let dir = runs.length > 1 ? temporaryDirectory() : undefined;
  for (let step = 0; ; dir = crashImage(dir)) {
    const { runtime, orca, clock } = await open({ dir, clock: new ManualClock(100 * step), maxThreads: 2 });
    const graph = await submitEveryEngine(orca, runs[(step * runs.length) / STEPS]);
    for (const end = step + STEPS / runs.length; step < end; step++) {
      await stepEveryState(orca, step, step === STEPS - 1);
      await runtime.idle();
      await clock.advance(100);
    }
    if (step < STEPS) continue;
    await graph.endInput();
    expect(runtime.warnings).toEqual([]);
    return observe(orca);
  }
}

let plainRun;
const withoutThreads = () => (plainRun ??= runEveryEngine('never'));

test('every engine gives the same rows, late rows and figures on threads, and its state loads either way', async () => {
  const expected = await withoutThreads();
  expect(expected.engines.filter(({ rowsOut }) => rowsOut === 0)).toEqual([]);
  expect(await runEveryEngine('always', 'never', 'always')).toEqual(expected);
});

test('every engine gives the same while it moves to a thread and back, between checkpoints and changes', async () => {
  const { runtime, orca, clock } = await open({ dir: temporaryDirectory(), clock: new ManualClock(0), maxThreads: 2 });
  const advice = vi.spyOn(Ledger.prototype, 'advisesMove').mockReturnValue(false);
  const [moved, review] = [vi.spyOn(Ledger.prototype, 'moved'), vi.spyOn(Placement.prototype, 'review')];
  onTestFinished(() => void vi.restoreAllMocks());
  const graph = await submitEveryEngine(orca, 'auto');
  for (let step = 0; step < STEPS; step++) {
    // The first advice starts the workers, the second moves to them, and the third moves back.
    if ([0, 2, 9].includes(step)) advice.mockReturnValueOnce(true);
    await stepEveryState(orca, step, step === STEPS - 1);
    await runtime.idle();
    await clock.advance(100);
    await review.mock.contexts.at(-1).crew?.ready;
  }
  await graph.endInput();
  expect(moved.mock.calls).toEqual([[false], [true]]);
  expect(runtime.warnings).toEqual([]);
  expect(await observe(orca)).toEqual(await withoutThreads());
});

test('every type, with its nulls, comes back from a thread as it went', async () => {
  const { orca, runtime } = await open();
  const schema = { k: 'INT', ...EVERY_TYPE };
  const { source, out } = await submitSection(orca, (copies) => copies.map(mine.same), { schema });
  // Each batch goes to one copy, and the next overwrites the memory in which it crossed.
  for (let k = 0; k < 8; k++) await source.append(everyTypeRows(k).map((row) => ({ k, ...row })));
  await runtime.idle();
  expect((await out.read()).toRows()).toEqual((await source.read()).toRows());
});

test('batches are the same whatever their sizes and dictionaries, through forks, joins and several sections', async () => {
  const schema = { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' };
  const functions = [mine.twice, mine.tally, mine.spread];
  const subjects = [];
  for (const threads of ['never', 'always']) {
    const { orca, runtime, clock } = await open({ functions, maxThreads: 3 });
    const graph = orca.createStreamGraph('g');
    const seen = { joined: [], windows: [], late: [], latest: [] };
    const keep = (name) => (batch) => void seen[name].push([batch.toJSON(), [...(batch.updates ?? [])]]);
    const split = (stream, count) => stream.parallelize('sym', count, { threads });
    const source = graph.source('t', schema);
    const totals = split(source, 2).reactiveStateEngine({ keyColumn: 'sym', metrics: { m: 'tally(twice(n))' } });
    const copies = split(source.map(mine.later), 5).map(mine.later);
    const joined = copies.lookupJoinEngine(split(totals.sync(), 5), { matchingColumn: 'sym', metrics: ['n', 'm'] });
    joined.sync().sink(keep('joined'));
    const windows = copies.timeSeriesEngine({
      ...{ keyColumn: 'sym', timeColumn: 'time', windowSize: 10, step: 10, forceTriggerTime: 5 },
      metrics: 'spread(n)',
    });
    windows.sync().sink(keep('windows'));
    windows.lateRows().sync().sink(keep('late'));
    split(graph.changelogSource('c', schema, { keyColumn: ['sym', 'time'] }), 3)
      .reactiveStateEngine({ keyColumn: 'sym', metrics: 'cumsum(n)' })
      .sync()
      .sink(keep('latest'));
    await graph.submit();
    subjects.push({ orca, runtime, clock, seen });
  }
  expect(subjects[1].orca.getStreamGraphInfo('g').parallelSections.map(({ threads }) => threads)).toEqual([2, 3, 3]);
  const append = fc.record({
    codes: fc.array(fc.integer({ min: -1, max: 40 }), { minLength: 1, maxLength: 30 }),
    repeats: fc.constantFrom(1, 1, 1, 1, 1, 1, 1, 1, 1, 80),
    dictionary: fc.constantFrom('same', 'same', 'grown', 'new', 'none'),
  });
  let dictionary = ['a', 'b'];
  for (const [turn, { codes, repeats, dictionary: change }] of fc.sample(fc.noBias(append), 40).entries()) {
    if (change === 'grown') dictionary.push(`s${turn}`);
    if (change === 'new') dictionary = dictionary.toReversed();
    const all = Int32Array.from(new Array(repeats).fill(codes).flat(), (code) => code % dictionary.length);
    const sym = change === 'none' ? Array.from(all, (code) => dictionary[code] ?? null) : { dictionary, codes: all };
    const batch = Batch.fromColumns(schema, {
      sym,
      n: all,
      time: Array.from(all, (code) => 4 * turn + ((7 * code + 13 * turn) % 25) + 1),
    });
    for (const { orca, runtime } of subjects) {
      await Promise.all(['t', 'c'].map((table) => orca.appendOrcaStreamTable(table, batch)));
      if (turn % 7 === 0) await runtime.idle();
    }
  }
  for (const { runtime } of subjects) await runtime.idle();
  expect(Object.entries(subjects[0].seen).filter(([, batches]) => batches.length < 3)).toEqual([]);
  expect(JSON.stringify(subjects[1].seen)).toBe(JSON.stringify(subjects[0].seen));
});

test('a dictionary that went to a thread is the one that comes back', async () => {
  const { orca, runtime } = await open();
  const schema = { k: 'SYMBOL', n: 'INT' };
  const { source, out } = await submitSection(orca, (copies) => copies.reactiveStateEngine(TOTAL), { schema });
  const dictionary = ['unused', ...'abcdefgh'];
  const codes = Int32Array.of(1, 2, 3, 4, 5, 6, 7, 8);
  await source.append(Batch.fromColumns(schema, { k: { dictionary, codes }, n: codes }));
  await runtime.idle();
  expect((await out.read()).column('k').dictionary).toEqual(dictionary);
});

test('functions on a thread get the time of the step, and the empty batches of a timeTrigger', async () => {
  const { orca, clock } = await open({ clock: new ManualClock(5000) });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', KEYED);
  const split = (stream) => stream.parallelize('k', 2, { threads: 'always' });
  const stamped = split(source).udfEngine(mine.stamp).setEngineName('stamp').sync().sink('stamped');
  const timed = source.setLocalConfigOnce({ 'subscription.timeTrigger': true });
  const counts = split(timed).map(mine.countRows).sync().sink('counts');
  await graph.submit();
  await clock.advance(1000);
  expect(await valuesOf(counts)).toEqual([0, 0]);
  await source.append(everyKey(1));
  await clock.advance(1);
  expect(await valuesOf(stamped)).toEqual(new Array(8).fill(6000));
  expect(orca.useOrcaStreamEngine('stamp', ({ rowsIn, rowsOut }) => [rowsIn, rowsOut])).toEqual([8, 8]);
});

test('a stopped graph keeps the state on its threads, takes commands, and refuses wrong ones', async () => {
  const { orca, runtime } = await open();
  const narrow = { keyColumn: 'k', metrics: ['cumsum(n)'], metricNames: ['total'] };
  const { graph, source, out } = await submitSection(orca, (s) =>
    s.narrowReactiveStateEngine(narrow).setEngineName('e'),
  );
  await source.append(everyKey(1));
  await runtime.idle();
  await graph.stop();
  await expect(orca.addReactiveMetrics('e', 'bad', 'nope(n)')).rejects.toEqual(orcaError('INVALID_FORMULA', /"nope"/));
  await orca.warmupOrcaStreamEngine('e', everyKey(10));
  await orca.addReactiveMetrics('e', 'peak', 'cummax(n)');
  await graph.start();
  await source.append(everyKey(2));
  await runtime.idle();
  const values = (await out.read()).toJSON().map((row) => Object.values(row).at(-1));
  expect(values.slice(8)).toEqual(new Array(8).fill([13, 2]).flat());
});

test('large outputs are merged in place, and two exits of one engine do not write over each other', async () => {
  const { orca, runtime } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', KEYED);
  const totals = source.parallelize('k', 2, { threads: 'always' }).reactiveStateEngine(TOTAL);
  const outs = [totals.sync().sink('a'), totals.sync().sink('b')];
  await graph.submit();
  const k = new Int32Array(40_000).map((_, row) => row);
  for (let turn = 0; turn < 2; turn++) await source.append(Batch.fromColumns(KEYED, { k, n: k }));
  await runtime.idle();
  for (const out of outs) {
    const batch = await out.read();
    const keys = batch.column('k');
    expect(new Set(keys).size).toBe(k.length);
    expect(batch.column('n').findIndex((n, row) => Number(n) !== keys[row] * (row < k.length ? 1 : 2))).toBe(-1);
  }
});

test('an engine that is rebuilt after a change moves with its new state', async () => {
  const dir = temporaryDirectory();
  for (const window of [2, 3]) {
    const { orca, runtime } = await open({ dir });
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', KEYED);
    const copies = source.parallelize('k', 2, { threads: window === 2 ? 'never' : 'always' });
    const sums = copies
      .reactiveStateEngine({ keyColumn: 'k', metrics: { n: `msum(n, ${window})` } })
      .sync()
      .sink('out');
    await graph.submit({ onChange: 'rebuild' });
    for (const n of window === 2 ? [1, 10] : [100]) await source.append(everyKey(n));
    await runtime.idle();
    expect((await valuesOf(sums)).slice(-8)).toEqual(new Array(8).fill(window === 2 ? 11 : 111));
    await runtime.close();
  }
});
