import { openRuntime } from 'orcastream';
import type { DataType, DStream, ReactiveStateOptions, Schema, SparseRule, StatelessRule } from 'orcastream';
import { expectTypeOf } from 'vitest';

const graph = (await (await openRuntime()).createCatalog('orca')).createStreamGraph('types');
const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', venue: 'INT', price: 'DOUBLE' } as const;
const trades = graph.source('trades', TRADES);

// A copied column keeps its type, a declared one has its declared type, and any other is loose.
const factors = trades.reactiveStateEngine({
  keyColumn: 'sym',
  metrics: { at: 'time', mean: { formula: 'mavg(price, 3)', type: 'DOUBLE' }, step: 'deltas(price)' },
});
expectTypeOf(factors.getOutputSchema()).toEqualTypeOf<{
  sym: 'SYMBOL';
  at: 'TIMESTAMP';
  mean: 'DOUBLE';
  step: DataType;
}>();
expectTypeOf((await factors.sink('factors').read()).toRows()[0].mean).toEqualTypeOf<number | null>();
expectTypeOf(trades.reactiveStateEngine({ metrics: { p: 'price' } }).getOutputSchema()).toEqualTypeOf<{
  p: 'DOUBLE';
}>();
// @ts-expect-error: a misspelt key
trades.reactiveStateEngine({ keyColumn: 'symbol', metrics: 'price' });
// @ts-expect-error: the first engine did not pass that column on
factors.reactiveStateEngine({ keyColumn: ['sym', 'venue'], metrics: 'mean' });
// @ts-expect-error: a misspelt option
trades.reactiveStateEngine({ keyColumns: 'sym', metrics: 'price' });

// After the array form any name compiles, and the key keeps its type.
const loose = trades.reactiveStateEngine({ keyColumn: 'sym', metrics: ['venue', 'mavg(price, 3)'] });
expectTypeOf(loose.getOutputSchema().sym).toEqualTypeOf<'SYMBOL'>();
loose.reactiveStateEngine({ keyColumn: 'venue', metrics: 'mavg_price' });
const shared: ReactiveStateOptions<typeof TRADES> = { keyColumn: 'sym', metrics: 'cumsum(price)' };
trades.reactiveStateEngine(shared);

const rules: SparseRule<{ sym: 'SYMBOL' }>[] = [{ sym: 'A', formula: 'price > 1', outputMetricKey: 'high' }];
const sparse = trades.sparseReactiveStateEngine({ keyColumn: 'sym', extraColumn: ['time'], metrics: rules });
expectTypeOf(sparse.getOutputSchema()).toEqualTypeOf<{
  sym: 'SYMBOL';
  time: 'TIMESTAMP';
  outputMetricKey: 'STRING';
  outputValue: 'DOUBLE';
}>();
// @ts-expect-error: the rules lack a key field
trades.sparseReactiveStateEngine({ keyColumn: ['sym', 'venue'], metrics: rules });
// @ts-expect-error: a key value of the wrong type
trades.sparseReactiveStateEngine({ keyColumn: 'venue', metrics: [{ venue: 'A', formula: '1', outputMetricKey: 'x' }] });
// @ts-expect-error: a misspelt extra column
trades.sparseReactiveStateEngine({ keyColumn: 'sym', extraColumn: 'tim', metrics: [] });
declare const untyped: DStream<Schema>;
declare const anyKey: string[];
untyped.sparseReactiveStateEngine({ keyColumn: anyKey, metrics: [{ id: 1, formula: 'x', outputMetricKey: 'x' }] });
untyped.sparseReactiveStateEngine({ keyColumn: 'id', metrics: [{ id: 1, formula: 'x', outputMetricKey: 'x' }] });

const narrow = trades.narrowReactiveStateEngine({ keyColumn: 'sym', metrics: ['time', 'price'], metricNames: 'last' });
expectTypeOf(narrow.getOutputSchema().metricValue).toEqualTypeOf<'DOUBLE'>();
narrow.reactiveStatelessEngine({ keyColumn: ['sym', 'metricName'], timeColumn: 'time', metrics: [] });
// @ts-expect-error: the key is required
trades.narrowReactiveStateEngine({ metrics: 'price', metricNames: 'last' });

const dual = { metrics1: { at: 'time' }, metrics2: { last: 'price' }, keyColumn1: 'sym' } as const;
expectTypeOf(
  trades.dualOwnershipReactiveStateEngine({ ...dual, keyColumn2: 'venue' }).getOutputSchema(),
).toEqualTypeOf<{
  sym: 'SYMBOL';
  venue: 'INT';
  at: 'TIMESTAMP';
  last: 'DOUBLE';
}>();
// @ts-expect-error: a misspelt second key
trades.dualOwnershipReactiveStateEngine({ ...dual, keyColumn2: 'venu' });

const cells: StatelessRule[] = [
  { outputMetricKey: 'spread', formula: '"A" - "B"', triggerOn: 'A', filter: [0, 1] },
  { outputName: ['B', 'value'], formula: 'x + y', x: ['A', 'f1'], y: 'A:f2', filter: null },
];
expectTypeOf(
  trades.reactiveStatelessEngine({ keyColumn: 'sym', timeColumn: 'time', metrics: cells }).getOutputSchema(),
).toEqualTypeOf<{ sym: 'SYMBOL'; time: 'TIMESTAMP'; outputValue: 'DOUBLE' }>();
expectTypeOf(trades.reactiveStatelessEngine({ metrics: cells }).getOutputSchema()).toEqualTypeOf<{
  productName: 'STRING';
  metricName: 'STRING';
  metricsResults: 'DOUBLE';
}>();
// @ts-expect-error: text is no time
trades.reactiveStatelessEngine({ timeColumn: 'sym', metrics: cells });

const ruleSets = [{ key: null, rules: ['price > 0'] }];
trades.ruleEngine({
  ruleSets,
  outputColumns: ['sym'],
  callback: (row) => expectTypeOf(row).toEqualTypeOf<{ sym: string | null; rule: number | null }>(),
});
expectTypeOf(trades.ruleEngine({ ruleSets, outputColumns: 'price', policy: 'all' }).getOutputSchema()).toEqualTypeOf<{
  price: 'DOUBLE';
  rule: 'BOOL[]';
}>();
// @ts-expect-error: a misspelt output column
trades.ruleEngine({ ruleSets, outputColumns: ['prise'] });
// @ts-expect-error: a misspelt rule set column
trades.ruleEngine({ ruleSets, outputColumns: [], ruleSetColumn: 'symbol' });

expectTypeOf(trades.deviceEngine({ keyColumn: 'venue', metrics: { p: 'price' } }).getOutputSchema()).toEqualTypeOf<{
  venue: 'INT';
  p: 'DOUBLE';
}>();
// @ts-expect-error: a misspelt key
trades.deviceEngine({ keyColumn: 'venu', metrics: 'next(price)' });
