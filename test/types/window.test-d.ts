import { openRuntime } from 'orcastream';
import type { TimeSeriesOptions, Value } from 'orcastream';
import { expectTypeOf } from 'vitest';

const graph = (await (await openRuntime()).createCatalog('orca')).createStreamGraph('types');
const trades = graph.source('trades', {
  ts: 'TIMESTAMP',
  day: 'DATE',
  second: 'SECOND',
  sym: 'SYMBOL',
  venue: 'INT',
  price: 'DOUBLE',
});
const minutes = { windowSize: 60_000, step: 60_000 } as const;
const high = { high: { formula: 'max(price)', type: 'DOUBLE' } } as const;

// The time, the keys and the metrics reach the sink.
const bars = trades.timeSeriesEngine({
  ...minutes,
  timeColumn: 'ts',
  keyColumn: 'sym',
  metrics: { ...high, low: 'min(price)' },
});
expectTypeOf((await bars.sink('bars').read()).toRows()).toEqualTypeOf<
  { ts: Date | null; sym: string | null; high: number | null; low: Value }[]
>();
expectTypeOf(
  trades.timeSeriesEngine({ ...minutes, timeColumn: ['day', 'second'], metrics: high }).getOutputSchema(),
).toEqualTypeOf<{ concatDateTime: 'DATETIME'; high: 'DOUBLE' }>();
expectTypeOf(
  trades
    .timeSeriesEngine({ ...minutes, useSystemTime: true, keyColumn: ['sym', 'venue'], metrics: high })
    .getOutputSchema(),
).toEqualTypeOf<{ time: 'TIMESTAMP'; sym: 'SYMBOL'; venue: 'INT'; high: 'DOUBLE' }>();
expectTypeOf(
  trades
    .timeSeriesEngine({
      windowSize: [10, 20],
      step: 10,
      timeColumn: 'ts',
      metrics: [high, { n: { formula: 'count(price)', type: 'INT' } }],
    })
    .getOutputSchema(),
).toEqualTypeOf<{ ts: 'TIMESTAMP'; high: 'DOUBLE'; n: 'INT' }>();

// @ts-expect-error: a misspelt key
trades.timeSeriesEngine({ ...minutes, timeColumn: 'ts', keyColumn: 'symbol', metrics: high });
// @ts-expect-error: a misspelt time
trades.timeSeriesEngine({ ...minutes, timeColumn: 'time', metrics: high });
// @ts-expect-error: not a time
trades.timeSeriesEngine({ ...minutes, timeColumn: 'price', metrics: high });
// @ts-expect-error: the date comes first
trades.timeSeriesEngine({ ...minutes, timeColumn: ['second', 'day'], metrics: high });
// @ts-expect-error: a misspelt option
trades.timeSeriesEngine({ ...minutes, timeColumn: 'ts', metrics: high, fil: 0 });
// @ts-expect-error: the engine before has dropped that column
bars.timeSeriesEngine({ ...minutes, timeColumn: 'ts', keyColumn: 'venue', metrics: 'max(high)' });

// After metrics in an array, any name compiles, and the known columns keep their types.
const loose = trades.timeSeriesEngine({ ...minutes, timeColumn: 'ts', keyColumn: 'sym', metrics: ['max(price)'] });
loose.timeSeriesEngine({ ...minutes, timeColumn: 'ts', keyColumn: 'max_price', metrics: 'count(sym)' });
expectTypeOf(loose.getOutputSchema().sym).toEqualTypeOf<'SYMBOL'>();

const daily = { ...minutes, sessionBegin: '09:30:00', metrics: high } as const;
expectTypeOf(trades.dailyTimeSeriesEngine({ ...daily, timeColumn: 'ts' }).getOutputSchema()).toEqualTypeOf<{
  ts: 'TIMESTAMP';
  high: 'DOUBLE';
}>();
// @ts-expect-error: a misspelt key
trades.dailyTimeSeriesEngine({ ...daily, timeColumn: 'ts', keyColumn: ['sym', 'venu'] });

const buckets = { timeCutPoints: ['09:30', '09:35'], metrics: high } as const;
expectTypeOf(
  trades.timeBucketEngine({ ...buckets, timeColumn: 'second', keyColumn: 'sym' }).getOutputSchema(),
).toEqualTypeOf<{ second: 'SECOND'; sym: 'SYMBOL'; high: 'DOUBLE' }>();
// @ts-expect-error: buckets need a time column
trades.timeBucketEngine(buckets);

expectTypeOf(
  trades.sessionWindowEngine({ sessionGap: 5, timeColumn: 'ts', keyColumn: 'sym', metrics: high }).getOutputSchema(),
).toEqualTypeOf<{ ts: 'TIMESTAMP'; sym: 'SYMBOL'; high: 'DOUBLE' }>();
// @ts-expect-error: a misspelt key
trades.sessionWindowEngine({ sessionGap: 5, timeColumn: 'ts', keyColumn: 'Sym', metrics: high });

expectTypeOf(
  trades.anomalyDetectionEngine({ timeColumn: 'ts', keyColumn: 'sym', metrics: ['price > 5'] }).getOutputSchema(),
).toEqualTypeOf<{ ts: 'TIMESTAMP'; sym: 'SYMBOL'; type: 'INT'; metric: 'STRING' }>();
// @ts-expect-error: a misspelt time
trades.anomalyDetectionEngine({ timeColumn: 'tz', metrics: ['price > 5'] });

expectTypeOf(
  trades.crossSectionalEngine({ keyColumn: 'sym', metrics: { name: 'sym', ...high } }).getOutputSchema(),
).toEqualTypeOf<{ time: 'TIMESTAMP'; name: 'SYMBOL'; high: 'DOUBLE' }>();
expectTypeOf(
  trades
    .crossSectionalEngine({
      keyColumn: 'sym',
      useSystemTime: false,
      timeColumn: 'day',
      contextByColumn: 'venue',
      metrics: high,
    })
    .getOutputSchema(),
).toEqualTypeOf<{ day: 'DATE'; venue: 'INT'; high: 'DOUBLE' }>();
// @ts-expect-error: a misspelt context
trades.crossSectionalEngine({ keyColumn: 'sym', contextByColumn: 'venu', metrics: high });
// @ts-expect-error: a misspelt key
trades.crossSectionalEngine({ keyColumn: 'symbol', metrics: high });

// Options that were built elsewhere, with no literal types, compile too.
const byName: TimeSeriesOptions<ReturnType<typeof trades.getOutputSchema>> = {
  ...minutes,
  timeColumn: 'ts',
  metrics: high,
};
trades.timeSeriesEngine(byName).sink('byName');
const formulas = ['max(price)', 'min(price)'];
trades.timeSeriesEngine({ windowSize: [10, 20], step: 10, timeColumn: 'ts', metrics: [formulas, 'avg(price)'] });
trades.timeSeriesEngine({ ...minutes, timeColumn: 'ts', metrics: formulas, fill: ['ffill', 0], keyExpiryInSecond: 60 });
