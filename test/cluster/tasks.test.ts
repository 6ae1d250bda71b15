import { setImmediate } from 'node:timers/promises';
import { tableFromIPC } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { orcaError } from '../support/runtime.js';
import { byKey, randomOf, runInOneProcess } from './simulator.js';
import { looked, rekeyed, row, rowsFrom, SCHEMA, start, valuesOf } from './small-jobs.js';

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

test.each([
  ['BOOL', undefined, [true, false]],
  ['CHAR', 'LONG', [-1, 0, 7, 127]],
  ['LONG', 'SHORT', [-32_767, -1, 0, 300]],
  ['STRING', 'SYMBOL', ['', 'a', 'A', '\ud83d', '\ud83e', '\u{1f600}', 'é', 'x'.repeat(500)]],
  ['NANOTIMESTAMP', 'NANOTIMESTAMP', [-1n, 2n ** 60n, 2n ** 60n + 1n]],
  ['DATE', 'DATE', [-1, 0, 20_000]],
  ['FLOAT', undefined, [0, -0, 0.1, Infinity]],
])('keys of %s meet their like, and those of %s under another name', async (type, rightType, values) => {
  const build = (graph) => {
    const l = graph
      .source('l', { ...SCHEMA, Key: type })
      .reactiveStateEngine({ keyColumn: 'a', metrics: ['KEY', 'cumsum(v) as v'] });
    const r = graph.source('r', { ...SCHEMA, other: rightType ?? type });
    const join = { matchingColumn: [['key'], ['OTHER']], metrics: 'v + nullFill(right.v, 0) as v' };
    const joined = rightType ? l.lookupJoinEngine(r, join) : l;
    joined.reactiveStateEngine({ keyColumn: 'kEy', metrics: 'ema(v, 2) as v' }).sink('out');
  };
  const events = ['r', 'l', 'l', 'r', 'l'].map((to, i) => ({
    to,
    rows: rowsFrom(20 * i, 20).map((cells) => ({
      ...cells,
      [to === 'l' ? 'Key' : 'other']: values[cells.time % (values.length + 1)] ?? null,
    })),
  }));
  const job = await start(build, { options: { partitions: 5 } });
  await job.run(events);
  const [ours, theirs] = [job.rowsOf('out'), (await runInOneProcess(build, events)).out];
  expect(ours.map(({ v }) => v).sort()).toEqual(theirs.map(({ v }) => v).sort());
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
