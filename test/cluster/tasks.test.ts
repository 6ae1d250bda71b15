import { setImmediate } from 'node:timers/promises';
import { tableFromIPC } from 'apache-arrow';
import { callbackSink } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { orcaError } from '../support/runtime.js';
import { byKey, planOf, randomOf, runInOneProcess, Simulator } from './simulator.js';

const SCHEMA = { time: 'TIMESTAMP', a: 'SYMBOL', b: 'INT', v: 'DOUBLE' };
const row = (time, v = time) => ({ time, a: `k${time % 7}`, b: time % 3, v });
const rowsFrom = (start, count) => Array.from({ length: count }, (_, i) => row(start + i));
const source = (name, bounded = false) => ({ name, bounded, read: () => [] });
const inParts = (parts) => ({ partsOf: () => parts, transactional: () => ({}) });

const rekeyed = (stream) =>
  stream
    .reactiveStateEngine({ keyColumn: 'a', metrics: ['time', 'b', 'cumsum(v) as v'] })
    .reactiveStateEngine({ keyColumn: 'b', metrics: ['time', 'a', 'ema(v, 2) as v'] });

/** Each left row shows the value of the last right row before it. */
const looked = (graph, left, right) =>
  graph
    .source('l', SCHEMA, left)
    .lookupJoinEngine(graph.source('r', SCHEMA, right), { matchingColumn: 'b', metrics: ['time', 'right.v as v'] })
    .sink('out');
const TIMED = { orderBy: { l: 'time', r: 'time' } };

async function start(build, { options, ...rest } = {}) {
  const job = new Simulator(await planOf(build), { options: { partitions: 3, ...options }, ...rest });
  await job.settle();
  return job;
}

const valuesOf = (job) => job.rowsOf('out').map(({ v }) => v);

describe('two clients', () => {
  async function withTwo(options = TIMED) {
    const job = await start(looked, { options });
    const other = job.newClient({ isHeedless: true });
    return { job, left: (rows) => job.append('l', rows), right: (rows) => job.append('r', rows, other) };
  }

  test('are merged by event time, whoever comes first', async () => {
    const { job, left, right } = await withTwo();
    for (const time of [30, 60, 90]) left([row(time)]);
    await job.settle();
    expect([valuesOf(job), job.total('waitingRows')]).toEqual([[], 3]);
    expect(job.slots.map(({ task }) => task.statistics().waitsFor).find(Boolean)).toMatchObject({
      topic: 'orca.orca_table.r',
    });
    for (const time of [27, 57, 87, 117]) right([row(time)]);
    await job.settle();
    expect(valuesOf(job)).toEqual([27, 57, 87]);
  });

  test('at equal times go by the clock of their appends', async () => {
    const { job, left, right } = await withTwo();
    for (const append of [
      () => right([row(30, 1)]),
      () => left([row(30)]),
      () => right([row(30, 2)]),
      () => left([row(30)]),
    ]) {
      append();
      job.now++;
    }
    await job.drain();
    expect(valuesOf(job)).toEqual([1, 2]);
  });

  test('wait for a silent table until its timeout, and count the rows that it then brings behind', async () => {
    const { job, left, right } = await withTwo({ ...TIMED, idleTimeout: 500 });
    job.idleTime += 10_000;
    await job.settle();
    left([row(30)]);
    for (const [wait, values] of [
      [0, []],
      [499, []],
      [1, [null]],
    ]) {
      job.idleTime += wait;
      await job.settle();
      expect(valuesOf(job)).toEqual(values);
    }
    left([row(60)]);
    await job.settle();
    expect(valuesOf(job)).toEqual([null, null]);
    right([row(3), row(6)]);
    left([row(90)]);
    await job.settle();
    expect([valuesOf(job).length, job.total('rowsBehind')]).toEqual([2, 2]);
    await job.drain();
    expect(valuesOf(job)).toEqual([null, null, 6]);
  });

  test('a table without a time holds nothing back, and its rows act when they come', async () => {
    const { job, left, right } = await withTwo({ orderBy: { l: 'time' } });
    left([row(30)]);
    await job.settle();
    right([row(9000, 1)]);
    left([row(60)]);
    await job.settle();
    expect([valuesOf(job), job.total('rowsBehind')]).toEqual([[null, 1], 0]);
  });

  test('a timekeeper that is catching up takes no table for idle', async () => {
    const { job, left, right } = await withTwo();
    left([row(30)]);
    await job.settle();
    left([row(60)]);
    right([row(3)]);
    job.idleTime += 10_000;
    const timekeeper = job.slots.at(-1);
    await job.turn(timekeeper, () => 1);
    expect(timekeeper.task.take().messages).toEqual([]);
  });

  test('one wild time that maxTimeJump turns away does not hold its table back', async () => {
    const options = { matchingColumn: 'b', timeColumn: 'time', metrics: 'right.v as v', maxTimeJump: '1H' };
    const job = await start((graph) =>
      graph.source('l', SCHEMA).asofJoinEngine(graph.source('r', SCHEMA), options).sink('out'),
    );
    const other = job.newClient({ isHeedless: true });
    job.append('r', [row(27)], other);
    job.append('l', [row(30), row(3e12)]);
    job.append('r', [row(33)], other);
    job.append('l', [row(36)]);
    await job.settle();
    expect(valuesOf(job)).toEqual([27]);
  });
});

test('one client needs no timeout once it has written both tables', async () => {
  const job = await start(looked, { options: TIMED });
  job.append('r', [row(3)]);
  job.append('l', [row(30)]);
  await job.settle();
  expect(valuesOf(job)).toEqual([3]);
});

test('a client that follows another keeps the order of the appends, whatever their times', async () => {
  const build = (graph) => rekeyed(graph.source('l', SCHEMA)).sink('out');
  const job = await start(build, { options: { orderBy: { l: 'time' } } });
  const events = [500, 100, 300].map((time) => ({ to: 'l', rows: rowsFrom(time, 20) }));
  await job.run(events, () => ({ client: job.newClient() }));
  expect(byKey(job.rowsOf('out'), ['b'])).toEqual(byKey((await runInOneProcess(build, events)).out, ['b']));
});

test.each([
  ['with a time', TIMED],
  ['without a time', {}],
  ['of which one has a time', { orderBy: { l: 'time' } }],
])('clients that take turns at tables %s keep their order, whatever their clocks', async (_, options) => {
  const job = await start(looked, { options });
  const appends = ['r', 'l', 'r', 'l', 'r', 'l'].map((to, i) => ({ to, rows: [row(i < 4 ? 30 : 60, i)] }));
  // No task runs meanwhile, and each clock is an hour behind the one before.
  appends.forEach(({ to, rows }, i) => job.append(to, rows, job.newClient(), job.now - 3_600_000 * i));
  await job.drain();
  expect([valuesOf(job), job.total('rowsBehind')]).toEqual([[0, 2, 4], 0]);
});

test('a client that starts after another is far ahead is still merged with it by time', async () => {
  const job = await start(looked, { options: TIMED });
  for (const time of [27, 57, 9000]) job.append('r', [row(time)]);
  const late = job.newClient();
  for (const time of [30, 60]) job.append('l', [row(time)], late);
  await job.drain();
  expect(valuesOf(job)).toEqual([27, 57]);
});

test('rows without a time that a slow clock puts behind are counted', async () => {
  const job = await start((graph) => rekeyed(graph.source('l', SCHEMA)).sink('out'));
  job.append('l', [row(1)]);
  job.append('l', [row(2), row(3)], job.newClient({ isHeedless: true }), job.now - 5000);
  await job.settle();
  expect([job.rowsOf('out').length, job.total('rowsBehind')]).toEqual([3, 2]);
});

test.each([1, 2, 3, 4])(
  'clients that are behind each other lose and repeat no row, and keep each key in order (%i)',
  async (seed) => {
    const build = (graph) =>
      graph
        .source('l', SCHEMA)
        .reactiveStateEngine({ keyColumn: 'a', metrics: ['time', 'b', 'v', 'cumcount(v) as n'], filter: 'v > 0' })
        .lookupJoinEngine(graph.source('r', SCHEMA), { matchingColumn: 'b', metrics: ['a', 'v', 'n'] })
        .sink('out');
    const job = await start(build, { seed, options: TIMED, settings: { maxMessageBytes: 500, bufferBytes: 2000 } });
    const [random, clients] = [randomOf(seed), [0, 1, 2].map(() => job.newClient({ isHeedless: true }))];
    const expected = [];
    for (let i = 0; i < 40; i++) {
      const rows = rowsFrom(10 * i + random.below(60), 1 + random.below(12)).map((cells) => ({
        ...cells,
        v: random.below(2),
      }));
      const table = random.pick(['l', 'l', 'r']);
      job.append(table, rows, random.pick(clients));
      if (table === 'l') expected.push(...rows);
      await job.stir(3);
    }
    await job.drain();
    const counted = Object.values(byKey(expected, ['a'])).flatMap((rows) =>
      rows.map(({ a, b, v }, i) => ({ b, a, v, n: i + 1 })),
    );
    expect(byKey(job.rowsOf('out'), ['a', 'b'])).toEqual(
      byKey(
        counted.filter(({ v }) => v > 0),
        ['a', 'b'],
      ),
    );
    expect(job.total('rowsBehind')).toBeGreaterThan(0);
  },
);

test('a task that is down is waited for however long, within the bound on buffers', async () => {
  const build = (graph) => rekeyed(graph.source('l', SCHEMA)).sink('out');
  const job = await start(build, { settings: { bufferBytes: 3000 } });
  const events = Array.from({ length: 60 }, (_, i) => ({ to: 'l', rows: rowsFrom(20 * i, 20) }));
  job.slots[1].isDown = true;
  for (const { to, rows } of events) {
    job.append(to, rows);
    job.now += 60_000;
    await job.settle();
  }
  expect(job.rowsOf('out')).toEqual([]);
  const waiting = job.slots.slice(3).map(({ task }) => task.statistics());
  expect(Math.max(...waiting.map(({ waitingBytes }) => waitingBytes))).toBeLessThan(4000);
  expect(waiting.map(({ waitsFor }) => waitsFor?.sender)).toContain(1);
  job.slots[1].isDown = false;
  await job.settle();
  expect(byKey(job.rowsOf('out'), ['b'])).toEqual(byKey((await runInOneProcess(build, events)).out, ['b']));
});

test('a long backlog is taken a part at a time', async () => {
  const job = await start((graph) => graph.source('l', { n: 'INT' }).sink('out'));
  const rows = Array.from({ length: 60_000 }, (_, n) => ({ n }));
  for (let i = 0; i < 3; i++) job.append('l', rows);
  const [{ task }] = job.slots;
  await job.turn(job.slots[0], () => 1000);
  expect([task.statistics().rowsIn, task.deadline()]).toEqual([120_000, job.now]);
  await task.advance(job.now);
  expect([task.statistics().rowsIn, task.deadline()]).toEqual([180_000, undefined]);
});

describe('connectors', () => {
  test('the parts of a source are merged by time, then part, then offset', async () => {
    const build = (graph) =>
      graph
        .source('l', SCHEMA, { from: source('s'), mergeBy: 'time' })
        .map((batch) => batch)
        .sink('out');
    const job = await start(build, { connectors: inParts(3) });
    const [first, second, third] = job.feedsOf('l');
    second.append([row(1, 3), row(2, 5), row(9, 8)]);
    first.append([row(1, 1), row(1, 2), row(2, 4), row(0, 4.5), row(3, 6)]);
    await job.drain();
    expect(valuesOf(job)).toEqual([]);
    third.quiet();
    third.quiet();
    await job.settle();
    expect(valuesOf(job)).toEqual([1, 2, 3, 4, 4.5, 5, 6]);
    first.append([row(4, 7)]);
    first.quiet();
    await job.settle();
    expect([valuesOf(job).slice(-2), job.total('rowsBehind')]).toEqual([[7, 8], 0]);
  });

  test('a part that found nothing just before rows came is not taken past them', async () => {
    const build = (graph) =>
      graph
        .source('l', SCHEMA, { from: source('s'), mergeBy: 'time' })
        .map((batch) => batch)
        .sink('out');
    const job = await start(build, { connectors: inParts(2) });
    const [first, second] = job.feedsOf('l');
    first.quiet();
    second.append([row(2)]);
    // It looked before either row was written, and its word was slower.
    first.quiet();
    await job.settle();
    first.append([row(1)]);
    first.quiet();
    await job.settle();
    expect([valuesOf(job), job.total('rowsBehind')]).toEqual([[1, 2], 0]);
  });

  test('the rows after a pause keep their place, although maxTimeJump turns them away', async () => {
    const job = await start(
      (graph) => {
        const l = graph.source('l', SCHEMA, { from: source('s') });
        l.sessionWindowEngine({ timeColumn: 'time', sessionGap: 5, metrics: 'sum(v)', maxTimeJump: 10 }).sink('sums');
        l.map((batch) => batch).sink('out');
      },
      { connectors: inParts(2) },
    );
    const [first, second] = job.feedsOf('l');
    first.append([row(1), row(60)]);
    second.append([row(50), row(55), row(61)]);
    await job.settle();
    expect(valuesOf(job)).toEqual([1, 50, 55, 60]);
  });

  test('a source that is read first holds the others back until it ends', async () => {
    const job = await start((graph) => looked(graph, {}, { from: source('s', true), readFirst: true }));
    const [reference] = job.feedsOf('r');
    job.append('l', [row(30)]);
    reference.append([row(900, 1)]);
    await job.drain();
    expect(valuesOf(job)).toEqual([]);
    reference.append([row(300, 2)]);
    reference.end();
    await job.settle();
    expect(valuesOf(job)).toEqual([2]);
  });

  test('a sink is given each row once', async () => {
    const job = await start((graph) => rekeyed(graph.source('l', SCHEMA)).to(callbackSink(() => {})), {
      connectors: inParts(1),
      crashes: 0.2,
    });
    await job.run(Array.from({ length: 20 }, (_, i) => ({ to: 'l', rows: rowsFrom(5 * i, 5) })));
    const times = job.sunk.flatMap(({ batch }) => [...batch.column('time')].map(Number));
    expect(times.sort((a, b) => a - b)).toEqual([...Array(100).keys()]);
  });
});

describe('what one process does with', () => {
  const events = Array.from({ length: 24 }, (_, i) =>
    i % 6 === 5
      ? { wait: 1500 }
      : {
          to: i % 3 ? 'l' : 'r',
          rows: rowsFrom(400 * i - 900 * (i % 4), 9).map((cells) => ({ ...cells, b: (cells.b + 3) % 3 })),
        },
  );
  const tables = (graph) => [graph.source('l', SCHEMA), graph.source('r', SCHEMA)];
  const WINDOW = { keyColumn: 'a', step: 1000, windowSize: 1000, metrics: { b: 'last(b)', v: 'first(v)' } };

  test.each([
    [
      'shared variables',
      [],
      (graph) => {
        const [l, r] = tables(graph);
        const seen = graph.sharedDict('seen', 'INT', 'DOUBLE', { initial: [[0, 0.5]] });
        const read = (batch, { orcaObj }) =>
          batch.toRows().map((cells) => ({ ...cells, v: orcaObj('seen').get(cells.b) }));
        rekeyed(l).buffer('between').udfEngine(read).sink('out');
        r.lookupJoinEngine(l, { matchingColumn: 'b', metrics: 'v' }).sink('joined');
        l.udfEngine(async (batch) => {
          for (const { b, v } of batch.toRows()) seen.set(b, seen.get(b) / 2 + v || v);
        });
      },
    ],
    [
      'several writers of one table',
      [],
      (graph) => {
        const [l, r] = tables(graph);
        const second = l.reactiveStateEngine({ keyColumn: 'b', metrics: ['time', 'a', 'cumsum(v) as v'] });
        for (const stream of [rekeyed(l.buffer('copy')), second, rekeyed(l), rekeyed(r)]) stream.sink('out');
      },
    ],
    [
      'a null key that nullFill turns into another',
      ['a'],
      (graph) => {
        const [l, r] = tables(graph).map((stream) =>
          stream.reactiveStateEngine({ keyColumn: 'b', metrics: ['time', 'v', 'iif(v % 2 == 0, a, NULL) as a'] }),
        );
        const nullFill = [null, 'k1', 0];
        l.windowJoinEngine(r, {
          matchingColumn: 'a',
          timeColumn: 'time',
          window: [-9, 0],
          metrics: 'sum(right.v) as v',
          nullFill,
        })
          .reactiveStateEngine({ keyColumn: 'a', metrics: 'cumcount(v)' })
          .sink('out');
      },
    ],
    [
      'a keyed source',
      ['b'],
      (graph) => {
        graph.source('r', SCHEMA);
        rekeyed(graph.keyedSource('l', SCHEMA, { keyColumn: ['a', 'b'] })).sink('out');
      },
    ],
    [
      'a changelog source',
      ['a'],
      (graph) => {
        graph.source('r', SCHEMA);
        const changes = graph.changelogSource('l', SCHEMA, { keyColumn: ['a', 'b'] });
        changes.timeSeriesEngine({ ...WINDOW, timeColumn: 'time', updateTime: 0, metrics: 'sum(v)' }).sink('out');
      },
    ],
    [
      'subscription.batchSize',
      [],
      (graph) => {
        const [l] = tables(graph);
        l.setLocalConfigOnce({ 'subscription.batchSize': 20 })
          .map((batch) => [{ v: batch.length }])
          .sink('out');
      },
    ],
    [
      'system time',
      ['a'],
      (graph) =>
        tables(graph)[0]
          .timeSeriesEngine({ ...WINDOW, useSystemTime: true })
          .sink('out'),
    ],
    [
      'system time before another key',
      ['b'],
      (graph) => {
        const bars = tables(graph)[0].timeSeriesEngine({ ...WINDOW, useSystemTime: true });
        bars.timeSeriesEngine({ ...WINDOW, keyColumn: 'b', timeColumn: 'time', metrics: 'first(v)' }).sink('out');
      },
    ],
    [
      'sparse rules and two groupings',
      ['b'],
      (graph) => {
        const metrics = ['k1', 'k2', 'k2'].map((a, i) => ({ a, formula: 'cumsum(v)', outputMetricKey: `m${i}` }));
        tables(graph)[0]
          .sparseReactiveStateEngine({ keyColumn: 'a', extraColumn: ['b', 'v'], metrics })
          .dualOwnershipReactiveStateEngine({
            keyColumn1: ['a', 'b'],
            keyColumn2: 'b',
            metrics1: 'cumsum(v)',
            metrics2: 'prev(outputValue)',
          })
          .sink('out');
      },
    ],
  ])('%s', async (_, key, build) => {
    const job = await start(build, { crashes: 0.1 });
    await job.run(events);
    const { out } = await runInOneProcess(build, events);
    expect(out.length).toBeGreaterThan(3);
    expect(byKey(job.rowsOf('out'), key)).toEqual(byKey(out, key));
  });

  test.each([
    ['NANOTIMESTAMP', { time: 'NANOTIMESTAMP' }, (n) => ({ time: 1_700_000_000_000_000_000n + BigInt(n) })],
    ['NANOTIME', { time: 'NANOTIME' }, (n) => ({ time: 999_900 + n })],
    ['MONTH', { time: 'MONTH' }, (n) => ({ time: 24_003 + n })],
    ['a date and a time', { day: 'DATE', time: 'TIME' }, (n) => ({ day: 9 + Math.floor(n / 100), time: n % 100 })],
  ])('windows over %s', async (_, timeSchema, timeOf) => {
    const timeColumn = Object.keys(timeSchema);
    const build = (graph) =>
      graph
        .source('l', { ...SCHEMA, ...timeSchema })
        .timeSeriesEngine({ ...WINDOW, timeColumn, step: 7, windowSize: 14 })
        .reactiveStateEngine({ keyColumn: 'b', metrics: ['a', 'ema(v, 2) as v'] })
        .sink('out');
    const appends = [0, 1, 2, 3, 4].map((i) => ({
      to: 'l',
      rows: rowsFrom(3 + 40 * i, 40).map((cells) => ({ ...cells, a: `k${cells.time % 11}`, ...timeOf(cells.time) })),
    }));
    const job = await start(build);
    await job.run(appends);
    expect(byKey(job.rowsOf('out'), ['b'])).toEqual(byKey((await runInOneProcess(build, appends)).out, ['b']));
  });
});

describe('the order across keys, and times that other keys bring', () => {
  const random = randomOf(5);
  let time = 1000;
  const next = () => ({
    ...row((time += random.below(3)) - random.pick([0, 0, 0, 6]), random.below(99)),
    a: `k${random.below(12)}`,
  });
  const events = Array.from({ length: 16 }, (_, i) => ({
    to: i % 2 ? 'l' : 'r',
    rows: Array.from({ length: 20 }, next),
  }));
  events.unshift({ to: 'l', rows: [row(1001), row(1001, 2)] });
  events.push({ to: 'l', rows: [row(86_400_005)] });
  const WINDOW = { keyColumn: 'a', timeColumn: 'time', step: 10, windowSize: 20, metrics: { v: 'sum(v)' } };
  const PAIR = { matchingColumn: 'a', timeColumn: 'time', metrics: { v: 'right.v' } };
  const OVER = { ...PAIR, metrics: { v: 'sum(right.v)' }, maxDelayedTime: 2 };
  const inOrder = (stream) =>
    stream.map((batch) => batch.toRows().map((cells) => ({ ...cells, v: cells.v + batch.length })));

  test.each([
    ['a filter', [], (l) => inOrder(l.reactiveStateEngine({ keyColumn: 'a', metrics: 'v', filter: 'v > prev(v)' }))],
    ['windows', [], (l) => inOrder(l.timeSeriesEngine(WINDOW))],
    ['an asof join', [], (l, r) => inOrder(l.asofJoinEngine(r, PAIR))],
    ['a window join', [], (l, r) => inOrder(l.windowJoinEngine(r, { ...OVER, window: [-9, 1] }))],
    ['a join of one table with itself', [], (l) => inOrder(l.snapshotJoinEngine(l, PAIR))],
    ['a parallel section', [], (l) => inOrder(l.parallelize('a', 4).timeSeriesEngine(WINDOW).sync())],
    ['forceTriggerTime', ['a'], (l) => l.timeSeriesEngine({ ...WINDOW, forceTriggerTime: 2, closed: 'right' })],
    [
      'a new trading day',
      ['a'],
      (l) => l.dailyTimeSeriesEngine({ ...WINDOW, step: 1000, windowSize: 1000, sessionBegin: '00:00:00.000' }),
    ],
    [
      'an origin and early reports',
      ['a'],
      (l) => l.timeSeriesEngine({ ...WINDOW, step: 3, windowSize: 3, updateTime: 0 }),
    ],
  ])('%s', async (_, key, chain) => {
    const build = (graph) => chain(graph.source('l', SCHEMA), graph.source('r', SCHEMA)).sink('out');
    const job = await start(build, { settings: { maxMessageBytes: 1500 } });
    expect(job.cluster.stages.at(key.length).tasks).toBeGreaterThan(1);
    await job.run(events);
    const { out } = await runInOneProcess(build, events);
    expect(out.length).toBeGreaterThan(9);
    expect(byKey(job.rowsOf('out'), key)).toEqual(byKey(out, key));
  });
});

describe('user functions', () => {
  test('a callback is not called again for what was committed', async () => {
    const lengths = [];
    const job = await start((graph) => graph.source('l', SCHEMA).sink((batch) => lengths.push(batch.length)));
    for (const count of [2, 3]) {
      job.append('l', rowsFrom(0, count));
      await job.settle();
      job.restore(job.slots[0]);
    }
    await job.settle();
    expect(lengths).toEqual([2, 3]);
  });

  test('a timer runs in one task, and its fault is a warning', async () => {
    const fail = () => Promise.reject(new Error('no luck'));
    const job = await start((graph) => rekeyed(graph.source('l', SCHEMA).timerEngine(2, fail)).sink('out'));
    expect(job.slots.slice(0, 2).map(({ task }) => task.deadline())).toEqual([job.now + 2000, undefined]);
    job.now += 7000;
    await job.settle();
    await setImmediate();
    expect(job.warnings).toEqual([orcaError('USER_FUNCTION_FAILED', /timerEngine.*no luck/)]);
    expect(job.slots[0].task.deadline()).toBe(job.now + 1000);
  });

  test('a fault names its node', async () => {
    const job = await start((graph) =>
      graph
        .source('l', SCHEMA)
        .map(() => 5)
        .sink('out'),
    );
    job.append('l', [row(1)]);
    await expect(job.settle()).rejects.toEqual(
      orcaError('GRAPH_FAILED', /graph "g" failed in map after l: its result/),
    );
  });
});

describe('topics', () => {
  const copy = (graph) => graph.source('l', SCHEMA).sink('out');

  test('a table that the job writes is plain Arrow, and takes no appends', async () => {
    const job = await start(copy);
    await job.run([{ to: 'l', rows: [row(4)] }]);
    const tables = job.logOf('orca.orca_table.out', 0).messages.map(({ bytes }) => tableFromIPC(bytes));
    expect(tables.map((table) => table.get(0).toJSON())).toEqual([row(4)]);
    expect(() => job.append('out', [row(1)])).toThrow(orcaError('UNSUPPORTED', /Append to a source table/));
  });

  test("another program's message is passed over with a warning", async () => {
    const job = await start(copy);
    job.write([{ topic: 'orca.orca_table.l', partition: 0, bytes: Buffer.from(JSON.stringify(row(1))) }]);
    job.append('l', [row(2)]);
    await job.settle();
    expect([valuesOf(job), job.warnings]).toEqual([
      [2],
      [orcaError('INVALID_VALUE', /partition 0, offset 0.*kafkaSource/)],
    ]);
  });

  test('state of another definition or a later format is refused', async () => {
    const [ours, theirs] = [await start(copy), await start(copy, { options: { idleTimeout: 5 } })];
    const [saved, { task }] = [ours.slots[0].task.save(), theirs.slots[0]];
    expect(() => task.load(saved)).toThrow(orcaError('INCOMPATIBLE_STATE', /another definition/));
    for (const { task: each } of (await start(looked)).slots) {
      expect(() => each.load({ ...each.save(), format: 2 })).toThrow(orcaError('INCOMPATIBLE_STATE', /Upgrade/));
    }
  });
});
