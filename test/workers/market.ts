// The graph that the workers run: a state engine by symbol, a window by venue after it, and a join by symbol.
export const catalog = process.env.MARKET_CATALOG ?? 'orca';

export default function market(orca) {
  const graph = orca.createStreamGraph('market');
  const trades = graph.source('trades', {
    time: 'TIMESTAMP',
    sym: 'SYMBOL',
    venue: 'SYMBOL',
    price: 'DOUBLE',
    qty: 'INT',
  });
  const quotes = graph.source('quotes', { time: 'TIMESTAMP', sym: 'SYMBOL', bid: 'DOUBLE' });
  const smoothing = process.env.MARKET_SMOOTHING ?? 5;
  const running = trades.reactiveStateEngine({
    keyColumn: 'sym',
    metrics: {
      time: 'time',
      venue: 'venue',
      price: 'price',
      volume: 'cumsum(qty)',
      smooth: `ema(price, ${smoothing})`,
    },
  });
  running.sink('running');
  running
    .timeSeriesEngine({
      ...{ windowSize: 300, step: 100, timeColumn: 'time', keyColumn: 'venue' },
      metrics: { trades: 'count(price)', open: 'first(volume)', close: 'last(smooth)', total: 'sum(volume)' },
    })
    .sink('bars');
  running
    .asofJoinEngine(quotes, {
      matchingColumn: 'sym',
      timeColumn: 'time',
      metrics: { volume: 'volume', cost: 'price - bid' },
    })
    .sink('costs');
  return graph;
}
