/** A: keyed rolling factors. */
import { tradeAt, type Trade } from '../harness/rows.js';
import { rxjsContenders, type RowVersion } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const WINDOW = 20;
export const ROLLING_METRICS = {
  mean: `mavg(price, ${WINDOW})`,
  deviation: `mstd(price, ${WINDOW})`,
  volume: 'cumsum(qty)',
  change: 'deltas(price)',
};

type Factors = { sym: string; mean: number | null; deviation: number | null; volume: number; change: number | null };

/** A ring and running sums, with no work that grows with the window. */
const ROLLING_ON_ROWS: RowVersion<Trade, Factors> = {
  rowAt: tradeAt,
  stepOf: () => {
    const ring = new Array<number>(WINDOW).fill(0);
    const state = { count: 0, sum: 0, squares: 0, volume: 0 };
    return ({ sym, price, qty }, out) => {
      const change = state.count > 0 ? price - ring[(state.count - 1) % WINDOW] : null;
      const leaving = ring[state.count % WINDOW];
      ring[state.count++ % WINDOW] = price;
      const sum = (state.sum += price - leaving);
      const squares = (state.squares += price * price - leaving * leaving);
      const isFull = state.count >= WINDOW;
      out.next({
        sym,
        mean: isFull ? sum / WINDOW : null,
        deviation: isFull ? Math.sqrt((squares - (sum * sum) / WINDOW) / (WINDOW - 1)) : null,
        volume: (state.volume += qty),
        change,
      });
    };
  },
  columns: 5,
  tally: ({ sym, mean, deviation, volume, change }, checksum) => {
    if (sym) checksum[0]++;
    checksum[1] += mean ?? 0;
    checksum[2] += deviation ?? 0;
    checksum[3] += volume;
    checksum[4] += change ?? 0;
  },
};

const rolling: Workload = {
  name: 'A-rolling',
  title: 'four rolling factors over 5,000 keys',
  task: 'rolling',
  shape: { rows: 2_000_000, keys: 5000 },
  input: 'trades',
  variants: [
    { name: 'roomy heap', nodeFlags: ['--heap-growing-percent=400'] },
    { name: 'text keys', textKeys: true },
    { name: 'unbounded sink', unboundedSink: true },
    { name: '1,000 row objects', rowObjects: 1000 },
  ],
  graph: (trades) => trades.reactiveStateEngine({ keyColumn: 'sym', metrics: ROLLING_METRICS }),
  rxjs: (ticks) => rxjsContenders(ticks, ROLLING_ON_ROWS),
};

/** Mostly the cost of new keys and of cache misses: windows fill only from about `--scale 10`. */
const manyKeys: Workload = {
  ...rolling,
  name: 'A-million',
  title: 'the same factors, with keys drawn from 1,000,000',
  shape: { rows: 2_000_000, keys: 1_000_000 },
  variants: [],
  // `groupBy` would hold a subject and several subscriptions for each of a million keys.
  rxjs: (ticks) => rxjsContenders(ticks, ROLLING_ON_ROWS, ['RxJS Map']),
};

export const ROLLING = [rolling, manyKeys];
