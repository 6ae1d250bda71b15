import { Batch } from 'orcastream';
import { dropTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { QUICK_CALLS, temporaryDirectory } from '../support/runtime.js';
import { openTicks, tick, TICKS } from './support.js';

test.each([
  [{}, (rows) => rows],
  [{ sortColumns: 'sym' }, (rows) => rows.toSorted((a, b) => (a.sym < b.sym ? -1 : a.sym > b.sym ? 1 : 0))],
  [
    { sortColumns: 'sym', keepDuplicates: 'LAST' },
    (rows) => rows.slice(-40_000).sort((a, b) => (a.sym < b.sym ? -1 : 1)),
  ],
])('a write of many pieces with %j keeps its rows and their order', async (options, expected) => {
  const { ticks } = await openTicks(options);
  const rows = Array.from({ length: 100_000 }, (_, n) => tick(1, n, `S${(n * 7919) % 40_000}`));
  const cuts = [0, 1, 5, 20_000, 20_001, 90_000, rows.length];
  await ticks.append(cuts.slice(1).map((end, i) => Batch.fromRows(TICKS, rows.slice(cuts[i], end))));
  const found = (await ticks.read({ columns: ['n'] })).toRows();
  expect(found.map(({ n }) => n).join()).toBe(
    expected(rows)
      .map(({ n }) => n)
      .join(),
  );
});

test('the event loop has turns while the files of many partitions are linked and deleted', async () => {
  let turn = 0;
  const turns = { link: new Set(), remove: new Set() };
  const noted =
    (call) =>
    (...args) => (turns[call].add(turn), QUICK_CALLS[call](...args));
  const systemCalls = { ...QUICK_CALLS, link: noted('link'), remove: noted('remove') };
  const { orca, ticks } = await openTicks({ partitionBy: 'n' }, { dir: temporaryDirectory(), systemCalls });
  const timer = setInterval(() => turn++, 1);
  try {
    await ticks.append(Array.from({ length: 600 }, (_, n) => tick(1, n)));
    turns.remove.clear();
    await dropTable(orca, 'ticks');
  } finally {
    clearInterval(timer);
  }
  expect(Math.min(turns.link.size, turns.remove.size)).toBeGreaterThan(1);
});
