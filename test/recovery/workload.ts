/** Two chained graphs with every kind of state, and a run of appends that can be taken up wherever it stopped. */
import { setImmediate } from 'node:timers/promises';

const TRADE = { time: 'TIMESTAMP', sym: 'SYMBOL', qty: 'INT' };
const QUOTE = { sym: 'SYMBOL', price: 'DOUBLE' };
const TABLES = ['trades', 'quotes', 'priced', 'totals', 'bars', 'counts', 'checks', 'firsts'];
const ROWS_PER_APPEND = 5;

/** Every third append is of quotes, and a rule changes before the middle one. `offset` is that of the first row. */
export function appendsOf(seed, count) {
  const ends = { trades: 0, quotes: 0 };
  let state = seed;
  const random = (limit) => (state = (state * 48271 + 11) % 2147483647) % limit;
  return Array.from({ length: count }, (_, index) => {
    const isQuote = index % 3 === 0;
    const rows = Array.from({ length: ROWS_PER_APPEND }, (_, row) => {
      const sym = `s${random(7)}`;
      return isQuote ? { sym, price: random(1000) / 8 } : { time: 10 * index + row, sym, qty: 1 + random(9) };
    });
    const table = isQuote ? 'quotes' : 'trades';
    const offset = (ends[table] += ROWS_PER_APPEND) - ROWS_PER_APPEND;
    return { table, rows, offset, changesRule: index === count >> 1 };
  });
}

export async function submitGraphs(orca, tableOptions, checkpoints, threads = 'never') {
  const graph = orca.createStreamGraph('main');
  const seen = graph.sharedDict('seen', 'SYMBOL', 'INT');
  const count = async (batch) => {
    await setImmediate();
    return batch.toRows().map(({ sym }) => (seen.set(sym, (seen.get(sym) ?? 0) + 1), { sym, count: seen.get(sym) }));
  };
  const trades = graph.source('trades', TRADE, tableOptions);
  const priced = trades
    .lookupJoinEngine(graph.source('quotes', QUOTE, tableOptions), {
      matchingColumn: 'sym',
      metrics: { time: 'time', qty: 'qty', price: 'price' },
    })
    .buffer('priced', tableOptions);
  priced
    .reactiveStateEngine({ keyColumn: 'sym', metrics: ['cumsum(qty)', 'mavg(price, 3)'] })
    .sink('totals', tableOptions);
  priced
    .parallelize('sym', 3, { threads })
    .timeSeriesEngine({ windowSize: 20, step: 20, timeColumn: 'time', keyColumn: 'sym', metrics: 'wavg(price, qty)' })
    .sync()
    .sink('bars', tableOptions);
  trades.udfEngine(count, { schema: { sym: 'SYMBOL', count: 'INT' } }).sink('counts', tableOptions);
  trades
    .parallelize('sym', 2, { threads })
    .ruleEngine({ ruleSets: [{ key: null, rules: ['qty > 2'] }], outputColumns: ['time'] })
    .setEngineName('check')
    .sync()
    .sink('checks', tableOptions);

  const chained = orca.createStreamGraph('chained');
  chained
    .source('counts', { sym: 'SYMBOL', count: 'INT' })
    .reactiveStateEngine({ metrics: { count: 'count', running: 'cumsum(count)' } })
    .keyedSink('firsts', { ...tableOptions, keyColumn: 'count' });
  for (const each of [graph, chained]) {
    if (!isLive(orca, each.name())) await each.submit(checkpoints);
  }
}

function isLive(orca, fqn) {
  return orca.getStreamGraphMeta().some((meta) => meta.fqn === fqn && meta.status === 'running');
}

/** The end of each input table. With `asyncWrite`, a kill can cost one table more of its tail than the other. */
export function endsOf(orca) {
  return Object.fromEntries(['trades', 'quotes'].map((name) => [name, orca.getOrcaStreamTableMeta(name).nextOffset]));
}

/** How many of the appends the tables hold. */
export function storedAppends(orca) {
  const { trades, quotes } = endsOf(orca);
  return (trades + quotes) / ROWS_PER_APPEND;
}

/** The appends in the order in which they came to stay, given the tables' ends at each start. */
export function inStoredOrder(appends, endsAtStarts) {
  const startsWithout = ({ table, offset }) => endsAtStarts.filter((ends) => ends[table] <= offset).length;
  return appends.toSorted((a, b) => startsWithout(a) - startsWithout(b));
}

/** Makes the appends that the tables lack. `acknowledged` is told the count so far. */
export async function feed(orca, appends, acknowledged = () => {}) {
  const ends = endsOf(orca);
  let count = storedAppends(orca);
  for (const { table, rows, changesRule } of appends.filter(({ table, offset }) => offset >= ends[table])) {
    if (changesRule) await orca.updateRule('check', null, ['qty > 6']);
    await orca.appendOrcaStreamTable(table, rows);
    await acknowledged(++count);
  }
}

export async function contentsOf(orca) {
  const contents = {};
  for (const name of TABLES) contents[name] = (await orca.table(name).read()).toJSON();
  return contents;
}

/** Runs the workload to its end on an open runtime, and gives what the tables then hold. */
export async function complete(runtime, appends, tableOptions, checkpoints) {
  const orca = await runtime.createCatalog('orca', { ifNotExists: true });
  await submitGraphs(orca, tableOptions, checkpoints);
  await feed(orca, appends);
  await runtime.idle();
  return contentsOf(orca);
}
