import { callbackSink } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { orcaError } from '../support/runtime.js';
import { byKey, randomOf, runInOneProcess } from './simulator.js';
import { inParts, looked, rekeyed, row, rowsFrom, SCHEMA, source, start, TIMED, valuesOf } from './small-jobs.js';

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
  expect(job.warnings[0]).toEqual(orcaError('INVALID_VALUE', /orca_table.l: rows came after.*idleTimeout/));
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

  test.each([0, 1])('older rows of part %i, which was idle, are counted', async (idle) => {
    const build = (graph) => rekeyed(graph.source('l', SCHEMA, { from: source('s'), mergeBy: 'time' })).sink('out');
    const job = await start(build, { connectors: inParts(2) });
    const parts = job.feedsOf('l');
    parts[1 - idle].append([row(9)]);
    parts[idle].quiet();
    parts[idle].quiet();
    await job.settle();
    parts[idle].append([row(1), row(2)]);
    await job.settle();
    expect([job.rowsOf('out').length, job.total('rowsBehind')]).toEqual([3, 2]);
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
