import { Batch, openRuntime } from 'orcastream';
import type { DStream, Schema, SharedKeyedTable, StreamTable, TableStream } from 'orcastream';
import { from } from 'rxjs';
import { expectTypeOf } from 'vitest';

const orca = await (await openRuntime()).createCatalog('orca');
const graph = orca.createStreamGraph('types');
const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'LONG' } as const;
const trades = graph.source('trades', TRADES);

// Rows are typed by the schema, going in and coming out.
await trades.append([{ time: new Date(), sym: 'A', price: 1, qty: 5 }]);
await trades.append(Batch.fromRows(TRADES, []));
// @ts-expect-error: a misspelt column
await trades.append([{ prise: 1 }]);
// @ts-expect-error: a wrong type
await trades.append([{ price: 'high' }]);
type Trade = { time: Date | null; sym: string | null; price: number | null; qty: bigint | null };
expectTypeOf((await trades.buffer('b').sink('s').read()).toRows()).toEqualTypeOf<Trade[]>();
for await (const batch of trades.subscribe()) {
  expectTypeOf(batch.toRows()).toEqualTypeOf<Trade[]>();
  expectTypeOf(batch.nextOffset).toBeNumber();
}
from(trades.subscribe()).subscribe((batch) => expectTypeOf(batch.toRows()).toEqualTypeOf<Trade[]>());
const pairs = graph.source('pairs', [['2020', 'INT']]);
expectTypeOf((await pairs.read()).toRows()).toEqualTypeOf<{ 2020: number | null }[]>();

// Options that name a column take only the schema's.
trades.keyedSink('k', { keyColumn: ['sym', 'time'] });
// @ts-expect-error: a misspelt key
trades.keyedSink('k', { keyColumn: 'symbol' });
// @ts-expect-error: a misspelt time
graph.latestKeyedSource('l', TRADES, { keyColumn: 'sym', timeColumn: 'tim' });
// @ts-expect-error: a misspelt partition column
trades.parallelize('symbol', 2);
// @ts-expect-error: a misspelt filter column
trades.subscribe({ filter: { column: 'symbol', values: ['A'] } });
// @ts-expect-error: sources are merged by a time
graph.source('m', TRADES, { mergeBy: 'price' });

// A function's result must fit the declared schema, which then flows on.
const doubled = trades.map((batch) => batch.toRows().map(({ price }) => ({ twice: 2 * price! })), {
  schema: { twice: 'DOUBLE' },
});
expectTypeOf(doubled.getOutputSchema()).toEqualTypeOf<{ twice: 'DOUBLE' }>();
expectTypeOf(trades.map((batch) => batch).getOutputSchema().qty).toEqualTypeOf<'LONG'>();
// @ts-expect-error: the result misfits the schema
trades.udfEngine(() => [{ twice: 'text' }], { schema: { twice: 'DOUBLE' } });
trades.udfEngine(async () => {});
trades.timerEngine(1, (name: string) => name, 'argument');
// @ts-expect-error: the arguments must fit the function
trades.timerEngine(1, (name: string) => name, 5);

// Shared variables are typed by their declaration.
const latest = graph.sharedKeyedTable('latest', 'sym', TRADES);
expectTypeOf(latest.get('A')).toEqualTypeOf<Trade | undefined>();
// @ts-expect-error: a misspelt key
graph.sharedKeyedTable('wrong', 'symbol', TRADES);
const counts = graph.sharedDict('counts', 'SYMBOL', 'INT');
expectTypeOf(counts.get('A')).toEqualTypeOf<number | null | undefined>();
// @ts-expect-error: a wrong value
counts.set('A', 'one');
trades.udfEngine((batch, context) => {
  context.orcaObj('latest').append(batch);
  expectTypeOf(context.orcaObj<typeof latest>('latest')).toEqualTypeOf(latest);
});

// A typed stream serves where a loose one is expected, and a loose one takes any column.
export const loose: [DStream, TableStream, StreamTable, SharedKeyedTable] = [trades, trades, trades, latest];
const unknown = graph.source('unknown', {} as Schema);
unknown.parallelize('anything', 2).sync().keyedSink('any', { keyColumn: 'whatever' });
await unknown.append([{ anything: 1 }]);
graph.source('merged', {} as Schema, { mergeBy: 'anything' });
