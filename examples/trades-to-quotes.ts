/** Each trade beside the quote that stood at its time. Run it with `npx tsx examples/trades-to-quotes.ts`. */
import { openRuntime } from 'orcastream';

const runtime = await openRuntime();
const graph = (await runtime.createCatalog('market')).createStreamGraph('tradeCosts');

const trades = graph.source('trades', { time: 'TIME', sym: 'SYMBOL', price: 'DOUBLE' });
const quotes = graph.source('quotes', { time: 'TIME', sym: 'SYMBOL', bid: 'DOUBLE', ask: 'DOUBLE' });
const costs = trades
  .asofJoinEngine(quotes, {
    matchingColumn: 'sym',
    timeColumn: 'time',
    metrics: { price: 'price', quoted: 'quotes.time', cost: 'abs(price - (bid + ask) / 2)' },
  })
  .sink('costs');
await graph.submit();

// The trades come first. Each waits until a later quote shows that none is missing before it.
await trades.append([
  { time: '09:30:00.250', sym: 'ACME', price: 10.25 },
  { time: '09:30:00.700', sym: 'ACME', price: 10.25 },
  { time: '09:30:00.800', sym: 'BOLT', price: 52 },
]);
await quotes.append([
  { time: '09:30:00.100', sym: 'ACME', bid: 10, ask: 10.25 },
  { time: '09:30:00.500', sym: 'ACME', bid: 10.25, ask: 10.75 },
  { time: '09:30:00.600', sym: 'BOLT', bid: 51.5, ask: 52.5 },
  { time: '09:30:01.000', sym: 'ACME', bid: 10.5, ask: 11 },
  { time: '09:30:01.000', sym: 'BOLT', bid: 52, ask: 53 },
]);
await runtime.idle();
console.table((await costs.read()).toJSON());
await runtime.close();
