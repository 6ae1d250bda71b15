import { backfill, createPartitionedTable, existsTable, historySink, loadTable } from 'orcastream/history';
import { ManualClock } from 'orcastream/testing';
import { describe, expect, test, vi } from 'vitest';
import { gate, open, orcaError, QUICK_CALLS, temporaryDirectory } from '../support/runtime.js';
import { storedFiles } from '../history/support.js';
import { barsGraph, days, HOUR, lines, openTrades, START, stored, trades, TRADES } from './support.js';

const BARS = { time: 'TIMESTAMP', sym: 'SYMBOL', volume: 'LONG' } as const;
const refused = (code, text) => ({ code, message: expect.stringMatching(text) });

describe('ranges', () => {
  test.each([
    ['windows labelled by their end', {}],
    ['windows labelled by their start', { useWindowStartTime: true }],
    ['windows that overlap', { windowSize: 3 * HOUR }],
    ['overlapping windows labelled by their start', { windowSize: 3 * HOUR, useWindowStartTime: true }],
    ['windows closed on the right', { closed: 'right' }],
  ])('%s: ranges in any order, and again, add up to the live result', async (_, options) => {
    const { orca } = await openTrades();
    const { graph, source } = barsGraph(orca, options);
    await graph.submit();
    await source.append(trades);
    await graph.endInput();
    const live = lines(await orca.table('bars').read());
    const cuts = ['2024-02-29', '2024-03-02', '2024-03-02T10:30:00', '2024-03-05'];
    const run = (i) => backfill(orca, 'bars', { from: cuts[i], to: cuts[i + 1], createTables: true });
    for (const i of [1, 2, 0]) await run(i);
    expect(await stored(orca, 'bars')).toEqual(live);
    const before = (await loadTable(orca, 'bars').read()).toJSON();
    await run(1);
    expect((await loadTable(orca, 'bars').read()).toJSON()).toEqual(before);
    expect(lines(await orca.table('bars').read())).toEqual(live);
  });

  test('a day is read alone, and owns the window that ends at its midnight', async () => {
    const { orca, history } = await openTrades();
    const bars = await createPartitionedTable(orca, 'bars', BARS, {
      partitionBy: { column: 'time', type: 'VALUE', unit: 'year' },
      sortColumns: ['sym', 'time'],
    });
    const old = [
      '2024-03-02T00:00:00',
      '2024-03-02T00:00:00.001',
      '2024-03-03T00:00:00',
      '2024-03-03T00:00:00.001',
      null,
    ];
    await bars.append(old.map((time, volume) => ({ time, sym: 'old', volume })));
    const { graph } = barsGraph(orca);
    expect(await backfill(orca, graph, days(2))).toEqual({
      graph: 'orca.orca_graph.bars',
      from: '2024-03-02T00:00:00.000Z',
      to: '2024-03-03T00:00:00.000Z',
      rowsRead: 72,
      outputs: [{ table: 'orca.orca_history.bars', rows: 48, rowsOutside: 0 }],
    });
    await history.dropPartition({ time: '2024-03-02' });
    await backfill(orca, graph, days(2));
    expect(
      (await bars.read())
        .toJSON()
        .map(({ volume }) => volume)
        .sort(),
    ).toEqual([0, 3, 4]);
    expect(storedFiles(bars)).toHaveLength(2);
    expect(orca.getOrcaStreamTableMeta()).toEqual([]);
  });

  test('a warm-up builds state and gives no rows', async () => {
    const { orca } = await openTrades();
    const graph = orca.createStreamGraph('g');
    const metrics = { time: 'time', seen: 'cumcount(qty)' };
    graph.source('trades', TRADES).reactiveStateEngine({ keyColumn: 'sym', metrics }).sink('seen');
    const report = await backfill(orca, graph, { ...days(2), warmup: '2H', createTables: true });
    expect(report.outputs).toMatchObject([{ rows: 72, rowsOutside: 6 }]);
    expect((await loadTable(orca, 'seen').read()).toJSON()[0]).toMatchObject({ sym: 'A', seen: 4 });
  });

  test('rows that are appended to a cut partition during the run are kept', async () => {
    const { orca } = await openTrades();
    const bars = await createPartitionedTable(orca, 'bars', BARS, { partitionBy: 'time' });
    const graph = orca.createStreamGraph('g');
    const late = { time: '2024-03-01T23:00:00', sym: 'live', volume: 1 };
    graph
      .source('trades', TRADES)
      .map(async () => (await bars.append([late]), []), { schema: BARS })
      .to(historySink(bars));
    await backfill(orca, graph, { from: START, to: START + 1 });
    expect((await bars.read()).toJSON()).toMatchObject([{ sym: 'live' }]);
  });
});

describe('the simulated clock', () => {
  test('engines that go by the clock give what they gave live', async () => {
    const clock = new ManualClock(START);
    const { orca } = await openTrades({ clock });
    const graph = orca.createStreamGraph('g');
    const source = graph.source('trades', TRADES);
    const metrics = { volume: 'sum(qty)' };
    source.timeSeriesEngine({ useSystemTime: true, windowSize: HOUR, step: HOUR, metrics }).sink('hours');
    source
      .crossSectionalEngine({ keyColumn: 'sym', triggeringPattern: 'interval', triggeringInterval: 1_700_000, metrics })
      .sink('cross');
    source.udfEngine((_, { now }) => [{ time: now }], { schema: { time: 'TIMESTAMP' } }).sink('arrivals');
    await graph.submit();
    for (const trade of trades.slice(0, 12)) {
      await clock.advanceTo(trade.time);
      await source.append([trade]);
    }
    await clock.advanceTo(START + 4 * HOUR);
    await graph.endInput();
    await backfill(orca, 'g', { from: START, to: START + 4 * HOUR, createTables: true });
    for (const name of ['hours', 'cross', 'arrivals']) {
      const live = lines(await orca.table(name).read()).filter((line) => name === 'hours' || line < '2024-03-01T04');
      expect(live.length).toBeGreaterThan(3);
      expect(await stored(orca, name), name).toEqual(live);
    }
  });

  test.each([
    [{}, 1],
    [{ useSystemTime: false }, 1],
    [{ keyExpiryInSecond: 60 }, 72],
  ])('a day with windows of %j takes %i appends', async (options, appends) => {
    const { orca } = await openTrades();
    const { graph, source } = barsGraph(orca, options);
    const seen = vi.fn();
    source.map(seen);
    await backfill(orca, graph, { ...days(1), createTables: true });
    expect(seen).toHaveBeenCalledTimes(appends);
  });

  test('inputs are merged by time, after those without one, and parallel copies run too', async () => {
    const { orca } = await openTrades();
    const QUOTES = { time: 'TIMESTAMP', sym: 'SYMBOL', bid: 'INT' } as const;
    const quotes = await createPartitionedTable(orca, 'old_quotes', QUOTES, { partitionBy: 'sym' });
    await quotes.append([2, 0].map((bid) => ({ time: START + bid * HOUR, sym: 'A', bid })));
    const graph = orca.createStreamGraph('g');
    const quoted = graph.source('quotes', QUOTES).parallelize('sym', 2);
    graph
      .source('trades', TRADES)
      .lookupJoinEngine(graph.source('names', { sym: 'SYMBOL', name: 'STRING' }), {
        matchingColumn: 'sym',
        metrics: ['time', 'name'],
      })
      .parallelize('sym', 2)
      .lookupJoinEngine(quoted, { matchingColumn: 'sym', metrics: { at: 'trades.time', name: 'name', bid: 'bid' } })
      .sync()
      .sink('out');
    const inputs = { quotes, names: [{ sym: 'A', name: 'Acme' }] };
    await backfill(orca, graph, {
      from: START,
      to: START + 3 * HOUR,
      inputs,
      outputs: { out: 'joined' },
      createTables: true,
    });
    const rows = (await loadTable(orca, 'joined').read()).toJSON().filter(({ sym }) => sym === 'A');
    expect(rows.map(({ name, bid }) => `${name} ${bid}`)).toEqual(['Acme 0', 'Acme 0', 'Acme 0', 'Acme 2', 'Acme 2']);
  });
});

describe('the live graph', () => {
  test('its connectors, callbacks, timers, tables and shared variables are left alone', async () => {
    const { orca, runtime, history } = await openTrades({ clock: new ManualClock() });
    const fired = vi.fn();
    const graph = orca.createStreamGraph('g');
    const totals = graph.sharedDict('totals', 'SYMBOL', 'INT');
    const source = graph.source('trades', TRADES);
    source.to(historySink(history));
    source.sink(fired);
    source.timerEngine(1000, fired);
    source
      .ruleEngine({ ruleSets: [{ key: null, rules: ['qty > 0'] }], outputColumns: ['time'], callback: fired })
      .sink('rules');
    const count = async (batch) => {
      await Promise.resolve();
      totals.set('rows', (totals.get('rows') ?? 0) + batch.length);
      return [{ time: batch.toRows()[0].time, rows: totals.get('rows') }];
    };
    source.udfEngine(count, { schema: { time: 'TIMESTAMP', rows: 'INT' } }).sink('counts');
    await graph.submit();
    await source.append([{ time: '2024-03-09', sym: 'A', qty: 1 }]);
    await runtime.idle();
    fired.mockClear();
    const report = await backfill(orca, 'g', {
      ...days(1),
      outputs: { counts: 'counts' },
      createTables: true,
      batching: 'instant',
    });
    expect(report.outputs).toMatchObject([{ rows: 72 }]);
    expect((await loadTable(orca, 'counts').read()).toJSON().at(-1).rows).toBe(72);
    expect([totals.get('rows'), fired.mock.calls, history.describe().rows]).toEqual([1, [], 217]);
    expect((await orca.table('counts').read()).length).toBe(1);
  });
});

describe('a run that does not finish', () => {
  test.each(['fails', 'is cancelled'])('one that %s changes nothing', async (outcome) => {
    const { orca } = await openTrades();
    const copy = await createPartitionedTable(orca, 'copy', TRADES, { partitionBy: 'time' });
    await copy.append([trades[5]]);
    const controller = new AbortController();
    const graph = orca.createStreamGraph('g');
    const stream = graph.source('trades', TRADES).map((batch) => {
      if (batch.toJSON()[0].time < '2024-03-03') return batch;
      if (outcome === 'fails') throw new Error('no luck');
      return (controller.abort(), batch);
    });
    stream.sink('copy');
    stream.sink('fresh');
    await expect(
      backfill(orca, graph, { ...days(1, 4), createTables: true, signal: controller.signal }),
    ).rejects.toMatchObject(
      outcome === 'fails'
        ? refused('GRAPH_FAILED', /backfill of graph "g".*map.*no luck/)
        : refused('CANCELLED', /changed nothing/),
    );
    expect([copy.describe().rows, storedFiles(copy).length, existsTable(orca, 'fresh')]).toEqual([1, 1, false]);
  });

  test('one that is cancelled leaves the table that it created to another run', async () => {
    const { orca } = await openTrades();
    const run = (day, signal?) => backfill(orca, barsGraph(orca).graph, { ...days(day), createTables: true, signal });
    const controller = new AbortController();
    const runs = [run(1, controller.signal), run(2)];
    controller.abort();
    expect(await Promise.allSettled(runs)).toMatchObject([
      { reason: { code: 'CANCELLED' } },
      { value: { outputs: [{ rows: 48 }] } },
    ]);
  });

  test('one whose runtime closes says so and leaves no table, even if a function hangs', async () => {
    const dir = temporaryDirectory();
    const { orca, runtime } = await openTrades({ dir });
    const { graph, source } = barsGraph(orca);
    const reached = gate();
    source.map(() => new Promise(() => reached.open()));
    const outcome = backfill(orca, graph, { ...days(1), createTables: true }).catch((error) => error);
    await reached.opened;
    await runtime.close();
    expect(await outcome).toEqual(orcaError('CLOSED', /backfill of graph "bars"/));
    expect(existsTable((await open({ dir })).orca, 'bars')).toBe(false);
  });

  test('one that has begun to commit does so in every table, though its runtime closes', async () => {
    const dir = temporaryDirectory();
    let closed;
    const link = (from, to) => {
      if (from.includes('history-bars')) closed ??= runtime.close();
      QUICK_CALLS.link(from, to);
    };
    const { orca, runtime } = await openTrades({ dir, systemCalls: { ...QUICK_CALLS, link } });
    const { graph, source } = barsGraph(orca);
    source.map((batch) => batch).sink('copy');
    await backfill(orca, graph, { ...days(1), createTables: true });
    await closed;
    expect(await stored((await open({ dir })).orca, 'copy')).toHaveLength(72);
  });

  test('wrong options are refused with their cause', async () => {
    const { orca } = await openTrades();
    await createPartitionedTable(orca, 'thin', { time: 'TIMESTAMP' }, { partitionBy: 'time' });
    await createPartitionedTable(orca, 'daily', { ...BARS, time: 'DATE' }, { partitionBy: 'time' });
    const { graph } = barsGraph(orca);
    for (const [options, code, text] of [
      [{}, 'INVALID_OPTION', /createTables/],
      [{ to: undefined }, 'INVALID_OPTION', /option to/],
      [{ to: '2024-03-01' }, 'INVALID_OPTION', /must be later/],
      [{ from: 'yesterday' }, 'INVALID_VALUE', /from/],
      [{ warmup: '1M', createTables: true }, 'INVALID_OPTION', /warmup is "1M"/],
      [{ inputs: { trade: 'thin' } }, 'NOT_FOUND', /"trades"/],
      [{ inputs: { trades: 'thin' } }, 'UNKNOWN_COLUMN', /input "trades".*sym/],
      [{ outputs: { bars: 'nowhere' } }, 'NOT_FOUND', /nowhere.*createTables/],
      [{ outputs: { bars: 'thin' } }, 'UNKNOWN_COLUMN', /output "bars".*sym/],
      [{ outputs: { bars: 'trades' } }, 'INVALID_OPTION', /an input too/],
      [{ outputs: { bars: 'daily' }, to: '2024-03-01T12:00:00' }, 'INVALID_OPTION', /whole values/],
    ] as const) {
      await expect(backfill(orca, graph, { ...days(1), ...options })).rejects.toMatchObject(refused(code, text));
    }
  });
});
