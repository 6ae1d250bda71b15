import { callbackSink, defineScalarFunction } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { ENGINE_RULES } from '../../src/cluster/plan/engine-rules.js';
import { explain } from '../../src/cluster/plan/explain.js';
import { planCluster } from '../../src/cluster/plan/planner.js';
import { JOIN_ENGINES } from '../../src/engines/join/kinds.js';
import { predictEngine } from '../../src/engines/predict/predict.js';
import { STATE_ENGINES } from '../../src/engines/state/kinds.js';
import { WINDOW_ENGINES } from '../../src/engines/window/kinds.js';
import { orcaError } from '../support/runtime.js';
import { planOf } from './simulator.js';

const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', venue: 'INT', price: 'DOUBLE' };
const STATE = { keyColumn: 'sym', metrics: ['time', 'venue', 'cumsum(price) as price'] };
const bars = (keyColumn, options) => ({
  ...{ keyColumn, timeColumn: 'time', step: 1000, windowSize: 1000, ...options },
  metrics: { ...(keyColumn === 'sym' ? { venue: 'last(venue)' } : { sym: 'last(sym)' }), price: 'last(price)' },
});
const PAIR = { matchingColumn: 'sym', timeColumn: 'time', metrics: ['venue', 'right.price as price'] };
const LOOKUP = { matchingColumn: 'venue', metrics: ['time', 'sym', 'right.price as price'] };
const source = (name, bounded = false) => ({ name, bounded, read: () => [] });

/** `chain` is given the tables `l` and `r`. */
async function lay(chain, options, connectors) {
  const build = (graph) => chain(graph.source('l', SCHEMA), graph.source('r', SCHEMA), graph)?.sink('out');
  return planCluster(await planOf(build), { partitions: 4, ...options }, connectors);
}

const tasksOf = ({ stages }) => stages.filter(({ kind }) => kind === 'operators').map(({ tasks }) => tasks);

test('every engine and every option has a rule', () => {
  const kinds = [...STATE_ENGINES, ...WINDOW_ENGINES, ...JOIN_ENGINES, predictEngine];
  expect(Object.keys(ENGINE_RULES).sort()).toEqual(kinds.map(({ name }) => name).sort());
  for (const { name, options } of kinds) {
    const rule = ENGINE_RULES[name];
    if (rule.options === 'all') expect(rule.always({ options: {} }).alone, name).toBeTypeOf('string');
    else expect(Object.keys(rule.options).sort(), name).toEqual(Object.keys(options.shape).sort());
  }
});

test('an engine or an option without a rule is refused', async () => {
  const plan = await planOf((graph) => graph.source('l', SCHEMA).reactiveStateEngine(STATE).sink('out'));
  const changed = (change) => ({ ...plan, nodes: plan.nodes.with(1, { ...plan.nodes[1], ...change }) });
  expect(() => planCluster(changed({ type: 'newEngine' }))).toThrow(orcaError('UNSUPPORTED', /newEngine.*one process/));
  const options = { ...plan.nodes[1].options, novel: 1 };
  expect(() => planCluster(changed({ options }))).toThrow(orcaError('UNSUPPORTED', /option novel/));
});

test('explain gives the stages and the reasons', async () => {
  const plan = await lay((l, r) =>
    l.reactiveStateEngine(STATE).asofJoinEngine(r, PAIR).timeSeriesEngine(bars('venue')),
  );
  expect(explain(plan)).toMatchInlineSnapshot(`
    "orca.orca_graph.g: 3 stages, 9 tasks

    input
      l: appends, merged by time, waited for until 1000 ms of silence
      r: appends, merged by time, waited for until 1000 ms of silence

    stage 0: 4 tasks
      reads  orca.orca_table.l (4 partitions by sym)
      reads  orca.orca_table.r (4 partitions by sym)
      runs   reactiveStateEngine after l
      runs   asofJoinEngine after l and r
      writes orca.orca_graph.g.exchange-1 (4 partitions by venue)
      why    reactiveStateEngine after l works by sym, as its input is partitioned
      why    asofJoinEngine after l and r works by sym, as its input is partitioned

    stage 1: 4 tasks
      reads  orca.orca_graph.g.exchange-1 (4 partitions by venue)
      runs   timeSeriesEngine after l and r
      writes orca.orca_table.out (4 partitions)
      why    timeSeriesEngine after l and r works by venue, so its input is repartitioned

    stage 2: the timekeeper
      reads  orca.orca_graph.g.progress (1 partition)
      why    inputs wait for each other, and this task tells all others when one has been silent too long"
  `);
});

describe('stages', () => {
  test.each([
    ['engines of one key share a stage', (l) => l.reactiveStateEngine(STATE).timeSeriesEngine(bars('sym')), [4]],
    [
      'a finer key needs no cut',
      (l) => l.reactiveStateEngine(STATE).deviceEngine({ keyColumn: ['venue', 'sym'], metrics: 'price' }),
      [4],
    ],
    ['a new key cuts', (l) => l.reactiveStateEngine(STATE).timeSeriesEngine(bars('venue')), [4, 4]],
    ['a buffer does not', (l) => l.reactiveStateEngine(STATE).buffer('b').timeSeriesEngine(bars('sym')), [4]],
    [
      'both sides of a join run with it',
      (l, r) => l.reactiveStateEngine(STATE).asofJoinEngine(r.reactiveStateEngine(STATE), PAIR),
      [4],
    ],
    [
      'a key that returns is a third stage',
      (l) => {
        const state = l.reactiveStateEngine(STATE);
        return state.asofJoinEngine(state.timeSeriesEngine(bars('venue')), PAIR);
      },
      [4, 4, 4],
    ],
    [
      'parallelize gives a task for each copy',
      (l) =>
        l
          .parallelize('sym', 7)
          .map((batch) => batch)
          .sync(),
      [7],
    ],
    [
      'a grid that depends on the first row keeps its tasks',
      (l) => l.timeSeriesEngine(bars('sym', { step: 7000, windowSize: 7000 })),
      [4, 4],
    ],
    ['so does forceTriggerTime', (l) => l.timeSeriesEngine(bars('sym', { forceTriggerTime: 500 })), [4, 4]],
  ])('%s', async (_, chain, tasks) => {
    expect(tasksOf(await lay(chain))).toEqual(tasks);
  });

  test('a broadcast lookup leaves its left side where it is', async () => {
    const chain = (l, r) =>
      l.reactiveStateEngine(STATE).lookupJoinEngine(r, LOOKUP).setEngineName('venues').timeSeriesEngine(bars('sym'));
    expect(tasksOf(await lay(chain))).toEqual([4, 4, 4]);
    const plan = await lay(chain, { broadcast: ['venues'] });
    expect(tasksOf(plan)).toEqual([4]);
    expect(explain(plan)).toContain('orca.orca_table.r (1 partition), whole in every task');
  });

  test.each([
    [/no key/, (l) => l.reactiveStateEngine({ metrics: 'cumsum(price)' })],
    [/all keys/, (l) => l.crossSectionalEngine({ keyColumn: 'sym', metrics: 'sum(price)' })],
    [/whole batches/, (l) => l.map((batch) => batch)],
    [/maxTimeJump/, (l) => l.timeSeriesEngine(bars('sym', { maxTimeJump: '1d' }))],
    [/tenth/, (l) => l.reactiveStateEngine({ ...STATE, keyPurgeFilter: 'price > 1', keyPurgeFreqInSecond: 1 })],
    [/sortByTime/, (l, r) => l.asofJoinEngine(r, { ...PAIR, sortByTime: true })],
    [/batchSize/, (l) => l.setLocalConfigOnce({ 'subscription.batchSize': 9 }).map((batch) => batch)],
    [
      /forceTriggerTime .* and timeSeriesEngine .* depends/,
      (l) => l.timeSeriesEngine(bars('sym', { forceTriggerTime: 0 })).timeSeriesEngine(bars('venue')),
    ],
  ])('one task, since %s', async (reason, chain) => {
    const [stage] = (await lay(chain)).stages;
    expect([stage.tasks, stage.reasons[0]]).toEqual([1, expect.stringMatching(reason)]);
  });

  test('a transactional sink gets its rows by its key', async () => {
    const chain = (l) => l.reactiveStateEngine(STATE).to(callbackSink(() => {}));
    const by = async (keyColumn) =>
      tasksOf(await lay(chain, {}, { partsOf: () => 1, transactional: () => ({ keyColumn }) }));
    expect([await by(undefined), await by('sym'), await by('venue')]).toEqual([[4], [4], [4, 4]]);
  });
});

test.each([
  [/cacheSize, a keyed table.*Leave/, (l) => l.keyedBuffer('k', { keyColumn: 'sym', cacheSize: 1000 })],
  [
    /sourceOffset.*oldest row/,
    (l) => l.setLocalConfigOnce({ 'subscription.sourceOffset': -1 }).reactiveStateEngine(STATE),
  ],
  [/timeTrigger.*timerEngine/, (l) => l.setLocalConfigOnce({ 'subscription.timeTrigger': true }).map((batch) => batch)],
  [/transactions.*kafkaSink/, (l) => l.to(callbackSink(() => {}))],
  [
    /share variables.*parallelize/,
    (l, r, graph) => (
      graph.sharedDict('d', 'INT', 'INT'),
      l
        .parallelize('sym', 2)
        .udfEngine((batch) => batch)
        .sync()
    ),
  ],
  [/only the right side of a lookup/, (l, r) => l.asofJoinEngine(r, PAIR).setEngineName('j'), { broadcast: ['j'] }],
  [
    /keyExpiryInSecond.*broadcast/,
    (l, r) => l.lookupJoinEngine(r, { ...LOOKUP, keyExpiryInSecond: 1 }).setEngineName('j'),
    { broadcast: ['j'] },
  ],
  [
    /have a date.*orderBy/,
    (l, r, graph) =>
      l
        .timeSeriesEngine(bars('venue'))
        .lookupJoinEngine(graph.source('s', { ...SCHEMA, time: 'TIME' }).timeSeriesEngine(bars('venue')), LOOKUP),
  ],
])('refuses with %s', async (message, chain, options) => {
  await expect(lay(chain, options)).rejects.toEqual(orcaError('UNSUPPORTED', message));
});

test.each([
  [/no engine named "nope"/, { broadcast: ['nope'] }],
  [/no source table "out"/, { partitionBy: { out: 'sym' } }],
  [/partitionBy.l: unknown column "symb"/, { partitionBy: { l: 'symb' } }],
  [/orderBy.*"price" is DOUBLE/, { orderBy: { l: 'price' } }],
  [/partitions is 0/, { partitions: 0 }],
])('refuses a wrong option with %s', async (message, options) => {
  await expect(lay((l) => l.reactiveStateEngine(STATE), options)).rejects.toThrow(message);
});

test.each([
  ['delayedTime', (l, r) => l.asofJoinEngine(r, { ...PAIR, delayedTime: 5 })],
  ['subscription.batchSize', (l) => l.setLocalConfigOnce({ 'subscription.batchSize': 9 }).reactiveStateEngine(STATE)],
])('explain notes that %s depends on the clock', async (_, chain) => {
  expect(explain(await lay(chain))).toMatch(/notes\n.*worker's clock/);
});

test('a source is ordered by the time that its engines read, unless told otherwise', async () => {
  const chain = (l, r) => l.lookupJoinEngine(r, LOOKUP).timeSeriesEngine(bars('venue'));
  const timesOf = async (options) => (await lay(chain, options)).origins.map(({ timeColumns }) => timeColumns);
  expect([await timesOf({}), await timesOf({ orderBy: { l: [], r: 'time' } })]).toEqual([
    [[0], []],
    [[], [0]],
  ]);
});

test('a connector is waited for as in one process, unless it has parts', async () => {
  const timeoutsOf = async (feed, parts = 1, right = { from: source('t'), mergeBy: 'time' }) => {
    const plan = await planOf((graph) =>
      graph
        .source('l', SCHEMA, feed)
        .asofJoinEngine(graph.source('r', SCHEMA, right), PAIR)
        .sink('out'),
    );
    const { origins } = planCluster(plan, { idleTimeout: 70 }, { partsOf: () => parts, transactional() {} });
    return origins.filter(({ table }) => table.endsWith('.l')).map(({ idleTimeout }) => idleTimeout);
  };
  expect(await timeoutsOf({ from: source('s'), mergeBy: 'time' })).toEqual([null]);
  expect(await timeoutsOf({ from: source('s'), mergeBy: 'time' }, 1, {})).toEqual([70]);
  expect(await timeoutsOf({ from: source('s'), mergeBy: 'time' }, 2)).toEqual([70, 70]);
  expect(await timeoutsOf({ from: source('s'), mergeBy: 'time', idleTimeout: 5 }, 2)).toEqual([5, 5]);
  expect(await timeoutsOf({ from: source('s', true) }, 2)).toEqual([null, null]);
});

test('the fingerprint follows the definition', async () => {
  const state = (options) => (l) => l.reactiveStateEngine({ ...STATE, ...options });
  const plans = await Promise.all([
    lay(state()),
    lay(state({ filter: 'price > 0' })),
    lay(state(), { partitions: 5 }),
    lay(state(), { idleTimeout: 5 }),
    lay((l) => l.map((batch) => batch)),
    lay((l) => l.map((batch) => batch.toRows())),
  ]);
  expect(new Set(plans.map(({ fingerprint }) => fingerprint)).size).toBe(plans.length);
  expect((await lay(state({ keyCapacity: 9 }))).fingerprint).toBe(plans[0].fingerprint);
  expect(plans[1].definition).toContainEqual(expect.stringMatching(/option filter: "price > 0"/));
});

test('the fingerprint follows the text of every function that the graph calls, and of no other', async () => {
  const [one, two] = [(x) => x + 1, (x) => x + 2];
  const defined = (name, compute) => defineScalarFunction({ name, parameters: ['DOUBLE'], returns: 'DOUBLE', compute });
  const fingerprintOf = async ({ used = one, unused = one, callback = one, timer = one }) => {
    const build = (graph) =>
      graph
        .source('l', SCHEMA)
        .reactiveStateEngine({ keyColumn: 'sym', metrics: 'used(price) as price' })
        .ruleEngine({ ruleSets: [{ key: null, rules: ['price > 0'] }], outputColumns: 'sym', callback })
        .timerEngine(1, timer)
        .sink('out');
    return planCluster(await planOf(build, { functions: [defined('used', used), defined('unused', unused)] }))
      .fingerprint;
  };
  const [base, ...changed] = await Promise.all(
    [{}, { used: two }, { callback: two }, { timer: two }].map(fingerprintOf),
  );
  expect(new Set([base, ...changed]).size).toBe(4);
  expect(await fingerprintOf({ unused: two })).toBe(base);
});

test('the fingerprint does not follow the order in which options name things', async () => {
  const chain = (l, r) => l.asofJoinEngine(r, PAIR);
  const plans = [
    { l: 'sym', r: 'sym' },
    { r: 'sym', l: 'sym' },
  ].map((partitionBy) => lay(chain, { partitionBy }));
  const [a, b] = await Promise.all(plans);
  expect(a.fingerprint).toBe(b.fingerprint);
});

// A job refuses a worker with another fingerprint, so a release that changes this one cannot take over running jobs.
test('the fingerprint of a graph stays the same from release to release', async () => {
  const plan = await lay((l, r) =>
    l
      .reactiveStateEngine(STATE)
      .keyedBuffer('first', { keyColumn: ['sym', 'time'] })
      .windowJoinEngine(r, { ...PAIR, window: [-5, 0], metrics: ['venue', 'avg(right.price) as price'] })
      .timeSeriesEngine(bars('venue', { step: 7000, windowSize: 7000 })),
  );
  expect(plan.fingerprint).toMatchInlineSnapshot(`"b3945dd8007e0da47dcc3ca34fe17b8e"`);
});

test.each([
  ['an engine that names some', (s) => s.deviceEngine({ keyColumn: 'VENUE', metrics: 'cumsum(Price)' }), [0, 1]],
  [
    'an engine that gives its late rows',
    (s) => s.timeSeriesEngine({ ...bars('venue'), metrics: 'sum(price)' }).lateRows(),
    undefined,
  ],
  ['a function', (s) => s.map((batch) => batch), undefined],
  ['a table', (s) => s.keyedBuffer('b', { keyColumn: 'venue' }), undefined],
  [
    'cells, which go by position',
    (s) => s.reactiveStatelessEngine({ keyColumn: 'sym', metrics: [{ formula: '"a"', outputMetricKey: 'b' }] }),
    undefined,
  ],
])('an exchange leaves out the columns that are not read by %s', async (_, chain, unread) => {
  const { topics } = await lay((l) => chain(l.reactiveStateEngine(STATE)));
  expect(topics.find(({ kind }) => kind === 'exchange').unread).toEqual(unread);
});
