import { cutsOf, type Ticks } from './ticks.js';
import type { Result } from './workload.js';

export type Trade = { sym: string; price: number; qty: number };
export type TimedTrade = Trade & { time: number };
export type TradeOrQuote = TimedTrade & { isQuote: boolean };
export type RowMaker<Row> = (ticks: Ticks, row: number) => Row;

export const tradeAt: RowMaker<Trade> = ({ dictionary, key, price, qty }, row) => ({
  sym: dictionary[key[row]],
  price: price[row],
  qty: qty[row],
});

export const timedTradeAt: RowMaker<TimedTrade> = ({ time, dictionary, key, price, qty }, row) => ({
  time: time[row],
  sym: dictionary[key[row]],
  price: price[row],
  qty: qty[row],
});

export const tradeOrQuoteAt: RowMaker<TradeOrQuote> = ({ time, dictionary, key, price, qty, appendRows }, row) => ({
  time: time[row],
  sym: dictionary[key[row]],
  price: price[row],
  qty: qty[row],
  isQuote: Math.floor(row / appendRows) % 2 === 0,
});

/** Small appends are made this many rows at a time, so that reading the clock is no part of what one costs. */
const LEAST_ROWS_MADE = 1000;

/** Row objects are made as they are needed, off the clock: millions of live ones would slow every garbage collection. */
export async function onRows<Row>(
  ticks: Ticks,
  appendRows: number,
  rowAt: RowMaker<Row>,
  run: (appends: Iterable<Row[]>) => Promise<Result>,
): Promise<Result> {
  const cuts = cutsOf(ticks, appendRows * Math.ceil(LEAST_ROWS_MADE / appendRows));
  let millisMaking = 0;
  function* appends(): Generator<Row[]> {
    for (const [from, to] of cuts) {
      const start = performance.now();
      const made: Row[][] = [];
      for (let row = from; row < to;) {
        const rows = [rowAt(ticks, row++)];
        while (rows.length < appendRows && row < to) rows.push(rowAt(ticks, row++));
        made.push(rows);
      }
      millisMaking += performance.now() - start;
      for (const rows of made) yield rows;
    }
  }
  const { seconds, checksum } = await run(appends());
  return { seconds: seconds - millisMaking / 1000, checksum };
}
