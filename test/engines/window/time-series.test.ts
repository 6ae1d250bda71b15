import { defineAggregateFunction, openRuntime } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { drive } from './scripts.js';
import { start, SUMS, TRADES } from './support.js';

const TENS = { ...SUMS, windowSize: 10, step: 10 };
const YEAR = 365 * 86_400_000;

describe('the grid', () => {
  it.each([
    ['SECOND', 6, true, '14:05:43', '14:05:46'],
    ['SECOND', 120, true, '14:05:43', '14:06:00'],
    ['SECOND', 120, false, '14:05:43', '14:07:00'],
    ['SECOND', 7200, true, '15:05:43', '17:00:00'],
    ['MINUTE', 4, true, '14:08', '14:09'],
    ['TIME', 150_000, true, '14:04:00.001', '14:05:30.000'],
    ['TIME', 1000, true, '23:59:59.500', '00:00:00.000'],
    ['NANOTIME', 1000, true, '14:00:00.000001500', '14:00:00.000002000'],
    ['NANOTIME', 3000, true, '14:00:00.001003500', '14:00:00.001006000'],
    ['NANOTIME', 3000, false, '14:00:00.001004500', '14:00:00.001007000'],
    ['DATE', 7, true, '2020-03-04', '2020-03-11'],
    ['MONTH', 5, true, '2021-07', '2021-11'],
  ])('of %s with step %d and roundTime %s puts %s before %s', (type, step, roundTime, first, end) => {
    const engine = drive('timeSeriesEngine', { ...SUMS, windowSize: step, step, roundTime }, { ...TRADES, time: type });
    engine.push([[first, 'A', 1]]);
    expect(engine.end()).toEqual([[end, 'A', 1]]);
  });

  it('reads a date and a time of day as one time, and drops a row that lacks either', () => {
    const options = { ...TENS, timeColumn: ['day', 'at'], keyColumn: undefined };
    const engine = drive('timeSeriesEngine', options, { day: 'DATE', at: 'NANOTIME', qty: 'INT' });
    const lacking = [
      [null, '10:00:00.000000000', 2],
      ['2020-03-05', null, 4],
    ];
    engine.push([['2020-03-04', '23:59:59.999999991', 1], ...lacking]);
    expect(engine.fields[0]).toEqual({ name: 'concatDateTime', type: 'NANOTIMESTAMP' });
    expect(engine.end()).toEqual([['2020-03-05T00:00:00.000000000', 1]]);
    expect(engine.late[0]).toEqual(lacking);
  });
});

describe('late rows', () => {
  it.each([
    ['by their key', {}, [15, 'A', 0], [14, 'A', 1], [15, 'A', 2]],
    ['under acceptedDelay', { acceptedDelay: 5 }, [15, 'A', 0], [9, 'A', 1], [10, 'A', 2]],
    ['under forceTriggerTime', { forceTriggerTime: 5 }, [15, 'B', 0], [9, 'A', 1], [10, 'A', 2]],
    ['outside a subWindow', { forceTriggerTime: 0, subWindow: [5, 10] }, [15, 'B', 0], [1, 'A', 1], [15, 'A', 2]],
    ['when too far ahead', { maxTimeJump: '4ms' }, [15, 'B', 0], [20, 'A', 1], [19, 'A', 2]],
  ])('are routed to a table %s', async (_, options, first, late, accepted) => {
    const engine = await start('timeSeriesEngine', { ...TENS, ...options, metrics: 'max(qty)' });
    const output = await engine.push(first, late, accepted, [23, 'A', 0], [27, 'A', 0]);
    expect(output).toContainEqual([20, 'A', 2]);
    expect(await engine.late()).toEqual([late]);
  });

  it('do not follow a row a year ahead when maxTimeJump diverts it', async () => {
    const engine = await start('timeSeriesEngine', { ...TENS, fill: 0, maxTimeJump: '1H' });
    const next = Array.from({ length: 10 }, (_, i) => [i + 1, 'A', 1]);
    expect(await engine.push([0, 'A', 1], [YEAR, 'A', 1], ...next)).toEqual([[10, 'A', 10]]);
  });
});

describe('a long pause', () => {
  const rows = [0, 1000 * YEAR].map((time) => [time, 'A', 1]);

  it('closes only the windows that hold rows', () => {
    expect(drive('timeSeriesEngine', { ...TENS, windowSize: 30, forceTriggerTime: 0 }, TRADES).push(rows)).toHaveLength(
      3,
    );
  });

  it('is not filled without limit', () => {
    const engine = drive('timeSeriesEngine', { ...TENS, fill: 0 }, TRADES);
    expect(() => engine.push(rows)).toThrow(/more than 10000000 rows.*maxTimeJump/);
  });
});

describe('timeSeriesEngine', () => {
  it('closes windows by the clock with useSystemTime', async () => {
    const engine = await start(
      'timeSeriesEngine',
      { ...TENS, timeColumn: undefined, useSystemTime: true },
      { startTime: 103 },
    );
    await engine.push([null, 'A', 1], [5, 'A', 2]);
    expect(await engine.advance(6)).toEqual([]);
    expect(await engine.advance(1)).toEqual([[110, 'A', 3]]);
    expect(await engine.advance(YEAR)).toEqual([]);
  });

  it('reports a row that has waited for two seconds, and does not repeat it at the close', async () => {
    const engine = await start('timeSeriesEngine', { ...TENS, updateTime: 5 });
    await engine.push([1, 'A', 1]);
    expect(await engine.advance(1999)).toEqual([]);
    expect(await engine.advance(1)).toEqual([[10, 'A', 1]]);
    expect(await engine.push([11, 'A', 1])).toEqual([]);
  });

  it('outputs its last windows when a bounded source ends, with no fill after them', async () => {
    const runtime = await openRuntime();
    const graph = (await runtime.createCatalog('orca')).createStreamGraph('graph');
    const data = [
      { time: 1, sym: 'A', qty: 1 },
      { time: 45, sym: 'B', qty: 2 },
    ];
    const from = {
      name: 'rows',
      bounded: true,
      async *read() {
        yield { data };
      },
    };
    const output = graph
      .source('input', TRADES, { from })
      .timeSeriesEngine({ ...TENS, windowSize: 20, fill: 0 })
      .sink('output');
    await graph.submit();
    await graph.finished();
    const rows = (await output.read()).toRows().map(({ time, sym }) => `${sym}${time.getTime()}`);
    await runtime.close();
    expect(rows).toEqual(['A10', 'A20', 'B50', 'B60']);
  });

  it('keeps a window exact after a huge value has left it', () => {
    const options = { ...TENS, windowSize: 3, step: 1, metrics: 'sum(qty)' };
    const engine = drive('timeSeriesEngine', options, { ...TRADES, qty: 'DOUBLE' });
    const output = engine.push([1e17, 1, 2, 3, 4, 5].map((qty, time) => [time, 'A', qty]));
    expect(output.slice(3).map((row) => row[2])).toEqual([6, 9]);
  });

  it('ranks the rows of a sliding window', () => {
    const engine = drive(
      'timeSeriesEngine',
      { ...TENS, windowSize: 2, step: 1, metrics: 'toArray(rank(qty))' },
      TRADES,
    );
    const output = engine.push([5, 3, 4, 0].map((qty, time) => [time, 'A', qty]));
    expect(output.map((row) => row[2])).toEqual([[0], [1, 0], [0, 1]]);
  });

  it.each([
    ['sum(qty)', -1, 'LONG', [6, -1]],
    ['sum(qty)', 0.5, 'DOUBLE', [6, 0.5]],
    ['max(qty)', 1e10, 'DOUBLE', [6, 1e10]],
    ['max(qty) > 9', -1, 'BOOL', [false, true]],
    ['last(sym)', 0, 'SYMBOL', ['A', '0']],
    ['last(time)', 0, 'TIMESTAMP', [1, 0]],
    ['last(time)', 0.5, 'TIMESTAMP', [1, null]],
    ['toArray(qty)', 0, 'INT[]', [[6], null]],
  ])('fills %s with %d in a %s column', async (formula, fill, type, values) => {
    const engine = await start('timeSeriesEngine', { ...TENS, metrics: { value: formula }, fill });
    expect(engine.schema.value).toBe(type);
    expect((await engine.push([1, 'A', 6], [20, 'A', 1])).map((row) => row[2])).toEqual(values);
  });

  it('fills each metric in its own way, text too', async () => {
    const metrics = { name: 'last(sym)', total: 'sum(qty)', isBig: 'max(qty) > 5', mean: 'avg(qty)' };
    const engine = await start('timeSeriesEngine', { ...TENS, metrics, fill: ['ffill', 'null', 0, 0.5] });
    await engine.push([1, 'A', 6], [11, 'B', 1], [21, 'B', 1]);
    await engine.push([10, 'A', 7]);
    expect((await engine.push([30, 'A', 1])).at(-1)).toEqual([30, 'A', 'A', null, false, 0.5]);
  });
});

describe('keyExpiryInSecond', () => {
  it('outputs the open windows of an idle key, and lets it start afresh', async () => {
    const engine = await start('timeSeriesEngine', { ...TENS, windowSize: 20, fill: 0, keyExpiryInSecond: 1 });
    await engine.push([1, 'A', 1], [1, 'B', 2]);
    await engine.advance(900);
    await engine.push([2, 'B', 4], [0, 'A', 100]);
    expect(await engine.advance(100)).toEqual([
      [10, 'A', 1],
      [20, 'A', 1],
    ]);
    expect(await engine.push([55, 'A', 8], [10, 'B', 0])).toEqual([[10, 'B', 6]]);
  });

  it('does not repeat a window that was reported in full', () => {
    const options = { ...TENS, updateTime: 5, keyExpiryInSecond: 3 };
    const engine = drive('timeSeriesEngine', options, TRADES, { reloads: true });
    engine.push([[1, 'A', 1]]);
    expect(engine.advance(2000)).toHaveLength(1);
    expect(engine.advance(YEAR)).toEqual([]);
    expect(engine.engine.size().keys).toBe(0);
  });

  it('lets the clock close the windows on system time, and then ends the fill', async () => {
    const sizes = { windowSize: 5000, step: 5000 };
    const engine = await start('timeSeriesEngine', {
      ...SUMS,
      ...sizes,
      useSystemTime: true,
      fill: 0,
      keyExpiryInSecond: 1,
    });
    await engine.push([null, 'A', 1]);
    expect(await engine.advance(4000)).toEqual([]);
    await engine.push([null, 'A', 2]);
    expect(await engine.advance(60_000)).toEqual([[5000, 'A', 3]]);
  });
});

describe('warm-up', () => {
  it('builds state and outputs nothing, not even late rows', async () => {
    const engine = await start('timeSeriesEngine', { ...TENS, windowSize: 20 });
    expect(await engine.warmUp([1, 'A', 1], [11, 'A', 2], [3, 'A', 100])).toEqual([]);
    expect(await engine.push([10, 'A', 200], [12, 'A', 4], [20, 'A', 8])).toEqual([[20, 'A', 7]]);
    expect(await engine.late()).toEqual([[10, 'A', 200]]);
  });

  it('changes nothing when it fails', async () => {
    const compute = (values) => {
      if (values.includes(13)) throw new Error('unlucky');
      return values.length;
    };
    const functions = [defineAggregateFunction({ name: 'picky', parameters: ['INT'], returns: 'INT', compute })];
    const engine = await start('timeSeriesEngine', { ...TENS, metrics: 'picky(qty)' }, { functions });
    await engine.push([1, 'A', 1]);
    await expect(engine.warmUp([2, 'A', 13], [10, 'A', 1])).rejects.toThrow('unlucky');
    expect(await engine.push([3, 'A', 1], [10, 'A', 1])).toEqual([[10, 'A', 2]]);
  });
});

describe('a changelog as input', () => {
  const changelogKey = ['sym', 'time'];
  const metrics = ['sum(qty)', 'count(qty)', 'varp(qty)'];

  it("replaces a key's newest row with an update", async () => {
    const engine = await start(
      'timeSeriesEngine',
      { ...TENS, windowSize: 20, metrics, updateTime: 0 },
      { changelogKey },
    );
    expect(await engine.push([1, 'A', 9], [1, 'A', 2])).toEqual([[10, 'A', 2, 1, 0]]);
    expect(await engine.push([2, 'A', 9], [2, 'B', 1], [2, 'A', 7])).toEqual([
      [10, 'A', 9, 2, 6.25],
      [10, 'B', 1, 1, 0],
    ]);
    expect(await engine.push([2, 'A', 2])).toEqual([[10, 'A', 4, 2, 0]]);
    expect(await engine.push([11, 'A', 9], [11, 'A', 5])).toEqual([[20, 'A', 9, 3, 2]]);
  });

  it('leaves a closed window as it was', async () => {
    const engine = await start('timeSeriesEngine', { ...TENS, updateTime: 0 }, { changelogKey: 'sym' });
    expect(await engine.push([1, 'A', 1], [2, 'A', 2], [11, 'A', 4])).toEqual([
      [10, 'A', 2],
      [20, 'A', 4],
    ]);
  });

  it('counts every row without an updateTime of 0', async () => {
    const engine = await start('timeSeriesEngine', TENS, { changelogKey });
    expect(await engine.push([1, 'A', 1], [1, 'A', 2], [10, 'A', 4])).toEqual([[10, 'A', 3]]);
  });
});
