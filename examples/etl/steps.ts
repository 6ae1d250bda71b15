/** The ETL of one day. Every step replaces the day's rows, so a day can be run again, whole or after a crash. */
import type { Catalog } from 'orcastream';
import { backfill, loadTextEx } from 'orcastream/history';

const DAY_MS = 86_400_000;

export async function runDay(market: Catalog, day: string, file: string): Promise<void> {
  // Naming the partition refuses another day's file, and empties the buckets for which this one has no rows.
  await loadTextEx(market, 'raw_snapshots', file, { mode: 'replace', partitions: { DateTime: day } });

  // A graph reads the history table that is named like its source, and writes the tables of its history sinks.
  const range = { from: day, to: new Date(Date.parse(day) + DAY_MS) };
  await backfill(market, 'clean', range);
  await backfill(market, 'bars', range);
}
