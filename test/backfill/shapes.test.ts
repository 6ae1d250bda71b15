import { backfill } from 'orcastream/history';
import { ols } from 'orcastream/ml';
import { describe, expect, test } from 'vitest';
import { open } from '../support/runtime.js';
import { days, HOUR, lines, stored, trades, TRADES } from './support.js';

/** From the evening of one day to the morning of the next. */
const inputs = { trades: trades.slice(54, 90) };
const BARS = { timeColumn: 'time', keyColumn: 'sym', metrics: { qty: 'sum(qty)' } };
const bars = (stream, step, options = {}) => stream.timeSeriesEngine({ ...BARS, windowSize: step, step, ...options });
const LOOKUP = { matchingColumn: 'sym', metrics: { time: 'left.time', known: 'right.qty' } };
const later = (stream) => stream.map(async (batch) => batch);

/** `chain` is given the trades, and ends in `out` or gives the stream for it. Live, each comes by itself and on time. */
async function runLive(chain) {
  const { orca, runtime, clock } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('trades', TRADES);
  chain(source, graph)?.sink('out');
  await clock.advance(inputs.trades[0].time);
  await graph.submit();
  for (const trade of inputs.trades) {
    await clock.advance(trade.time - clock.now());
    await source.append([trade]);
    await runtime.idle();
  }
  await graph.endInput();
  const live = lines(await orca.table('out').read());
  expect(live.length).toBeGreaterThan(10);
  return { orca, live };
}

describe('one range gives what was given live', () => {
  test.each([
    ['a stream joined with its own bars', (source) => source.lookupJoinEngine(bars(source, HOUR), LOOKUP)],
    [
      'two branches that meet in a buffer',
      (source, graph) => {
        for (const sym of 'AB') source.map((batch) => batch.toRows().filter((row) => row.sym === sym)).buffer('both');
        return graph.sourceByName('both').reactiveStateEngine({ metrics: ['time', 'cumsum(qty) as total'] });
      },
    ],
    [
      'an engine after parallel copies',
      (source) =>
        source
          .parallelize('qty', 3)
          .map((batch) => batch)
          .sync()
          .reactiveStateEngine({ metrics: ['time', 'cumsum(qty) as total'] }),
    ],
    [
      'a variable that one function writes and another reads',
      (source, graph) => {
        const latest = graph.sharedDict('latest', 'SYMBOL', 'INT');
        source.udfEngine((batch) => batch.toRows().forEach(({ sym, qty }) => latest.set(sym, qty)));
        return source.udfEngine((batch) => batch.toRows().map((row) => ({ ...row, qty: latest.get(row.sym) })));
      },
    ],
    [
      'the clock behind an async function and a buffer',
      (source) => bars(later(source).buffer('waiting'), HOUR, { useSystemTime: true, timeColumn: undefined }),
    ],
    [
      'a join with a buffer behind an async function',
      (source) => source.lookupJoinEngine(later(source).buffer('waiting'), LOOKUP),
    ],
    [
      'a model',
      (source) =>
        source.predict(
          ols(
            [1, 2, 3].map((qty) => ({ qty, y: 2 * qty })),
            'y',
            ['qty'],
          ),
        ),
    ],
    [
      'a buffer of the latest rows',
      (source) =>
        source
          .latestKeyedBuffer('latest', { keyColumn: 'sym', timeColumn: 'time' })
          .reactiveStateEngine({ metrics: ['time', 'cumsum(qty) as total'] }),
    ],
  ])('%s', async (_, chain) => {
    const { orca, live } = await runLive(chain);
    await backfill(orca, 'g', { ...days(1, 3), inputs, createTables: true, outputs: { out: 'out' } });
    expect(await stored(orca, 'out')).toEqual(live);
  });
});

describe('day by day gives what was given live', () => {
  test.each([
    [
      'a changelog of bars',
      (source) => void bars(source, HOUR, { updateTime: 0 }).changelogSink('out', { keyColumn: ['time', 'sym'] }),
      {},
    ],
    [
      'a stream joined with its bars',
      (source) => source.lookupJoinEngine(bars(source, HOUR), LOOKUP),
      { warmup: '3H' },
    ],
    ['bars of bars', (source) => bars(bars(source, HOUR / 2), HOUR), {}],
    ['bars of bars, through a buffer', (source) => bars(bars(source, HOUR / 2).buffer('halves'), HOUR), {}],
    [
      'a warm-up that is shorter than a window',
      (source) => bars(source, HOUR, { windowSize: 3 * HOUR }),
      { warmup: '1m' },
    ],
    [
      'a look-ahead that is shorter than a window',
      (source) => bars(source, HOUR, { windowSize: 3 * HOUR, useWindowStartTime: true }),
      { lookAhead: '1m' },
    ],
  ])('%s', async (_, chain, options) => {
    const { orca, live } = await runLive(chain);
    for (const day of [2, 1]) {
      await backfill(orca, 'g', { ...options, ...days(day), inputs, createTables: true });
    }
    expect(await stored(orca, 'out')).toEqual(live);
  });
});
