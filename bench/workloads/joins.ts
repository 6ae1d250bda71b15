/** D: trades joined to quotes over 5,000 keys. The appends are quotes and trades in turn. */
import { tradeOrQuoteAt, type TradeOrQuote } from '../harness/rows.js';
import { rxjsContenders, type Step } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const COMMON = {
  matchingColumn: 'sym',
  metrics: { price: 'left.price', spread: 'left.price - right.price', size: 'right.qty' },
};

type Joined = { sym: string; price: number; spread: number | null; size: number | null };
type Snapshot = Joined & { time: number; quoteTime: number };

function joined({ sym, price }: TradeOrQuote, quote: TradeOrQuote | undefined): Joined {
  return { sym, price, spread: quote ? price - quote.price : null, size: quote ? quote.qty : null };
}

function lookup(): Step<TradeOrQuote, Joined> {
  let quote: TradeOrQuote | undefined;
  return (row, out) => {
    if (row.isQuote) quote = row;
    else out.next(joined(row, quote));
  };
}

function snapshot(): Step<TradeOrQuote, Snapshot> {
  let trade: TradeOrQuote | undefined;
  let quote: TradeOrQuote | undefined;
  return (row, out) => {
    if (row.isQuote) quote = row;
    else trade = row;
    if (!trade || !quote) return;
    const { sym, time, price } = trade;
    out.next({ sym, time, quoteTime: quote.time, price, spread: price - quote.price, size: quote.qty });
  };
}

function leftSemi(): Step<TradeOrQuote, Joined> {
  const waiting: TradeOrQuote[] = [];
  let quote: TradeOrQuote | undefined;
  return (row, out) => {
    if (!row.isQuote) {
      if (quote) out.next(joined(row, quote));
      else waiting.push(row);
    } else if (!quote) {
      quote = row;
      for (const trade of waiting.splice(0)) out.next(joined(trade, quote));
    }
  };
}

/** The metrics are the last three columns. */
function tallyJoined({ sym, price, spread, size }: Joined, checksum: Float64Array): void {
  const end = checksum.length;
  if (sym) checksum[0]++;
  checksum[end - 3] += price;
  checksum[end - 2] += spread ?? 0;
  checksum[end - 1] += size ?? 0;
}

function tallySnapshot(row: Snapshot, checksum: Float64Array): void {
  checksum[1] += row.time;
  checksum[2] += row.quoteTime;
  tallyJoined(row, checksum);
}

const INPUT = { shape: { rows: 1_000_000, keys: 5000 }, input: 'two streams' } as const;
const ON_ROWS = { rowAt: tradeOrQuoteAt, columns: 4, tally: tallyJoined };

export const JOINS: Workload[] = [
  {
    name: 'D-lookup',
    title: "each trade with its key's newest quote",
    task: 'lookup',
    ...INPUT,
    graph: (trades, quotes) => trades.lookupJoinEngine(quotes, COMMON),
    rxjs: (ticks) => rxjsContenders(ticks, { ...ON_ROWS, stepOf: lookup }),
  },
  {
    name: 'D-snapshot',
    title: 'each trade or quote with the newest row of the other side',
    task: 'snapshot',
    ...INPUT,
    graph: (trades, quotes) => trades.snapshotJoinEngine(quotes, { ...COMMON, timeColumn: 'time' }),
    rxjs: (ticks) => rxjsContenders(ticks, { ...ON_ROWS, stepOf: snapshot, columns: 6, tally: tallySnapshot }),
  },
  {
    name: 'D-semi',
    title: "each trade with its key's first quote, for which it waits",
    task: 'semi',
    ...INPUT,
    graph: (trades, quotes) => trades.leftSemiJoinEngine(quotes, COMMON),
    rxjs: (ticks) => rxjsContenders(ticks, { ...ON_ROWS, stepOf: leftSemi }),
  },
];
