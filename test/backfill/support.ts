import { createPartitionedTable, loadTable } from 'orcastream/history';
import { open } from '../support/runtime.js';

export const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', qty: 'INT' } as const;
export const HOUR = 3_600_000;
export const START = Date.UTC(2024, 2, 1);

/** From the start of one day of March 2024 to the start of another. */
export const days = (from, to = from + 1) => ({ from: `2024-03-0${from}`, to: `2024-03-0${to}` });

/** Three days of trades, one each 20 minutes. */
export const trades = Array.from({ length: 216 }, (_, i) => ({
  time: START + (i * HOUR) / 3,
  sym: 'AB'[i % 2],
  qty: 1 + (i % 7),
}));

/** The trades lie in hash buckets, and were written latest first. */
export async function openTrades(runtimeOptions = {}) {
  const opened = await open(runtimeOptions);
  const partitionBy = ['time', { column: 'sym', type: 'HASH', buckets: 2 }] as const;
  const history = await createPartitionedTable(opened.orca, 'trades', TRADES, { partitionBy });
  await history.append(trades.toReversed());
  return { ...opened, history };
}

export function barsGraph(orca, options = {}, sourceOptions = {}) {
  const graph = orca.createStreamGraph('bars');
  const window = { timeColumn: 'time', keyColumn: 'sym', windowSize: HOUR, step: HOUR };
  const source = graph.source('trades', TRADES, sourceOptions);
  source.timeSeriesEngine({ ...window, metrics: { volume: 'sum(qty)' }, ...options }).sink('bars');
  return { graph, source };
}

/** Rows as sorted lines, for comparing tables whose orders differ. */
export const lines = (batch) =>
  batch
    .toJSON()
    .map((row) => Object.values(row).join(' '))
    .sort();

export const stored = async (orca, name, options?) => lines(await loadTable(orca, name).read(options));
