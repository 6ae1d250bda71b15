/**
 * The program behind test/fixtures/format-1. That directory was written by the first release, and every later one
 * must open it, so neither it nor this program may change. scripts/fixtures/format.ts writes one for a new format.
 */
import { EVERY_STATE_TABLES, stepEveryState, submitEveryState } from './every-state.js';
import { EVERY_TYPE, everyTypeRows } from './every-type.js';

const TRADE = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' };
export const FIXTURE_TABLES = [
  'Trades',
  'quotes',
  'types',
  'changes',
  'factors',
  'bars',
  'sessions',
  'alerts',
  'counts',
  ...EVERY_STATE_TABLES,
];

/** The appends before this one are in the directory. Its newest checkpoint is older than that, as after a crash. */
export const STORED_STEPS = 8;
export const ALL_STEPS = 12;

export async function submitFixture(orca) {
  await orca.createOrcaStreamTable('types', EVERY_TYPE);
  const graph = orca.createStreamGraph('fixture');
  const trades = graph.source('Trades', TRADE, { segmentBytes: 2048 });
  const quotes = graph.latestKeyedSource('quotes', TRADE, { keyColumn: 'sym', timeColumn: 'time' });
  const seen = graph.sharedKeyedTable('seen', 'sym', { sym: 'SYMBOL', count: 'INT' });
  trades.changelogSink('changes', { keyColumn: 'sym' });
  trades
    .lookupJoinEngine(quotes, {
      matchingColumn: 'sym',
      metrics: { spread: 'Trades.price - quotes.price', qty: 'Trades.qty' },
    })
    .parallelize('sym', 2)
    .reactiveStateEngine({ keyColumn: 'sym', metrics: ['mavg(spread, 3)', 'mmax(spread, 3)', 'cumsum(qty)'] })
    .sync()
    .sink('factors');
  const byTime = { timeColumn: 'time', keyColumn: 'sym', metrics: ['wavg(price, qty)', 'max(price)'] };
  trades.timeSeriesEngine({ ...byTime, windowSize: 60, step: 30 }).sink('bars');
  trades.sessionWindowEngine({ ...byTime, sessionGap: 15 }).sink('sessions');
  trades.sparseReactiveStateEngine({ keyColumn: 'sym', metrics: [] }).setEngineName('rules').sink('alerts');
  const count = (batch) => {
    for (const { sym } of batch.toRows()) seen.append([{ sym, count: (seen.get(sym)?.count ?? 0) + 1 }]);
    return seen.read();
  };
  trades.udfEngine(count, { schema: { sym: 'SYMBOL', count: 'INT' } }).sink('counts');
  await graph.submit({ interval: 500 });
  await submitEveryState(orca);
}

export async function takeSteps({ runtime, orca, clock }, from, to) {
  for (let step = from; step < to; step++) {
    const rows = (shift) =>
      [0, 1, 2].map((i) => ({
        time: 10 * step + i,
        sym: `s${(step + i * i) % 4}`,
        price: (step * 7 + i * shift) % 11,
        qty: 1 + i,
      }));
    if (step % 3 === 0) {
      await orca.addSparseReactiveMetrics('rules', [
        { sym: 's1', formula: 'cumsum(qty)', outputMetricKey: `from${step}` },
      ]);
    }
    if (step % 8 === 0) await orca.appendOrcaStreamTable('types', everyTypeRows(step / 8));
    await orca.appendOrcaStreamTable('quotes', rows(2));
    await orca.appendOrcaStreamTable('Trades', rows(3));
    await stepEveryState(orca, step, step === ALL_STEPS - 1);
    await runtime.idle();
    await clock.advance(100);
  }
}
