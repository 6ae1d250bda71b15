/** One lazy query for each task, on integer keys. */
import pl from 'nodejs-polars';
import { loadColumns, serve } from './serve.js';

const { col } = pl;
const ticks = pl.DataFrame(Object.entries(loadColumns()).map(([name, values]) => pl.Series(name, values)));
const [trades, quotes] = [0, 1].map((side) => ticks.filter(col('quote').eq(side)).drop('quote').rechunk());
const [time, price, qty] = [col('time'), col('price'), col('qty').cast(pl.Int64)];
/** The rows that only close windows. */
const isNotClosing = time.lt(time.max());
const whole = (value) => pl.lit(value).cast(pl.Int64);

const BAR = [
  price.first().alias('open'),
  price.max().alias('high'),
  price.min().alias('low'),
  price.last().alias('close'),
  qty.sum().alias('volume'),
  price.mul(qty).sum().alias('turnover'),
];
const BAR_COLUMNS = ['time', 'sym', 'open', 'high', 'low', 'close', 'volume', col('turnover').div(col('volume'))];
const JOINED = ['price', price.sub(col('price_right')).alias('spread'), 'qty_right'];

const QUERIES = {
  rolling: () =>
    ticks
      .lazy()
      .select(
        'sym',
        price.rollingMean({ windowSize: 20, minPeriods: 20 }).over('sym').alias('mean'),
        price.rollingStd({ windowSize: 20, minPeriods: 20, ddof: 1 }).over('sym').alias('deviation'),
        qty.cumSum().over('sym').alias('volume'),
        price.diff(1, 'ignore').over('sym').alias('change'),
      ),
  bars: () =>
    ticks
      .lazy()
      .filter(isNotClosing)
      .withColumns(time.sub(time.rem(whole(60_000))).add(whole(60_000)))
      .groupBy(['time', 'sym'], false)
      .agg(...BAR)
      .select(...BAR_COLUMNS),
  sessions: () =>
    ticks
      .lazy()
      .filter(isNotClosing)
      .withColumns(time.diff(1, 'ignore').gtEq(1000).fillNull(true).cumSum().over('sym').alias('session'))
      .groupBy(['sym', 'session'], false)
      .agg(time.first(), ...BAR)
      .select(...BAR_COLUMNS),
  lookup: () =>
    trades
      .lazy()
      .joinAsof(quotes.lazy(), { on: 'seq', by: 'sym', checkSortedness: false })
      .select('sym', ...JOINED),
  snapshot: () => {
    const asof = (arriving, held) =>
      arriving
        .lazy()
        .joinAsof(held.lazy(), { on: 'seq', by: 'sym', checkSortedness: false })
        .filter(col('price_right').isNotNull());
    const spread = col('price_right').sub(price).alias('spread');
    return [
      asof(trades, quotes).select('sym', 'time', 'time_right', ...JOINED),
      asof(quotes, trades).select('sym', 'time_right', 'time', 'price_right', spread, 'qty'),
    ];
  },
  semi: () =>
    trades
      .lazy()
      .join(quotes.lazy().groupBy('sym', false).agg(price.first(), col('qty').first()), {
        on: 'sym',
        how: 'inner',
        suffix: '_right',
      })
      .select('sym', ...JOINED),
};

function checksumOf(query) {
  const sumOf = (name) => (name === 'sym' ? col(name).count() : col(name).cast(pl.Float64).sum());
  return query
    .select(...query.columns.map(sumOf))
    .collectSync()
    .row(0)
    .map(Number);
}

await serve((task) => () => {
  const parts = [QUERIES[task]()].flat().map(checksumOf);
  return parts.reduce((total, part) => total.map((sum, i) => sum + part[i]));
});
