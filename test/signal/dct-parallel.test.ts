import { Batch } from 'orcastream';
import { createPartitionedTable } from 'orcastream/history';
import { dct, dctParallel } from 'orcastream/signal';
import { expect, test } from 'vitest';
import { open, orcaError } from '../support/runtime.js';
import { noise } from './naive.js';

const SIGNAL = noise(101);
const ROWS = SIGNAL.map((x, n) => ({ n, x, note: 'a', gap: n === 70 ? null : 1 }));

async function tableOf(partitionBy, rows = ROWS) {
  const { orca } = await open();
  const table = await createPartitionedTable(
    orca,
    't',
    { n: 'LONG', x: 'DOUBLE', note: 'STRING', gap: 'INT' },
    { partitionBy },
  );
  await table.append(rows);
  return table;
}

async function* batchesOf(...parts) {
  for (const [type, ...x] of parts) yield Batch.fromColumns({ x: type }, { x });
}

test('the partitions are one signal, of which a scan can take a part', async () => {
  const table = await tableOf({ column: 'n', type: 'RANGE', boundaries: [0, 9, 50, 200] });
  expect(await dctParallel(table, 'x')).toEqual(dct(SIGNAL));
  expect(await dctParallel(table, 'n', { orderBy: 'n' })).toEqual(dct([...SIGNAL.keys()]));
  const part = table.scan({ range: { column: 'n', from: 5, to: 60 } });
  expect(await dctParallel(part, 'x')).toEqual(dct(SIGNAL.slice(5, 60)));

  for (const [args, code, message] of [
    [['y'], 'UNKNOWN_COLUMN', /"y"/],
    [[], 'INVALID_OPTION', /column is undefined/],
    [['note'], 'INVALID_VALUE', /"note" is STRING: expected numbers$/],
    [['x', { orderBy: 'note' }], 'INVALID_VALUE', /expected numbers or times/],
    [['gap'], 'INVALID_VALUE', /^dctParallel: column "gap" is null in row 70/],
  ]) {
    await expect(dctParallel(table, ...args)).rejects.toThrow(orcaError(code, message));
  }
});

test('orderBy restores the order that hash partitions lose', async () => {
  const table = await tableOf({ column: 'n', type: 'HASH', buckets: 3 }, ROWS.toReversed());
  expect(await dctParallel(table, 'x', { orderBy: 'n' })).toEqual(dct(SIGNAL));
});

test.each([
  [batchesOf(), /there are no rows/],
  [batchesOf(['INT', 1], ['DOUBLE', 0.5]), /"x" changes its type to DOUBLE at row 1/],
  [null, /expected a history table, or an async iterable of batches/],
])('a source that holds no signal is refused (%#)', async (source, message) => {
  await expect(dctParallel(source, 'x')).rejects.toThrow(orcaError('INVALID_VALUE', message));
});
