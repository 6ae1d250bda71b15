/** Also for processes without a test runner. test/fixtures/warm-up-1 was made from it, so it may not change. */
export const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', qty: 'INT' } as const;
export const HOUR = 3_600_000;
export const START = Date.UTC(2024, 2, 1);
/** In the middle of a window. */
export const CUT = START + 30.5 * HOUR;

/** Three days of trades, one each 20 minutes. */
export const trades = Array.from({ length: 216 }, (_, i) => ({
  time: START + (i * HOUR) / 3,
  sym: 'AB'[i % 2],
  qty: 1 + (i % 7),
}));

export function barsGraph(orca, options = {}, sourceOptions = {}) {
  const graph = orca.createStreamGraph('bars');
  const window = { timeColumn: 'time', keyColumn: 'sym', windowSize: HOUR, step: HOUR };
  const source = graph.source('trades', TRADES, sourceOptions);
  source.timeSeriesEngine({ ...window, metrics: { volume: 'sum(qty)' }, ...options }).sink('bars');
  return { graph, source };
}
