/** The history tables of test/fixtures/history-1, which every later release must open. */
import { createPartitionedTable, historySink } from 'orcastream/history';

const SCHEMA = { time: 'TIMESTAMP', 'Sym bol': 'SYMBOL', id: 'LONG', flag: 'BOOL', levels: 'DOUBLE[]' } as const;

export const row = (day, sym, id) => ({
  time: `2024-03-0${day}T10:00:00.000`,
  'Sym bol': sym,
  id,
  flag: null,
  levels: [1.5, null],
});

export async function declare(orca) {
  const ticks = await createPartitionedTable(orca, 'Ticks', SCHEMA, {
    partitionBy: [
      'time',
      { column: 'Sym bol', type: 'HASH', buckets: 7 },
      { column: 'id', type: 'RANGE', boundaries: [0, 10, null] },
      'flag',
    ],
    sortColumns: 'id',
    keepDuplicates: 'LAST',
    compression: 'zstd',
  });
  const sunk = await createPartitionedTable(orca, 'sunk', SCHEMA, { partitionBy: 'Sym bol' });
  const graph = orca.createStreamGraph('store');
  const input = graph.source('input', SCHEMA);
  input.to(historySink(sunk));
  await graph.submit();
  return { ticks, sunk, input };
}

export async function fill(runtime, { ticks, input }) {
  await ticks.append([row(1, 'A', 1), row(2, 'B', 20), row(3, 'A', 3)], { idempotencyKey: 'first' });
  await ticks.append([row(1, 'A', 2), row(1, 'A', 1)]);
  await ticks.dropPartition({ time: '2024-03-03' });
  await input.append([row(1, 'a/é', 1)]);
  await runtime.idle();
}
