import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { Batch, openRuntime } from 'orcastream';
import { fileSource } from 'orcastream/files';
import { ManualClock } from 'orcastream/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { driveEngine } from '../../support/engine-driver.js';
import { kindOf } from './scripts.js';

const LEFT = { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' };
const RIGHT = { time: 'TIMESTAMP', sym: 'SYMBOL', v: 'INT' };
const timeColumn = 'time';
const range = (length) => Array.from({ length }, (_, i) => i);

async function start(name, options) {
  const clock = new ManualClock(0);
  const runtime = await openRuntime({ clock });
  onTestFinished(() => runtime.close());
  const graph = (await runtime.createCatalog('orca')).createStreamGraph('g');
  const [left, right] = [graph.source('trades', LEFT), graph.source('quotes', RIGHT)];
  const joined = left[`${name}JoinEngine`](right, { matchingColumn: 'sym', metrics: ['n', 'v'], ...options });
  const tables = [joined.sink('out'), joined.lateRows().sink('lateLeft'), joined.lateRows('right').sink('lateRight')];
  await graph.submit();
  const [output, lateLeft, lateRight] = tables.map((table) => async (...names) => {
    await runtime.idle();
    return (await table.read()).toRows().map((row) => names.map((column) => row[column]));
  });
  return { clock, left, right, output, lateLeft, lateRight };
}

const drive = (name, options, sources = { trades: LEFT, quotes: RIGHT }) =>
  driveEngine(kindOf(name), { matchingColumn: 'sym', metrics: ['n', 'v'], ...options }, sources);
const withoutLeading = (rows) => rows.map((row) => row.slice(2));

describe('in a graph', () => {
  test('the rows that still wait are emitted when both files have ended', async () => {
    const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
    const runtime = await openRuntime();
    onTestFinished(() => runtime.close().then(() => rmSync(dir, { recursive: true })));
    const graph = (await runtime.createCatalog('orca')).createStreamGraph('g');
    const read = (name, lines) => {
      writeFileSync(join(dir, `${name}.csv`), ['time,sym,n', ...lines].join('\n'));
      return graph.source(name, { ...LEFT, time: 'SECOND' }, { from: fileSource(join(dir, `${name}.csv`)) });
    };
    const trades = read('trades', ['00:00:02,A,1', '00:00:03,B,2', '00:00:09,A,3']);
    const quotes = read('quotes', ['00:00:01,A,10', '00:00:05,A,20']);
    const out = trades
      .asofJoinEngine(quotes, { matchingColumn: 'sym', timeColumn, metrics: ['n', 'right.n'] })
      .sink('out');
    await graph.submit();
    await graph.finished();
    expect((await out.read()).toRows().map((row) => [row.n, row.quotes_n])).toEqual([
      [1, 10],
      [2, null],
      [3, 20],
    ]);
  });

  test('delayedTime releases a left row by the clock, after twice its length', async () => {
    const { clock, left, right, output } = await start('asof', { timeColumn, delayedTime: '5s' });
    await right.append([{ time: 1, sym: 'A', v: 7 }]);
    await left.append([{ time: 2, sym: 'A', n: 1 }]);
    await clock.advance(9999);
    expect(await output('n', 'v')).toEqual([]);
    await clock.advance(1);
    expect(await output('n', 'v')).toEqual([[1, 7]]);
  });

  test('with useSystemTime, a window is emitted when the clock reaches its end', async () => {
    const { clock, left, right, output } = await start('window', {
      useSystemTime: true,
      window: ['-1s', '2s'],
      metrics: 'toArray(v) as vs',
    });
    for (const v of range(5)) {
      if (v === 2) await left.append([{ sym: 'A', n: 1 }]);
      await right.append([{ sym: 'A', v }]);
      expect(await output('time', 'vs')).toEqual(v < 4 ? [] : [[new Date(2000), [1, 2, 3]]]);
      await clock.advance(1000);
    }
  });

  test('a row a year ahead is diverted by maxTimeJump, and the next rows count', async () => {
    const { left, right, output, lateLeft, lateRight } = await start('asof', { timeColumn, maxTimeJump: '1H' });
    await right.append([0, 31_536_000_000, 5, 4, 20].map((time, v) => ({ time, sym: 'A', v })));
    await left.append([1, null, 6].map((time, n) => ({ time, sym: 'A', n })));
    expect(await output('n', 'v')).toEqual([
      [0, 0],
      [2, 2],
    ]);
    expect([await lateLeft('n'), await lateRight('v')]).toEqual([[[1]], [[1], [3]]]);
  });

  test('a left row that expires in a left semi join is reported whole, and pairs with nothing later', async () => {
    const { clock, left, right, output, lateLeft } = await start('leftSemi', { keyExpiryInSecond: 60, metrics: 'v' });
    await left.append(['A', 'B', 'A'].map((sym, n) => ({ time: n, sym, n })));
    await clock.advance(60_000);
    await right.append([{ sym: 'A', v: 1 }]);
    expect(await lateLeft('time', 'sym', 'n')).toEqual(['A', 'B', 'A'].map((sym, n) => [new Date(n), sym, n]));
    expect(await output('v')).toEqual([]);
  });

  test('a left row that expires in an asof join is emitted with the right rows so far', async () => {
    const { clock, left, right, output, lateLeft } = await start('asof', { timeColumn, keyExpiryInSecond: 60 });
    await right.append([{ time: 1, sym: 'A', v: 7 }]);
    await left.append([{ time: 2, sym: 'A', n: 1 }]);
    await clock.advance(60_000);
    expect([await output('n', 'v'), await lateLeft('n')]).toEqual([[[1, 7]], []]);
  });
});

describe('values', () => {
  test('an unmatched right key that the left type cannot hold is null, and matches no other', () => {
    const sources = { a: { sym: 'SHORT', n: 'INT' }, b: { sym: 'LONG', v: 'INT' } };
    const engine = drive('snapshot', { isInnerJoin: false, metrics: ['n', 'right.sym'] }, sources);
    engine.push([[1, 10]]);
    const rows = engine.push(
      [
        [65_537, 0],
        [1, 0],
        [2, 0],
      ],
      1,
    );
    expect(rows.map(([key, , , n, own]) => [key, n, own])).toEqual([
      [null, null, 65_537],
      [1, 10, 1],
      [2, null, 2],
    ]);
  });

  test('a span may be a bigint', () => {
    const engine = drive('window', { timeColumn, window: [-1n, 0n], maxDelayedTime: 5n, metrics: 'sum(v)' });
    engine.push(
      [1, 2, 3].map((time) => [time, 'A', time]),
      1,
    );
    engine.push([[3, 'A', 0]]);
    expect(engine.push([[8, 'B', 0]], 1)).toEqual([]);
    expect(engine.push([[9, 'B', 0]], 1).map((row) => row.slice(1))).toEqual([['A', 5]]);
  });

  test('nullFill replaces the nulls of results, and leaves arrays alone', () => {
    const metrics = ['n + sum(v)', 'last(right.sym)', 'toArray(v)', 'avg(v)', 'n'];
    const engine = drive('nearest', {
      timeColumn,
      kNearest: 1,
      metrics,
      nullFill: [0, 'none', -1, '?', [9], 0.5, null],
    });
    engine.push([[0, 'A', null]], 1);
    engine.push([
      [1, 'A', 5],
      [1, null, null],
    ]);
    expect(engine.end().map((row) => row.slice(1))).toEqual([
      ['A', -1, 'A', [null], 0.5, 5],
      ['none', -1, '?', [], 0.5, null],
    ]);
  });

  test('a window can be ranked inside an aggregate, and a metric can be a constant vector', () => {
    const engine = drive('window', { timeColumn, window: [-9, 0], metrics: ['toArray(rank(v))', '[1, 2]'] });
    engine.push(
      [30, 10, 20].map((v, time) => [time, 'A', v]),
      1,
    );
    engine.push([
      [5, 'A', 0],
      [5, 'B', 0],
    ]);
    expect(withoutLeading(engine.end())).toEqual([
      [
        [2, 0, 1],
        [1, 2],
      ],
      [[], [1, 2]],
    ]);
  });

  test('a lookup passes left columns on without a copy, and gives right text one shared dictionary', () => {
    const driven = drive('lookup', { metrics: ['n', 'right.sym'] });
    driven.push([[0, 'A', 1]], 1);
    const batch = Batch.fromRows(LEFT, [
      { sym: 'A', n: 1 },
      { sym: 'B', n: 2 },
    ]);
    const [first, second] = [0, 1].map(() => driven.engine.push(batch, 0, 0));
    expect(first.column('n')).toBe(batch.column('n'));
    expect(first.columns[2].dictionary).toBe(second.columns[2].dictionary);
  });
});

describe('at size', () => {
  const MANY = 20_000;
  const batchOf = (schema, times, keys, values) => {
    const name = Object.keys(schema)[2];
    return Batch.fromColumns(schema, { time: times, sym: keys, [name]: values });
  };

  test('many keys come out in the order of their oldest rows', () => {
    const engine = drive('leftSemi', {});
    const keyOf = (n) => `k${(n * 7) % 500}`;
    engine.push(range(1000).map((n) => [0, keyOf(n), n]));
    const rows = engine.push(
      range(500).map((v) => [0, `k${v}`, v]),
      1,
    );
    expect(rows.map(([, n]) => n)).toEqual(range(500).flatMap((n) => [n, n + 500]));
  });

  test('windows that overlap in more pairs than are computed at once', () => {
    const engine = drive('window', { timeColumn, window: [-999, 0], metrics: ['count(v)', 'sum(v)'] });
    engine.push(
      range(1200).map((time) => [time, 'A', time]),
      1,
    );
    const rows = engine.push(range(150).map((i) => [1000 + i, 'A', 0]));
    expect(withoutLeading(rows)).toEqual(range(150).map((i) => [1000, 500_500 + 1000 * i]));
  });

  test('rows that still wait, and their windows, survive the shrinking of both stores', () => {
    const driven = drive('nearest', {
      timeColumn,
      kNearest: 2,
      maxDelayedTime: '1d',
      metrics: ['n', 'first(v)', 'last(v)'],
    });
    const times = range(MANY);
    const keys = times.map(() => 'A');
    driven.engine.push(batchOf(RIGHT, times, keys, times), 1, 0);
    driven.push(
      [
        [5, 'B', -1],
        [6, 'B', -2],
      ],
      1,
    );
    const before = driven.engine.size().stateBytes;
    driven.engine.push(batchOf(LEFT, times, keys, times), 0, 0);
    expect(driven.engine.size().stateBytes).toBeLessThan(before / 20);
    driven.push([[7, 'B', 0]]);
    expect(withoutLeading(driven.end())).toEqual([
      [MANY - 1, MANY - 2, MANY - 1],
      [0, -1, -2],
    ]);
  });

  test.each([
    ['snapshot', {}],
    ['lookup', {}],
    ['leftSemi', {}],
    ['equal', { timeColumn }],
    ['asof', { timeColumn, delayedTime: '1H' }],
    ['window', { timeColumn, window: [0, 0] }],
    ['nearest', { timeColumn, kNearest: 2 }],
  ])('the state of the %s join returns to its first size when one-off keys expire', (name, options) => {
    const driven = drive(name, { ...options, keyExpiryInSecond: 1 });
    for (const [port, schema] of [LEFT, RIGHT].entries()) {
      const keys = range(MANY).map((i) => `${port} ${i}`);
      driven.engine.push(
        batchOf(
          schema,
          keys.map(() => 0),
          keys,
          range(MANY),
        ),
        port,
        0,
      );
    }
    expect(driven.engine.size().keys).toBe(name === 'lookup' ? MANY : 2 * MANY);
    expect(driven.engine.size().stateBytes).toBeGreaterThan(1_000_000);
    driven.engine.tick(1000);
    expect(driven.engine.size().keys).toBe(0);
    expect(driven.engine.deadline()).toBeUndefined();
    expect(driven.engine.size().stateBytes).toBeLessThan(5000);
    expect(serialize(driven.engine.save()).length).toBeLessThan(2000);
  });

  test.each([
    ['equal', { timeColumn, garbageSize: 10 }],
    ['asof', { timeColumn }],
    ['asof', { useSystemTime: true }],
    ['window', { timeColumn, window: [-3, 3] }],
    ['window', { timeColumn, window: [0, 0] }],
    ['nearest', { timeColumn, kNearest: 3 }],
  ])('the state of the %s join with %j stays flat on an endless stream', (name, options) => {
    const { engine } = drive(name, options);
    const sizes = range(40).map((round) => {
      const times = range(50).map((i) => 50 * round + i);
      const keys = times.map((time) => 'AB'[time % 2]);
      [LEFT, RIGHT].forEach((schema, port) => engine.push(batchOf(schema, times, keys, times), port, round));
      return engine.size().stateBytes;
    });
    expect(sizes[39]).toBe(sizes[4]);
  });

  test('with sortByTime, a key that holds no rows is forgotten', () => {
    const driven = drive('window', { timeColumn, sortByTime: true, window: [-1, 0] });
    driven.push(range(100).map((time) => [time, `k${time}`, 0]));
    expect(driven.push([[90, 'other', 0]], 1)).toHaveLength(90);
    expect(driven.engine.size().keys).toBe(10);
  });
});
