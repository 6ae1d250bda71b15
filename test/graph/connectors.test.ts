import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { crashImage, gate, hasSettled, numbers, open, orcaError, QUICK_CALLS } from '../support/runtime.js';
import { temporaryDirectory, valuesOf } from '../support/runtime.js';

const TIMED = { time: 'TIMESTAMP', n: 'INT' };
const WINDOW = { windowSize: 10, step: 10, timeColumn: 'time', metrics: { n: 'sum(n)' } };
const at = (...times) => times.map((time) => ({ time, n: time }));

/** Gives one chunk a list, and goes on after its position. `before` is awaited before each chunk, and before the end. */
function listSource(name, lists, { bounded = true, before = () => {}, extra = () => ({}) } = {}) {
  return {
    name,
    bounded,
    async *read({ position = 0, signal }) {
      for (let index = position; ; index++) {
        await Promise.race([before(index), once(signal, 'abort')]);
        if (index === lists.length || signal.aborted) return;
        yield { data: lists[index], position: index + 1, ...extra(index) };
      }
    },
  };
}

const stallAt = (stop) => (index) => (index === stop ? gate().opened : undefined);

async function start(options) {
  const opened = await open(options);
  return { ...opened, graph: opened.orca.createStreamGraph('g') };
}

describe('sources', () => {
  test('the end of a bounded source passes through buffers, once, and not into a join that is still fed', async () => {
    const dir = temporaryDirectory();
    for (const byHand of [at(31), []]) {
      const { runtime, graph } = await start({ dir });
      const source = graph.source('t', TIMED, { from: listSource('list', [at(1, 2), at(15)]) });
      const out = source
        .timeSeriesEngine(WINDOW)
        .buffer('b')
        .timeSeriesEngine({ ...WINDOW, windowSize: 30, step: 30 })
        .sink('out');
      const fed = graph.source('fed', TIMED);
      const open = fed.lookupJoinEngine(source, { matchingColumn: 'n', metrics: { time: 'left.time' } });
      const unflushed = open.timeSeriesEngine(WINDOW).sink('unflushed');
      await (await runtime.catalog('orca').createOrcaStreamTable('fed', TIMED)).append(at(1));
      await graph.submit();
      await graph.finished();
      expect([await valuesOf(out), await valuesOf(unflushed)]).toEqual([[18], []]);
      await source.append(byHand);
      await runtime.close();
    }
  });

  test('a stop keeps the windows open, and the source goes on from its position', async () => {
    const { graph, clock } = await start();
    let stop = 1;
    const from = listSource('list', [at(1), at(2)], { before: (index) => stallAt(stop)(index) });
    const out = graph.source('t', TIMED, { from }).timeSeriesEngine(WINDOW).sink('out');
    await graph.submit();
    const finished = graph.finished();
    await clock.advance(0);
    await graph.stop();
    expect([await valuesOf(out), await hasSettled(finished)]).toEqual([[], false]);
    stop = -1;
    await graph.start();
    await finished;
    expect(await valuesOf(out)).toEqual([3]);
  });

  test('a reference source is read to its end first, however slow it is', async () => {
    const { graph } = await start();
    const left = graph.source('l', TIMED, { from: listSource('l', [at(1, 2)]) });
    const right = graph.source('r', TIMED, {
      from: listSource('r', [at(1), at(2)], { before: () => setImmediate() }),
      readFirst: true,
    });
    const out = left.lookupJoinEngine(right, { matchingColumn: 'time', metrics: { n: 'right.n' } }).sink('out');
    await graph.submit();
    await graph.finished();
    expect(await valuesOf(out)).toEqual([1, 2]);
  });

  test('sources are merged by time, across units and across a crash in the middle of a chunk', async () => {
    const run = async (dir, before) => {
      const opened = await start({ dir });
      const seconds = [
        [{ time: 2, n: -2000 }],
        [
          { time: 3, n: -3000 },
          { time: 9, n: -9000 },
        ],
      ];
      const sources = [
        opened.graph.source(
          'a',
          { ...TIMED, time: 'DATETIME' },
          { from: listSource('a', seconds, { before }), mergeBy: 'time' },
        ),
        opened.graph.source('b', TIMED, {
          from: listSource('b', [at(500, 1999, 2000, 2500), at(4000)]),
          mergeBy: 'time',
        }),
      ];
      for (const source of sources)
        source.map((batch) => batch.toRows().map(({ n }) => ({ n })), { schema: { n: 'INT' } }).sink('out');
      await opened.graph.submit();
      return opened;
    };
    const dir = temporaryDirectory();
    const first = await run(dir, stallAt(1));
    await first.clock.advance(0);
    expect(await valuesOf(first.orca.table('out'))).toEqual([500, 1999, -2000]);
    const second = await run(crashImage(dir), () => setImmediate());
    await second.graph.finished();
    expect(await valuesOf(second.orca.table('out'))).toEqual([500, 1999, -2000, 2000, 2500, -3000, 4000, -9000]);
  });

  test('a silent source holds a merge up for its idleTimeout, and no longer', async () => {
    const { graph, clock } = await start();
    const quiet = listSource('quiet', [], { bounded: false, before: stallAt(0) });
    graph.source('quiet', TIMED, { from: quiet, mergeBy: 'time', idleTimeout: 100 });
    const busy = graph.source('busy', TIMED, { from: listSource('busy', [at(1), at(2)]), mergeBy: 'time' });
    await graph.submit();
    await clock.advance(99);
    expect(await valuesOf(busy)).toEqual([]);
    await clock.advance(1);
    expect(await valuesOf(busy)).toEqual([1, 2]);
  });

  test('time spent behind a stalled sink does not count as silence', async () => {
    const { graph, clock } = await start();
    const [sink, answer] = [gate(), gate()];
    const flood = at(...Array(20_000).fill(1));
    const slow = listSource('slow', [flood, at(2)], { before: (index) => index === 1 && answer.opened });
    graph.source('slow', TIMED, { from: slow, mergeBy: 'time', idleTimeout: 100 }).sink(() => sink.opened);
    const other = graph.source('other', TIMED, { from: listSource('other', [at(3)]), mergeBy: 'time' });
    await graph.submit();
    await clock.advance(10_000);
    sink.open();
    await clock.advance(99);
    expect(await valuesOf(other)).toEqual([]);
    answer.open();
    await graph.finished();
    expect(await valuesOf(other)).toEqual([3]);
  });

  test('a chunk is acknowledged only when it is on the disk', async () => {
    const events = [];
    const systemCalls = { ...QUICK_CALLS, syncAsync: async () => void events.push('sync') };
    const { graph } = await start({ dir: temporaryDirectory(), systemCalls });
    const before = () => events.push('pull');
    graph.source('t', TIMED, {
      from: listSource('list', [at(1), at(2)], { before, extra: () => ({ acknowledge: () => events.push('ack') }) }),
    });
    await graph.submit();
    await graph.finished();
    expect(events.join(' ')).toMatch(/pull (sync )+ack pull (sync )+ack pull$/);
  });

  const extra = (index) => ({
    rejected: [{ bytes: Uint8Array.of(index), position: `line ${index}`, reason: 'no JSON' }],
  });

  test('a reason that ends in a full stop gets no second one', async () => {
    const { graph } = await start();
    const rejected = [{ bytes: new Uint8Array(), position: 'line 0', reason: 'It is empty.' }];
    graph.source('t', TIMED, { from: listSource('list', [at(1)], { extra: () => ({ rejected }) }) });
    await graph.submit();
    await expect(graph.finished()).rejects.toThrow('line 0: It is empty. To go on');
  });

  test('a bad message fails the graph by default, or is skipped and counted', async () => {
    const { runtime, orca, graph } = await start();
    graph.source('t', TIMED, { from: listSource('list', [at(1)], { extra }) });
    await graph.submit();
    await expect(graph.finished()).rejects.toEqual(
      orcaError('GRAPH_FAILED', /in source "list": line 0: no JSON.*onBadMessage/),
    );
    await runtime.idle();
    const lenient = orca.createStreamGraph('lenient');
    const source = lenient.source('t', TIMED, {
      from: listSource('list', [at(1), at(2)], { extra }),
      onBadMessage: 'skip',
    });
    await lenient.submit();
    await lenient.finished();
    expect(await valuesOf(source)).toEqual([1, 2]);
    expect(orca.getStreamGraphMeta('lenient')).toMatchObject({
      semantics: 'at-most-once',
      sources: [{ position: 2, rejected: 2 }],
    });
  });

  test('dead letters are stored once, wherever a crash falls between them and the position', async () => {
    const run = async (dir, systemCalls) => {
      const { orca, graph } = await start({ dir, systemCalls });
      graph.source('t', TIMED, {
        from: listSource('list', [at(1), at(2)], { extra }),
        onBadMessage: { deadLetter: 'dead' },
      });
      await graph.submit();
      await graph.finished();
      expect(await valuesOf(orca.table('t'))).toEqual([1, 2]);
      expect((await orca.table('dead').read()).toRows()).toEqual(
        [0, 1].map((i) => ({ source: 'list', ...extra(i).rejected[0] })),
      );
    };
    const [dir, images] = [temporaryDirectory(), []];
    await run(dir, { ...QUICK_CALLS, write: (...args) => (images.push(crashImage(dir)), QUICK_CALLS.write(...args)) });
    for (const image of images.splice(0)) await run(image, QUICK_CALLS);
  });
});

describe('sinks', () => {
  /** A destination that outlives the process. `style` is how it delivers each row once. */
  function destination(style) {
    const [rows, contexts] = [[], []];
    const open = (context) => {
      contexts.push(context);
      if (style === 'position') rows.length = context.position ?? rows.length;
      return {
        heldRows: style === 'heldRows' ? rows.length : 0,
        write: (batch, offset) => void (expect(offset).toBe(rows.length), rows.push(...batch.toRows())),
        checkpoint: () => rows.length,
      };
    };
    return { rows, contexts, sink: { name: 'store', guarantee: 'exactly-once', open } };
  }

  async function writeTo(sink, dir) {
    const opened = await start({ dir });
    const source = opened.graph.source('t', { n: 'INT' });
    source.to(sink);
    await opened.graph.submit();
    return { ...opened, source };
  }

  test.each(['heldRows', 'position'])('by its %s, a sink gets each row once across a crash', async (style) => {
    const { rows, contexts, sink } = destination(style);
    const dir = temporaryDirectory();
    const first = await writeTo(sink, dir);
    await first.source.append(numbers(0, 2));
    await first.clock.advance(10_000);
    await first.source.append(numbers(2, 5));
    // The crash comes in the middle of that write.
    rows.pop();
    const second = await writeTo(sink, crashImage(dir));
    await second.source.append(numbers(5, 6));
    expect(rows).toEqual(numbers(0, 6));
    expect(contexts[1]).toMatchObject({
      id: 'orca.orca_graph.g/store',
      streamId: contexts[0].streamId,
      offset: 2,
      position: 2,
    });
  });

  test('the id is always the same, and the stream id only for a graph that resumes', async () => {
    const { contexts, sink } = destination();
    const { orca, graph } = await writeTo(sink, temporaryDirectory());
    await graph.stop();
    await graph.start();
    await graph.drop();
    await orca.resubmitStreamGraph('g');
    for (const dir of [temporaryDirectory(), undefined, undefined]) await writeTo(sink, dir);
    expect(new Set(contexts.map(({ id }) => id)).size).toBe(1);
    expect(contexts.map(({ streamId }) => contexts.findIndex((other) => other.streamId === streamId))).toEqual([
      0, 0, 2, 3, 4, 5,
    ]);
  });

  test('a sink is closed at the end of input, and opened again for later rows', async () => {
    const events = [];
    const note = (name) => () => void events.push(name);
    const open = () => (
      events.push('open'),
      { write: note('write'), checkpoint: note('checkpoint'), close: note('close') }
    );
    const { runtime, graph, source } = await writeTo({ name: 'log', open });
    await source.append(numbers(0, 1));
    await graph.endInput();
    await source.append(numbers(1, 2));
    await runtime.close();
    expect(events.join(' ')).toBe('open write checkpoint close open write checkpoint close');
  });

  test('a sink that cannot open fails the submit', async () => {
    const sink = { name: 'down', open: () => Promise.reject(new Error('refused')) };
    await expect(writeTo(sink)).rejects.toEqual(orcaError('GRAPH_FAILED', /graph "g" failed in sink "down": refused/));
  });
});
