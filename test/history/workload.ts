/** What the processes that are killed do. */
import { createPartitionedTable, historySink } from 'orcastream/history';

const rows = (days, from) =>
  days.flatMap((day) =>
    Array.from({ length: 500 }, (_, i) => ({ time: `2024-03-0${day}`, sym: 'A', n: from + 1000 * day + i })),
  );

export const OLD_ROWS = rows([1, 2, 3], 0);
export const NEW_ROWS = rows([1, 2, 4], 10_000);
export const APPENDS = 150;

/** Appends the numbers that the input lacks, to a graph that stores their running sum. */
export async function feed(runtime, orca) {
  const partitionBy = { column: 'n', type: 'HASH', buckets: 2 };
  const sums = await createPartitionedTable(orca, 'sums', { n: 'INT', total: 'LONG' }, { partitionBy });
  const graph = orca.createStreamGraph('store');
  const input = graph.source('input', { n: 'INT' });
  input.reactiveStateEngine({ metrics: { n: 'n', total: 'cumsum(n)' } }).to(historySink(sums, { commitInterval: 2 }));
  await graph.submit({ interval: 25 });
  for (let n = orca.getOrcaStreamTableMeta('input').nextOffset + 1; n <= APPENDS; n++) {
    await input.append([{ n }]);
    if (n % 3 === 0) await runtime.idle();
  }
  await runtime.idle();
  return sums;
}
