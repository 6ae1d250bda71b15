import { openRuntime } from 'orcastream';
import { createPartitionedTable, historySink } from 'orcastream/history';
import { expectTypeOf } from 'vitest';

const orca = await (await openRuntime()).createCatalog('orca');
const schema = { time: 'TIMESTAMP', sym: 'SYMBOL', big: 'LONG' } as const;
const table = await createPartitionedTable(orca, 't', schema, { partitionBy: ['time'], sortColumns: 'sym' });

expectTypeOf((await table.read()).toRows()[0].time).toEqualTypeOf<Date | null>();
expectTypeOf((await table.read({ columns: ['big'] })).toRows()).toEqualTypeOf<{ big: bigint | null }[]>();
orca.createStreamGraph('g').source('in', schema).to(historySink(table));

// @ts-expect-error There is no such column.
await createPartitionedTable(orca, 't', schema, { partitionBy: 'day' });
// @ts-expect-error A HASH level needs its buckets.
await createPartitionedTable(orca, 't', schema, { partitionBy: { column: 'sym', type: 'HASH' } });
// @ts-expect-error A SYMBOL is text.
await table.append([{ sym: 1 }]);
// @ts-expect-error There is no such column.
await table.read({ range: { column: 'day', from: 0 } });
