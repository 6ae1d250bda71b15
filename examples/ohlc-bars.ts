/** One-minute open, high, low and close bars from trades. Run it with `npx tsx examples/ohlc-bars.ts`. */
import { openRuntime } from 'orcastream';

const runtime = await openRuntime();
const graph = (await runtime.createCatalog('market')).createStreamGraph('minuteBars');

const trades = graph.source('trades', { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' });
const bars = trades
  .timeSeriesEngine({
    keyColumn: 'sym',
    timeColumn: 'time',
    windowSize: 60_000,
    step: 60_000,
    useWindowStartTime: true,
    // Any symbol's trade closes the minute for all, so a quiet symbol's bar is not held back.
    forceTriggerTime: 0,
    metrics: {
      open: 'first(price)',
      high: 'max(price)',
      low: 'min(price)',
      close: 'last(price)',
      volume: 'sum(qty)',
      vwap: 'wavg(price, qty)',
    },
  })
  .sink('bars');
await graph.submit();

await trades.append([
  { time: '2026-03-02T09:30:01', sym: 'ACME', price: 10, qty: 100 },
  { time: '2026-03-02T09:30:12', sym: 'BOLT', price: 52, qty: 40 },
  { time: '2026-03-02T09:30:20', sym: 'ACME', price: 11, qty: 200 },
  { time: '2026-03-02T09:30:41', sym: 'ACME', price: 9.5, qty: 100 },
  { time: '2026-03-02T09:31:05', sym: 'ACME', price: 10.5, qty: 300 },
  { time: '2026-03-02T09:32:00', sym: 'BOLT', price: 53, qty: 10 },
]);
await runtime.idle();
console.table((await bars.read()).toJSON());
await runtime.close();
