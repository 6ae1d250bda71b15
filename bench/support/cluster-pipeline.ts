/** The graphs of the cluster benchmark. A worker is told which by its environment. */
import type { Catalog, StreamGraph } from 'orcastream';

export const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', venue: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
export type GraphName = 'one stage' | 'two stages';

export const catalog = process.env.BENCH_CATALOG;

/** Moving functions by symbol, whose rows are either the output or go on to windows by venue. */
export default function define(orca: Catalog, name = process.env.BENCH_GRAPH): StreamGraph {
  const graph = orca.createStreamGraph('bench');
  const kept = { cacheSize: 100_000 };
  const running = graph.source('trades', SCHEMA, kept).reactiveStateEngine({
    keyColumn: 'sym',
    metrics: {
      time: 'time',
      venue: 'venue',
      mean: 'mavg(price, 20)',
      spread: 'mstd(price, 20)',
      volume: 'cumsum(qty)',
    },
  });
  const window = { windowSize: 1000, step: 1000, timeColumn: 'time', keyColumn: 'venue' } as const;
  if (name === 'one stage') running.sink('output', kept);
  else
    running.timeSeriesEngine({ ...window, metrics: { rows: 'count(time)', high: 'max(mean)' } }).sink('output', kept);
  return graph;
}
