import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numbers, open, temporaryDirectory, valuesOf } from '../support/runtime.js';

const SCHEMA = { n: 'INT', sym: 'SYMBOL', text: 'STRING', big: 'LONG', list: 'INT[]' };
const rowOf = ({ n }) => ({
  n,
  sym: `s${n % 7}`,
  text: n % 3 ? `t${n}` : null,
  big: n % 5 ? BigInt(n) : null,
  list: [n],
});

/** Appends rows that count up, in appends of these sizes, and gives the appends. */
async function fill(table, sizes) {
  let end = 0;
  const appends = sizes.map((size) => numbers(end, (end += size)).map(rowOf));
  for (const rows of appends) await table.append(rows);
  return appends;
}

const sizes = fc.array(fc.oneof({ weight: 60, arbitrary: fc.integer({ min: 1, max: 4 }) }, fc.constant(50)), {
  minLength: 300,
  maxLength: 600,
});

test.each([false, true])('a late subscriber gets many small appends one by one (with a dir: %s)', async (hasDir) => {
  await fc.assert(
    fc.asyncProperty(sizes, async (sizes) => {
      const { orca } = await open(hasDir ? { dir: temporaryDirectory() } : {});
      const table = await orca.createOrcaStreamTable('t', SCHEMA);
      const appends = await fill(table, sizes);
      const subscription = table.subscribe({ offset: 0 });
      const received = [];
      for (let batch; (batch = await subscription.poll(0));) received.push(batch.toRows());
      expect(received).toEqual(appends);
    }),
    { numRuns: 2 },
  );
});

test('a read may start and end at any row of small appends', async () => {
  const { orca } = await open();
  const table = await orca.createOrcaStreamTable('t', SCHEMA);
  await fill(table, new Array(300).fill(3));
  for (let offset = 0; offset < 890; offset += 7) {
    expect(await valuesOf(await table.read({ offset, limit: 5 }))).toEqual(
      numbers(offset, offset + 5).map(({ n }) => n),
    );
  }
});

test.each([1, 30])('a bounded table keeps its newest rows from appends of %i', async (size) => {
  const { orca } = await open();
  const table = await orca.createOrcaStreamTable('t', { n: 'INT' }, { cacheSize: 1000 });
  for (let end = size; end < 9000; end += size) {
    await table.append(numbers(end - size, end));
    if (end % 210 !== 0 || end < 1000) continue;
    const kept = await valuesOf(table);
    expect(kept.length >= 1000 && kept.length <= 2000).toBe(true);
    expect(kept).toEqual(numbers(end - kept.length, end).map(({ n }) => n));
  }
});

test('a bounded keyed table knows the keys of just the rows that it keeps', async () => {
  const { orca } = await open();
  const table = await orca.createOrcaKeyedStreamTable('t', { n: 'INT' }, { keyColumn: 'n', cacheSize: 1000 });
  for (let n = 0; n < 3100; n++) await table.append([{ n }]);
  const [oldest] = await valuesOf(table);
  await table.append([{ n: oldest }, { n: oldest - 1 }]);
  expect(await valuesOf(await table.read({ offset: 3100 }))).toEqual([oldest - 1]);
});

test('a graph that starts late sees each small append as one batch', async () => {
  const { runtime, orca } = await open();
  const table = await orca.createOrcaStreamTable('t', SCHEMA);
  const lengths = Array.from({ length: 300 }, (_, i) => 1 + (i % 3));
  await fill(table, lengths);
  const seen = [];
  const graph = orca.createStreamGraph('g');
  graph.sourceByName('t').sink((batch) => void seen.push(batch.length));
  await graph.submit();
  await runtime.idle();
  expect(seen).toEqual(lengths);
});

test('a batch that is held does not change with later appends', async () => {
  const { orca } = await open();
  const graph = orca.createStreamGraph('g');
  const input = graph.source('t', { n: 'INT' }, { cacheSize: 1000 });
  const output = input.reactiveStateEngine({ metrics: { total: 'cumsum(n)' } }).sink('out', { cacheSize: 1000 });
  await graph.submit();
  const subscription = output.subscribe();
  const held = [];
  for (let n = 0; n < 3000; n++) {
    await input.append([{ n }]);
    held.push((await subscription.poll(0)).column('total'));
  }
  expect(held.map(([total]) => Number(total))).toEqual(held.map((_, n) => (n * (n + 1)) / 2));
});
