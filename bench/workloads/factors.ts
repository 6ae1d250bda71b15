/** G: a snapshot of the whole market in each append, and four factors at each of five windows. */
import { tradeAt, type Trade } from '../harness/rows.js';
import { rxjsContenders, type Step } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const KEYS = 4000;
const WINDOWS = [5, 10, 20, 40, 60];
const RING = 64;
const METRICS = WINDOWS.flatMap((n) => [
  `mavg(price, ${n})`,
  `mstd(price, ${n})`,
  `msum(qty, ${n})`,
  `ema(price, ${n})`,
]);

/** NaN is null. */
type Factors = { sym: string; values: number[] };

/** All windows share one ring of prices and one of quantities. */
function stepOf(): Step<Trade, Factors> {
  const [prices, quantities] = [new Float64Array(RING), new Int32Array(RING)];
  const windows = WINDOWS.map((size) => ({ size, sum: 0, squares: 0, volume: 0, ema: 0 }));
  let count = 0;
  return ({ sym, price, qty }, out) => {
    const values = new Array<number>(METRICS.length).fill(NaN);
    prices[++count % RING] = price;
    quantities[count % RING] = qty;
    for (let i = 0; i < windows.length; i++) {
      const window = windows[i];
      const { size } = window;
      const leaving = (count + RING - size) % RING;
      const sum = (window.sum += price - prices[leaving]);
      window.squares += price * price - prices[leaving] * prices[leaving];
      window.volume += qty - quantities[leaving];
      if (count < size) continue;
      window.ema = count === size ? sum / size : window.ema + (2 / (size + 1)) * (price - window.ema);
      values[4 * i] = sum / size;
      values[4 * i + 1] = Math.sqrt((window.squares - (sum * sum) / size) / (size - 1));
      values[4 * i + 2] = window.volume;
      values[4 * i + 3] = window.ema;
    }
    out.next({ sym, values });
  };
}

function tally({ sym, values }: Factors, checksum: Float64Array): void {
  if (sym) checksum[0]++;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) checksum[i + 1] += values[i];
}

export const FACTORS: Workload = {
  name: 'G-factors',
  title: '4,000 keys by 20 factors, one row a key in each append',
  shape: { rows: 150 * KEYS, keys: KEYS, appendRows: KEYS, inTurn: true },
  input: 'trades',
  graph: (trades) =>
    trades.reactiveStateEngine({ keyColumn: 'sym', metrics: METRICS.map((formula, i) => `${formula} as factor${i}`) }),
  rxjs: (ticks) => rxjsContenders(ticks, { rowAt: tradeAt, stepOf, columns: 1 + METRICS.length, tally }),
};
