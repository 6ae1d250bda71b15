import { fileURLToPath } from 'node:url';
import { historySource, warmUpOnHistory } from 'orcastream/history';
import { describe, expect, test } from 'vitest';
import { crashImage, gate, open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { barsAfterCut, barsGraph, CUT, HOUR, lines, openTrades, START, trades, TRADES, unbroken } from './support.js';

describe('warmUpOnHistory', () => {
  test('a graph goes on from history with no gap or repeat, and after a crash keeps its first cut', async () => {
    const dir = temporaryDirectory();
    const start = async (orca, to) => {
      const built = barsGraph(orca);
      warmUpOnHistory(built.graph, { from: START, to });
      await built.graph.submit();
      return built;
    };
    const first = await openTrades({ dir });
    const early = await first.orca.createOrcaStreamTable('trades', TRADES);
    await early.append(trades.slice(80, 85));
    await start(first.orca, CUT);
    await first.runtime.idle();

    const { orca } = await open({ dir: crashImage(dir) });
    const { graph, source } = await start(orca, CUT + 10 * HOUR);
    await source.append(trades.slice(85));
    await graph.endInput();
    expect(lines(await orca.table('bars').read())).toEqual(await barsAfterCut());
  });

  test('after a crash in the middle of it, it is done again, and the rows that came meanwhile follow', async () => {
    const dir = temporaryDirectory();
    const start = async (orca, during) => {
      const built = barsGraph(orca);
      built.source.map(() => during(built.source));
      warmUpOnHistory(built.graph, { from: START, to: CUT });
      await built.graph.submit();
      return built.graph;
    };
    let image;
    await start((await openTrades({ dir })).orca, async (source) => {
      if (image) return;
      await source.append(trades.slice(80));
      image = crashImage(dir);
    });
    const { orca } = await open({ dir: image });
    await (await start(orca, () => undefined)).endInput();
    expect(lines(await orca.table('bars').read())).toEqual(await barsAfterCut());
  });

  test('shared variables and parallel copies are warmed, and sinks hear only of live rows', async () => {
    const { orca, runtime } = await openTrades();
    const graph = orca.createStreamGraph('g');
    const seen = graph.sharedDict('seen', 'SYMBOL', 'INT');
    const source = graph.source('trades', TRADES);
    const heard = [];
    source.udfEngine((batch) => void seen.set('rows', (seen.get('rows') ?? 0) + batch.length));
    source
      .parallelize('sym', 2)
      .reactiveStateEngine({ keyColumn: 'sym', metrics: { n: 'cumcount(qty)' } })
      .sync()
      .sink((batch) => void heard.push(...lines(batch)));
    warmUpOnHistory(graph, { from: START, to: trades[100].time });
    await graph.submit();
    await source.append(trades.slice(98, 102));
    await runtime.idle();
    expect([seen.get('rows'), heard]).toEqual([102, ['A 51', 'B 51']]);
    expect(() => warmUpOnHistory(graph, { from: 0, to: 1 })).toThrow(/submitted/);
  });

  test.each([
    ['INVALID_STATE', /dropped/, ({ graph }) => graph.drop()],
    ['CLOSED', /runtime is closed/, ({ runtime }) => runtime.close()],
  ])('it is given up with %s, without waiting for the graph', async (code, message, end) => {
    const { orca, runtime } = await openTrades({ dir: temporaryDirectory() });
    const { graph, source } = barsGraph(orca);
    const reached = gate();
    source.map(() => new Promise(() => reached.open()));
    warmUpOnHistory(graph, { from: START, to: CUT });
    const outcome = graph.submit().catch((error) => error);
    await reached.opened;
    await end({ graph, runtime });
    expect(await outcome).toEqual(orcaError(code, message));
  });

  test('a checkpoint of format 1 gives its state and its cut', async () => {
    const { orca } = await open({ dir: crashImage(fileURLToPath(new URL('../fixtures/warm-up-1', import.meta.url))) });
    const { graph, source } = barsGraph(orca);
    await graph.submit();
    await source.append(trades);
    await graph.endInput();
    expect(lines(await orca.table('bars').read())).toEqual(await barsAfterCut());
  });

  test('a warm-up that fails refuses the submit, which can be tried again', async () => {
    const { orca } = await openTrades();
    const { graph } = barsGraph(orca);
    warmUpOnHistory(graph, { from: START, to: CUT, inputs: { trades: 'missing' } });
    await expect(graph.submit()).rejects.toThrow(/warm-up of graph "bars".*missing/);
    warmUpOnHistory(graph, { from: START, to: CUT });
    await graph.submit();
    expect(graph.status).toBe('running');
  });
});

describe('historySource', () => {
  const live = {
    name: 'feed',
    bounded: true,
    guarantee: 'exactly-once',
    async *read({ position = 60 }) {
      for (let row = position; row < trades.length; row += 50)
        yield { data: trades.slice(row, row + 50), position: row + 50 };
    },
  } as const;

  test('history and then a live source give the results of one stream', async () => {
    const { orca, history } = await openTrades();
    const { graph } = barsGraph(orca, {}, { from: historySource(history, { to: CUT, live }) });
    await graph.submit();
    await graph.finished();
    expect(lines(await orca.table('bars').read())).toEqual(await unbroken());
  });

  test('a table without the time of the handover is refused before any row is read', async () => {
    const { orca, history } = await openTrades();
    const graph = orca.createStreamGraph('g');
    const source = graph.source('sizes', { qty: 'INT' }, { from: historySource(history, { to: CUT, live }) });
    source.sink('copy');
    await expect(graph.submit().then(() => graph.finished())).rejects.toThrow(/live rows must have the time.*"time"/);
    expect(await source.read()).toHaveLength(0);
  });

  test('it goes on exactly from each of its positions', async () => {
    const { history } = await openTrades();
    // Rows of one time, in several files, come in several chunks.
    for (const qty of [1, 2, 3]) await history.append([{ time: '2024-02-01', sym: 'A', qty }]);
    const source = historySource(history, { to: CUT, live });
    const read = async (position) => {
      const chunks = [];
      const context = { schema: Object.entries(TRADES), position, signal: new AbortController().signal };
      for await (const { data, position } of source.read(context))
        chunks.push({ rows: data.toJSON?.() ?? [], position });
      return chunks;
    };
    const rowsOf = (chunks) => chunks.flatMap(({ rows }) => rows);
    const all = await read(undefined);
    expect(rowsOf(all)).toHaveLength(trades.length + 3);
    for (const [i, { position }] of all.entries())
      expect(rowsOf(await read(position))).toEqual(rowsOf(all.slice(i + 1)));
  });
});
