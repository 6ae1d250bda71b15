/** F: a condition on each row, one on each row against its key's last window, and one on each window. */
import { timedTradeAt, type TimedTrade } from '../harness/rows.js';
import { rxjsContenders, type Step } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const WINDOW = 10_000;
const CONDITIONS = { large: 'qty > 495', spike: 'price > avg(price) + 3', busy: 'sum(qty) > 7000' };

type Alert = { time: number; sym: string; type: number; metric: keyof typeof CONDITIONS };

function stepOf(): Step<TimedTrade, Alert> {
  const window = { end: 0, count: 0, prices: 0, volume: 0, lastMean: NaN };
  return ({ time, sym, price, qty }, out) => {
    if (time >= window.end) {
      if (window.volume > 7000) out.next({ time: window.end, sym, type: 2, metric: 'busy' });
      window.lastMean = window.prices / window.count;
      window.count = window.prices = window.volume = 0;
      window.end = (Math.floor(time / WINDOW) + 1) * WINDOW;
    }
    window.count++;
    window.prices += price;
    window.volume += qty;
    if (qty > 495) out.next({ time, sym, type: 0, metric: 'large' });
    if (price > window.lastMean + 3) out.next({ time, sym, type: 1, metric: 'spike' });
  };
}

function tally({ time, sym, type, metric }: Alert, checksum: Float64Array): void {
  checksum[0] += time;
  if (sym) checksum[1]++;
  checksum[2] += type;
  if (metric) checksum[3]++;
}

export const ANOMALIES: Workload = {
  name: 'F-anomalies',
  title: 'three conditions over 5,000 keys, with windows of ten seconds',
  shape: { rows: 1_000_000, keys: 5000 },
  input: 'timed trades',
  graph: (trades) =>
    trades.anomalyDetectionEngine({
      timeColumn: 'time',
      keyColumn: 'sym',
      windowSize: WINDOW,
      step: WINDOW,
      metrics: CONDITIONS,
    }),
  rxjs: (ticks) => rxjsContenders(ticks, { rowAt: timedTradeAt, stepOf, columns: 4, tally }),
};
