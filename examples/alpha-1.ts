/**
 * The first of WorldQuant's "101 Formulaic Alphas" (Kakushadze, 2016):
 *
 *   rank(Ts_ArgMax(SignedPower((returns < 0 ? stddev(returns, 20) : close), 2), 5)) - 0.5
 *
 * A state engine computes the part that looks back in one stock's time, and a cross-section ranks the stocks of each
 * day. Run it with `npx tsx examples/alpha-1.ts`.
 */
import { openRuntime } from 'orcastream';

const STOCKS = ['ACME', 'BOLT', 'CORE', 'DUNE'];
const DAYS = 30;

const runtime = await openRuntime();
const graph = (await runtime.createCatalog('market')).createStreamGraph('alpha1');

const returns = 'percentChange(close)';
const closes = graph.source('closes', { day: 'DATE', sym: 'SYMBOL', close: 'DOUBLE' });
const alphas = closes
  .reactiveStateEngine({
    keyColumn: 'sym',
    metrics: { day: 'day', peak: `mimax(pow(${returns} < 0 ? mstd(${returns}, 20) : close, 2), 5)` },
  })
  .crossSectionalEngine({
    keyColumn: 'sym',
    timeColumn: 'day',
    useSystemTime: false,
    triggeringPattern: 'keyCount',
    triggeringInterval: STOCKS.length,
    metrics: { sym: 'sym', alpha: 'rank(peak, percent=true) - 0.5' },
  })
  .sink('alphas');
await graph.submit();

// Made-up prices: each stock swings at its own pace.
for (let day = 0; day < DAYS; day++) {
  const date = new Date(Date.UTC(2026, 2, 1 + day));
  await closes.append(STOCKS.map((sym, i) => ({ day: date, sym, close: 50 + 10 * Math.sin(day * (0.5 + 0.4 * i)) })));
}
await runtime.idle();
console.table((await alphas.read()).toJSON().slice(-2 * STOCKS.length));
await runtime.close();
