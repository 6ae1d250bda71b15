/**
 * A market-data ETL: four history tables, and the two graphs between them.
 *
 *   files -> raw_snapshots -(clean)-> snapshots -(bars)-> minute_bars, daily_bars
 *
 * main.ts drives it in one process, and `orcastream run` serves it to a scheduler such as Airflow.
 */
import type { Catalog, DStream } from 'orcastream';
import { createPartitionedTable, historySink } from 'orcastream/history';
import { BOOK, DAILY_BAR, MINUTE_BAR, QUOTE, RAW_SNAPSHOT, SNAPSHOT } from './schema.js';

export const catalog = 'market';

export default async function (market: Catalog): Promise<void> {
  // A day is the unit of work, so the large tables have partitions of a day.
  const byDayAndSecurity = { partitionBy: ['DateTime', { column: 'SecurityID', type: 'HASH', buckets: 4 }] } as const;
  await createPartitionedTable(market, 'raw_snapshots', RAW_SNAPSHOT, byDayAndSecurity);
  const snapshots = await createPartitionedTable(market, 'snapshots', SNAPSHOT, byDayAndSecurity);
  const minuteBars = await createPartitionedTable(market, 'minute_bars', MINUTE_BAR, { partitionBy: 'DateTime' });
  const dailyBars = await createPartitionedTable(market, 'daily_bars', DAILY_BAR, {
    partitionBy: { column: 'TradeDate', type: 'VALUE', unit: 'year' },
  });

  const clean = market.createStreamGraph('clean');
  cleaned(clean.source('raw_snapshots', RAW_SNAPSHOT)).to(historySink(snapshots));
  await clean.submit();

  const bars = market.createStreamGraph('bars');
  const trades = tradesOf(bars.source('snapshots', SNAPSHOT));
  barsOf(trades, 'DateTime', 60_000).to(historySink(minuteBars));
  barsOf(trades, 'TradeDate', 1).to(historySink(dailyBars));
  await bars.submit();
}

/** Keeps the first snapshot of each security and time, and packs each ladder of the book into an array. */
function cleaned(raw: DStream): DStream {
  const copied = Object.keys(QUOTE).filter((column) => column !== 'SecurityID');
  const packed = BOOK.map(({ name, columns }) => `fixedLengthArrayVector(${columns.join(', ')}) as ${name}`);
  return raw.reactiveStateEngine({
    keyColumn: 'SecurityID',
    // A backfill gives rows in order of time, and those of one time in the order of the file.
    filter: 'DateTime > prev(cummax(DateTime))',
    metrics: [...copied, ...packed],
  });
}

/** What was traded since the snapshot before. The totals start again each day, so no day depends on another. */
function tradesOf(snapshots: DStream): DStream {
  const increase = (total: string): string => `iif(deltas(date(DateTime)) == 0, deltas(${total}), ${total})`;
  return snapshots.reactiveStateEngine({
    keyColumn: 'SecurityID',
    metrics: {
      DateTime: 'DateTime',
      TradeDate: 'date(DateTime)',
      price: 'LastPx',
      qty: increase('TotalVolumeTrade'),
      value: increase('TotalValueTrade'),
    },
  });
}

/** `length` counts the time column's units: milliseconds of a TIMESTAMP, days of a DATE. */
function barsOf(trades: DStream, timeColumn: string, length: number): DStream {
  return trades.timeSeriesEngine({
    keyColumn: 'SecurityID',
    timeColumn,
    windowSize: length,
    step: length,
    useWindowStartTime: true,
    metrics: {
      Open: 'first(price)',
      High: 'max(price)',
      Low: 'min(price)',
      Close: 'last(price)',
      Volume: 'sum(qty)',
      Amount: 'sum(value)',
      Vwap: 'sum(value) / sum(qty)',
    },
  });
}
