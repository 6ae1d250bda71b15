import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { gate, numbers, open, orcaError, valuesOf } from '../support/runtime.js';

async function start(schema = { n: 'INT' }) {
  const opened = await open();
  const graph = opened.orca.createStreamGraph('g');
  return { ...opened, graph, source: graph.source('t', schema) };
}

test('a shared table carries a running average from batch to batch', async () => {
  const { runtime, graph, source } = await start({ value: 'DOUBLE' });
  graph.sharedTable('stats', { sum: 'DOUBLE', count: 'LONG' });
  const average = (batch, context) => {
    const stats = context.orcaObj('stats');
    const last = stats.at(-1) ?? { sum: 0, count: 0n };
    const sum = batch.column('value').reduce((a, b) => a + b, last.sum);
    const count = last.count + BigInt(batch.length);
    stats.append([{ sum, count }]);
    return [{ total: sum, count, avg: sum / Number(count) }];
  };
  const out = source.udfEngine(average, { schema: { total: 'DOUBLE', count: 'LONG', avg: 'DOUBLE' } }).sink('out');
  await graph.submit();
  for (const values of [[1, 2, 3], [10], [4, 4]]) await source.append(values.map((value) => ({ value })));
  await runtime.idle();
  expect((await out.read()).toJSON()).toEqual([
    { total: 6, count: 3, avg: 2 },
    { total: 16, count: 4, avg: 4 },
    { total: 24, count: 6, avg: 4 },
  ]);
});

test("a shared keyed table gives each id's change since its last value", async () => {
  const { runtime, graph, source } = await start({ id: 'INT', value: 'DOUBLE' });
  const history = graph.sharedKeyedTable(
    'history',
    'id',
    { id: 'INT', value: 'DOUBLE' },
    { initial: [{ id: 9, value: 1 }] },
  );
  const changes = (batch) =>
    batch.toRows().flatMap(({ id, value }) => {
      const old = history.get(id);
      history.append([{ id, value }]);
      return old ? [{ id, diff: value - old.value }] : [];
    });
  const out = source.udfEngine(changes, { schema: { id: 'INT', diff: 'DOUBLE' } }).sink('out');
  await graph.submit();
  await source.append([
    { id: 1, value: 5 },
    { id: 2, value: 7 },
  ]);
  await source.append([
    { id: 2, value: 4 },
    { id: 9, value: 3 },
  ]);
  await runtime.idle();
  expect((await out.read()).toRows()).toEqual([
    { id: 2, diff: -3 },
    { id: 9, diff: 2 },
  ]);
  expect(await valuesOf(history, 'id')).toEqual([9, 1, 2]);
});

test('keys of several columns and dicts hold typed values, which are copied and checked', async () => {
  const { runtime, orca, graph, source } = await start();
  const pairs = graph.sharedKeyedTable('pairs', ['a', 'b'], { a: 'STRING', b: 'STRING' });
  const dict = graph.sharedDict('dict', 'LONG', 'INT[]', { ordered: true, initial: new Map([[5, [1]]]) });
  source
    .udfEngine(() => {
      pairs.append([
        { a: 'a', b: 'bc' },
        { a: 'ab', b: 'c' },
        { a: 'a', b: null },
      ]);
      expect([pairs.delete('a', 'bc'), pairs.delete('a', 'bc'), pairs.has('a', null), pairs.size]).toEqual([
        true,
        false,
        true,
        2,
      ]);
      expect(() => pairs.get('a')).toThrow(orcaError('INVALID_VALUE', /one value for each of \(a, b\)/));
      dict.get(5n).push(2);
      dict.set('2', [3]);
      expect(() => dict.set(1, 'x')).toThrow(orcaError('INVALID_VALUE', /^sharedDict "dict": value: expected INT\[\]/));
    })
    .setEngineName('e');
  expect(() => graph.sharedKeyedTable('twice', 'n', { n: 'INT' }, { initial: [{ n: 1 }, { n: 1 }] })).toThrow(
    /repeats a key/,
  );
  expect(() => graph.sharedKeyedTable('float', 'n', { n: 'DOUBLE' })).toThrow(orcaError('INVALID_OPTION'));
  await graph.submit();
  await source.append(numbers(0, 1));
  await runtime.idle();
  expect([...orca.getUdfEngineVariable('e', 'dict')]).toEqual([
    [5n, [1]],
    [2n, [3]],
  ]);
  expect(() => dict.clear()).toThrow(orcaError('INVALID_STATE', /only inside a udfEngine/));
});

test('asynchronous calls come one at a time and in order, and may write after they have waited', async () => {
  const { runtime, graph, source } = await start();
  const seen = graph.sharedTable('seen', { n: 'INT' });
  const slowly = async (batch) => {
    for (let turn = batch.column('n')[0]; turn < 3; turn++) await setImmediate();
    seen.append(batch);
    return [{ n: seen.size }];
  };
  const out = source.udfEngine((batch) => (batch.column('n')[0] === 0 ? [] : slowly(batch))).sink('out');
  await graph.submit();
  await Promise.all(numbers(0, 4).map((row) => source.append([row])));
  await runtime.idle();
  expect([await valuesOf(seen), await valuesOf(out)]).toEqual([
    [1, 2, 3],
    [1, 2, 3],
  ]);
});

test.each([
  [/its result: row 0, column "n": expected INT/, (source) => source.udfEngine(() => [{ n: 'x' }])],
  [/in map after t: its result: expected an array of rows/, (source) => source.map(() => 5)],
  [/no shared variable "dikt". Did you mean "dict"/, (source) => source.udfEngine((_, { orcaObj }) => orcaObj('dikt'))],
  [/only inside a udfEngine/, (source, write) => source.map(write)],
  [
    /written by udfEngine "first"/,
    (source, write) => [source.udfEngine(write).setEngineName('first'), source.udfEngine(write)],
  ],
  [/written by copy \d of udfEngine/, (source, write) => source.parallelize('n', 2).udfEngine(write).sync()],
])('the graph fails with %s', async (message, define) => {
  const { runtime, graph, source } = await start();
  const dict = graph.sharedDict('dict', 'INT', 'INT');
  define(source, async () => dict.set(await 1, 1));
  await graph.submit();
  await source.append(numbers(0, 10));
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED', message));
});

test('a timer runs while the graph does, and can be paused', async () => {
  const { orca, graph, source, clock } = await start();
  const calls = [];
  const out = source
    .timerEngine(2, (list) => list.push(clock.now()), calls)
    .setEngineName('timer')
    .sink('out');
  await graph.submit();
  await source.append(numbers(0, 1));
  await clock.advance(4500);
  await orca.stopTimerEngine('timer');
  await clock.advance(3000);
  await orca.resumeTimerEngine('timer');
  await clock.advance(2000);
  await graph.stop();
  await clock.advance(9000);
  expect([calls, await valuesOf(out)]).toEqual([[2000, 4000, 9500], [0]]);
});

test('a timer skips ticks while its call runs, holds up no rows, and has a throw reported', async () => {
  const warnings = [];
  const { orca, clock } = await open({ onWarning: (warning) => warnings.push(warning) });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  const slow = gate();
  const out = source.timerEngine(1, async () => Promise.reject(new Error(await slow.opened))).sink('out');
  await graph.submit();
  await clock.advance(3000);
  await source.append(numbers(0, 1));
  expect(await valuesOf(out)).toEqual([0]);
  slow.open('broken');
  await clock.advance(1000);
  expect(warnings).toEqual(Array(2).fill(orcaError('USER_FUNCTION_FAILED', /^graph "g", timerEngine after t: broken/)));
  expect(graph.status).toBe('running');
});
