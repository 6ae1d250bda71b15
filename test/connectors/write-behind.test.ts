import { openRuntime } from 'orcastream';
import { expect, test } from 'vitest';
import { Deferred } from '../../src/base/promises.js';

/** A graph whose sink writes behind it, and finishes a write when the test says so. */
async function setUp(maxWaitingRows) {
  const runtime = await openRuntime({ onWarning() {} });
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('g');
  const input = graph.source('input', { n: 'INT' });
  const [opens, writes] = [[], []];
  let gate = new Deferred();
  const write = (batch, offset) => (writes.push([offset, [...batch.column('n')]]), gate.promise);
  input.to({ name: 'slow', open: ({ offset }) => (opens.push(offset), { maxWaitingRows, write }) });
  await graph.submit();
  const append = async (...values) => {
    for (const n of values) await input.append([{ n }]);
  };
  return { runtime, orca, append, opens, writes, gate: () => gate, renew: () => (gate = new Deferred()) };
}

test('rows that arrive during a write go into the next one together, and idle waits for them', async () => {
  const { runtime, append, writes, gate } = await setUp(100);
  await append(1, 2, 3, 4);
  const idle = runtime.idle();
  expect(await Promise.race([idle, new Promise((resolve) => setImmediate(resolve, 'busy'))])).toBe('busy');
  gate().resolve();
  await idle;
  expect(writes).toEqual([
    [0, [1]],
    [1, [2, 3, 4]],
  ]);
  await runtime.close();
});

test('the graph waits once enough rows do', async () => {
  const { runtime, orca, append, writes, gate } = await setUp(2);
  await append(1, 2, 3, 4, 5);
  expect((await orca.getStreamGraphMeta('g')).tasks[0].lag).toBe(3);
  gate().resolve();
  await runtime.close();
  expect(writes.flatMap(([, values]) => values)).toEqual([1, 2, 3, 4, 5]);
});

test.each([2, 100])('a failed write fails the graph, and no row is lost by it (%i may wait)', async (limit) => {
  const { runtime, orca, append, opens, writes, gate, renew } = await setUp(limit);
  await append(1, 2, 3);
  gate().reject(new Error('the line is down'));
  await expect(runtime.idle()).rejects.toThrow(/slow.*the line is down/);
  renew().resolve();
  writes.length = 0;
  await orca.resubmitStreamGraph('g');
  await runtime.close();
  expect(opens).toEqual([0, 0]);
  expect(writes.flatMap(([, values]) => values)).toEqual([1, 2, 3]);
});
