import { describe, expect, test } from 'vitest';
import { crashImage, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';

const engine = (formula) => ({ metrics: { n: formula } });
const only = (keep) => (batch) => batch.toRows().filter(({ n }) => keep(n));

describe.each(['a close', 'a crash'])('after %s', (mode) => {
  /** Runs one definition over 1, 2 and 3, and gives another to be submitted on what that has left. */
  async function edit(before, after) {
    const define = async (dir, build) => {
      const opened = await open({ dir });
      const graph = opened.orca.createStreamGraph('g');
      const source = graph.source('t', { n: 'INT' });
      build(source, graph);
      return { ...opened, graph, source };
    };
    const dir = temporaryDirectory();
    const first = await define(dir, before);
    await first.graph.submit({ interval: 100 });
    for (const n of [1, 2, 3]) {
      await first.source.append([{ n }]);
      await first.runtime.idle();
      await first.clock.advance(n === 2 ? 100 : 0);
    }
    if (mode === 'a close') await first.runtime.close();
    const second = await define(crashImage(dir), after);
    const resume = async (options) => {
      await second.graph.submit(options);
      await second.source.append([{ n: 4 }]);
      await second.runtime.idle();
      return valuesOf(second.orca.table('out'));
    };
    return { ...second, resume };
  }

  test('an engine keeps its state when nodes come and go around it, and when it is given a name', async () => {
    const { runtime, resume } = await edit(
      (source) => [
        source.reactiveStateEngine(engine('cummax(n)')).sink('gone'),
        source.reactiveStateEngine(engine('cumsum(n)')).sink('out'),
      ],
      (source) => {
        source.timeSeriesEngine({ windowSize: 5, step: 5, useSystemTime: true, metrics: 'sum(n)' }).sink('added');
        source
          .map(only((n) => n > 0))
          .reactiveStateEngine({ ...engine('cumsum(n)'), keyCapacity: 5 })
          .setEngineName('total')
          .sink('out');
      },
    );
    expect(await resume()).toEqual([1, 3, 6, 10]);
    expect(runtime.warnings).toEqual([
      orcaError('INCOMPATIBLE_STATE', /reactiveStateEngine after t is no longer in the graph/),
    ]);
  });

  test('of two engines that are alike, the one that stays keeps its own state', async () => {
    const branch = (source, keep, table) => source.map(only(keep)).reactiveStateEngine(engine('cumsum(n)')).sink(table);
    const evens = (source) => branch(source, (n) => n % 2 === 0, 'out');
    const { resume } = await edit((source) => [branch(source, (n) => n % 2 === 1, 'odd'), evens(source)], evens);
    expect(await resume()).toEqual([2, 6]);
  });

  test.each([true, false])('a changed engine is refused with the difference (named: %s)', async (isNamed) => {
    const define = (formula) => (source) => {
      const stream = source.reactiveStateEngine(engine(formula));
      (isNamed ? stream.setEngineName('e') : stream).sink('out');
    };
    const { orca, resume } = await edit(define('msum(n, 2)'), define('msum(n, 3)'));
    await expect(resume()).rejects.toEqual(
      orcaError('INCOMPATIBLE_STATE', /option metrics was .*msum\(n, 2\).* and is .*msum\(n, 3\).*onChange/),
    );
    expect(orca.getStreamGraphMeta('g').status).toBe('stopped');
    expect(await resume({ onChange: 'reset' })).toEqual([null, 3, 5, null]);
  });

  test('a rebuilt engine is as if it had always been there, and repeats no output', async () => {
    const define = (formula) => (source) =>
      source
        .reactiveStateEngine(engine('cumsum(n)'))
        .buffer('b')
        .map((batch) => batch.toRows().map(({ n }) => ({ k: 1, n })), { schema: { k: 'INT', n: 'LONG' } })
        .parallelize('k', 2)
        .reactiveStateEngine(engine(formula))
        .setEngineName('e')
        .sync()
        .sink('out');
    const { resume } = await edit(define('n + n'), define('cumsum(n)'));
    await expect(resume({ onChange: { f: 'rebuild' } })).rejects.toEqual(
      orcaError('INVALID_OPTION', /Did you mean "e"/),
    );
    expect(await resume({ onChange: { e: 'rebuild' } })).toEqual([2, 6, 12, 1 + 3 + 6 + 10]);
  });

  test('a changed shared variable is refused, and can be rebuilt', async () => {
    const define = (type) => (source, graph) => {
      const seen = graph.sharedTable('seen', { n: type });
      source.udfEngine((batch) => (seen.append(batch), [{ n: seen.size }])).sink('out');
    };
    const { resume } = await edit(define('INT'), define('LONG'));
    await expect(resume()).rejects.toEqual(
      orcaError('INCOMPATIBLE_STATE', /sharedTable "seen" has changed: the schema was n INT and is n LONG/),
    );
    expect(await resume({ onChange: 'rebuild' })).toEqual([1, 2, 3, 4]);
  });

  test('a new buffer before an old sink needs a clean stop', async () => {
    const total = (stream) => stream.reactiveStateEngine(engine('cumsum(n)')).sink('out');
    const { resume } = await edit(total, (source) => total(source.buffer('b')));
    if (mode === 'a close') expect(await resume()).toEqual([1, 3, 6, 10]);
    else await expect(resume()).rejects.toEqual(orcaError('INCOMPATIBLE_STATE', /new buffer "b"/));
  });
});

test('a failed graph can be submitted again with its function mended', async () => {
  const { runtime, orca } = await open({ dir: temporaryDirectory() });
  const submit = async (check) => {
    const graph = orca.createStreamGraph('g');
    graph.source('t', { n: 'INT' }).map(check).reactiveStateEngine(engine('cumsum(n)')).sink('out');
    await graph.submit();
  };
  await submit((batch) => (batch.column('n')[0] === 2 ? 'wrong' : batch));
  for (const n of [1, 2, 3]) await orca.appendOrcaStreamTable('t', [{ n }]);
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED'));
  await submit((batch) => batch);
  await runtime.idle();
  expect(await valuesOf(orca.table('out'))).toEqual([1, 3, 6]);
});
