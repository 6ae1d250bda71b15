import { openRuntime } from 'orcastream';
import type { AsofJoinOptions, DataType, DStream } from 'orcastream';
import { expectTypeOf } from 'vitest';

const graph = (await (await openRuntime()).createCatalog('orca')).createStreamGraph('joins');
const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', id: 'INT', price: 'DOUBLE' } as const;
const QUOTES = {
  time: 'TIMESTAMP',
  ts: 'TIMESTAMP',
  sym: 'STRING',
  ref: 'LONG',
  price: 'FLOAT',
  bid: 'DOUBLE',
} as const;
const trades = graph.source('trades', TRADES);
const quotes = graph.source('quotes', QUOTES);

// A copied column keeps its type, a bare name is the left's first, and a computed one is loose unless declared.
const looked = trades.lookupJoinEngine(quotes, {
  matchingColumn: 'sym',
  metrics: {
    own: 'price',
    left: 'left.price',
    right: 'right.price',
    bid: 'bid',
    edge: 'price - bid',
    declared: { formula: 'price - bid', type: 'DOUBLE' },
  },
});
expectTypeOf(looked.getOutputSchema()).toEqualTypeOf<{
  sym: 'SYMBOL';
  own: 'DOUBLE';
  left: 'DOUBLE';
  right: 'FLOAT';
  bid: 'DOUBLE';
  edge: DataType;
  declared: 'DOUBLE';
}>();
expectTypeOf((await looked.sink('looked').read()).toRows()[0].right).toEqualTypeOf<number | null>();
// @ts-expect-error: the join has left this column behind
looked.parallelize('id', 2);

// Keys take the left's names and types, in each form.
const paired = trades.leftSemiJoinEngine(quotes, {
  matchingColumn: [
    ['sym', 'id'],
    ['sym', 'ref'],
  ],
  metrics: { bid: 'bid' },
});
expectTypeOf(paired.getOutputSchema()).toEqualTypeOf<{ sym: 'SYMBOL'; id: 'INT'; bid: 'DOUBLE' }>();
const flat = trades.lookupJoinEngine(quotes, { matchingColumn: ['sym', 'time'], metrics: { bid: 'bid' } });
expectTypeOf(flat.getOutputSchema()).toEqualTypeOf<{ sym: 'SYMBOL'; time: 'TIMESTAMP'; bid: 'DOUBLE' }>();
// @ts-expect-error: a misspelt key
trades.lookupJoinEngine(quotes, { matchingColumn: 'sim', metrics: 'bid' });
// @ts-expect-error: a key that only one side has
trades.lookupJoinEngine(quotes, { matchingColumn: 'id', metrics: 'bid' });
// @ts-expect-error: a flat pair is two keys, not a left and a right name
trades.lookupJoinEngine(quotes, { matchingColumn: ['id', 'ref'], metrics: 'bid' });
// @ts-expect-error: the sides swapped
trades.lookupJoinEngine(quotes, { matchingColumn: [['ref'], ['id']], metrics: 'bid' });
// @ts-expect-error: a floating key
trades.lookupJoinEngine(quotes, { matchingColumn: 'price', metrics: 'bid' });
// @ts-expect-error: a misspelt right time
trades.lookupJoinEngine(quotes, { matchingColumn: 'sym', metrics: 'bid', rightTimeColumn: 'tz' });
// @ts-expect-error: an option of another join
trades.lookupJoinEngine(quotes, { matchingColumn: 'sym', metrics: 'bid', timeColumn: 'time' });

// The time column.
const common = { matchingColumn: 'sym', metrics: { bid: 'bid' } } as const;
type Timed = { time: 'TIMESTAMP'; sym: 'SYMBOL'; bid: 'DOUBLE' };
expectTypeOf(
  trades.equalJoinEngine(quotes, { ...common, timeColumn: 'time' }).getOutputSchema(),
).toEqualTypeOf<Timed>();
expectTypeOf(
  trades.asofJoinEngine(quotes, { ...common, timeColumn: ['time', 'ts'] }).getOutputSchema(),
).toEqualTypeOf<Timed>();
expectTypeOf(
  trades.nearestJoinEngine(quotes, { ...common, kNearest: 2, useSystemTime: true }).getOutputSchema(),
).toEqualTypeOf<Timed>();
// @ts-expect-error: the equal join needs one
trades.equalJoinEngine(quotes, common);
// @ts-expect-error: a time that only one side has
trades.asofJoinEngine(quotes, { ...common, timeColumn: 'ts' });
// @ts-expect-error: not a time
trades.asofJoinEngine(quotes, { ...common, timeColumn: ['time', 'bid'] });

// A snapshot join gives both times.
const both = trades.snapshotJoinEngine(quotes, { ...common, timeColumn: ['time', 'ts'] });
expectTypeOf(both.getOutputSchema()).toEqualTypeOf<
  Timed & { ts: 'TIMESTAMP' } extends infer S ? { [Name in keyof S]: S[Name] } : never
>();
const [same] = (
  await trades
    .snapshotJoinEngine(quotes, { ...common, timeColumn: 'time' })
    .sink('same')
    .read()
).toRows();
expectTypeOf(same.quotes_time).toEqualTypeOf<Date | null>();
expectTypeOf(same.bid).toEqualTypeOf<number | null>();
const arrivals = trades.snapshotJoinEngine(quotes, common).getOutputSchema();
expectTypeOf([arrivals.timestamp, arrivals.quotes_timestamp]).toEqualTypeOf<'TIMESTAMP'[]>();

// Only a gap window makes an array of a right column.
const windowed = { ...common, timeColumn: 'time' } as const;
expectTypeOf(
  trades.windowJoinEngine(quotes, { ...windowed, window: ['-2s', 0] }).getOutputSchema(),
).toEqualTypeOf<Timed>();
expectTypeOf(
  trades.windowJoinEngine(quotes, { ...windowed, window: [0, 0] }).getOutputSchema().bid,
).toEqualTypeOf<'DOUBLE[]'>();
declare const window: [number, number];
expectTypeOf(trades.windowJoinEngine(quotes, { ...windowed, window }).getOutputSchema().bid).toEqualTypeOf<
  'DOUBLE' | 'DOUBLE[]'
>();

// After metrics in the array form any name compiles, and the keys keep their types.
const loose = trades.lookupJoinEngine(quotes, { matchingColumn: 'sym', metrics: ['time', 'bid'] });
expectTypeOf(loose.getOutputSchema().sym).toEqualTypeOf<'SYMBOL'>();
loose.asofJoinEngine(quotes, { matchingColumn: [['anything'], ['ref']], timeColumn: 'time', metrics: 'bid' });
declare const unknown: DStream;
unknown.equalJoinEngine(unknown, { matchingColumn: 'a', timeColumn: ['b', 'c'], metrics: { d: 'right.d' } });

// Options can be put together apart from the call.
const options: AsofJoinOptions<typeof TRADES, typeof QUOTES> = {
  matchingColumn: 'sym',
  timeColumn: 'time',
  metrics: 'bid',
};
trades.asofJoinEngine(quotes, options).sink('apart');
