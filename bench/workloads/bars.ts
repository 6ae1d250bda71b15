/** B and C: OHLC, volume and VWAP over tumbling, sliding and session windows. A key's own rows close its windows. */
import { timedTradeAt, type TimedTrade } from '../harness/rows.js';
import { rxjsContenders, type Step } from '../harness/rxjs.js';
import type { Workload } from '../harness/workload.js';

const MINUTE = 60_000;
const SECOND = 1000;
const STEPS = MINUTE / SECOND;

const COMMON = {
  timeColumn: 'time',
  keyColumn: 'sym',
  metrics: {
    open: 'first(price)',
    high: 'max(price)',
    low: 'min(price)',
    close: 'last(price)',
    volume: 'sum(qty)',
    vwap: 'wavg(price, qty)',
  },
};

type BarRow = Record<'time' | keyof typeof COMMON.metrics, number> & { sym: string };

/** Empty while its volume is 0. */
class Bar {
  open = NaN;
  high = NaN;
  low = NaN;
  close = NaN;
  volume = 0;
  turnover = NaN;

  add(price: number, qty: number): void {
    this.extend(price, price, price, price, qty, price * qty);
  }

  merge(later: Bar): this {
    if (later.volume > 0) this.extend(later.open, later.high, later.low, later.close, later.volume, later.turnover);
    return this;
  }

  clear(): this {
    this.volume = 0;
    return this;
  }

  toRow(time: number, sym: string): BarRow {
    const { open, high, low, close, volume } = this;
    return { time, sym, open, high, low, close, volume, vwap: this.turnover / volume };
  }

  private extend(open: number, high: number, low: number, close: number, volume: number, turnover: number): void {
    const isEmpty = this.volume === 0;
    if (isEmpty) this.open = open;
    if (isEmpty || high > this.high) this.high = high;
    if (isEmpty || low < this.low) this.low = low;
    this.close = close;
    this.volume += volume;
    this.turnover = isEmpty ? turnover : this.turnover + turnover;
  }
}

function tumbling(): Step<TimedTrade, BarRow> {
  const bar = new Bar();
  let end = 0;
  return ({ time, sym, price, qty }, out) => {
    if (time >= end) {
      if (bar.volume > 0) out.next(bar.toRow(end, sym));
      bar.clear();
      end = (Math.floor(time / MINUTE) + 1) * MINUTE;
    }
    bar.add(price, qty);
  };
}

/** A window is a tail of the last minute and the head of this one, so closing it takes a few merges, not sixty. */
function sliding(): Step<TimedTrade, BarRow> {
  // Before the current slice, this minute's slices. After it, the last minute's tails.
  const ring = Array.from({ length: STEPS }, () => new Bar());
  const [current, head, spare] = [new Bar(), new Bar(), new Bar()];
  let slice = 0;
  return ({ time, sym, price, qty }, out) => {
    const reached = Math.floor(time / SECOND);
    const stop = current.volume > 0 ? Math.min(reached, slice + STEPS) : 0;
    for (; slice < stop; slice++) {
      const at = slice % STEPS;
      ring[at].clear().merge(current);
      head.merge(current);
      current.clear();
      const window =
        at === STEPS - 1
          ? head
          : spare
              .clear()
              .merge(ring[at + 1])
              .merge(head);
      out.next(window.toRow((slice + 1) * SECOND, sym));
      if (at < STEPS - 1) continue;
      for (let i = STEPS - 2; i > 0; i--) ring[i].merge(ring[i + 1]);
      head.clear();
    }
    if (slice < reached) for (const bar of [head, ...ring]) bar.clear();
    slice = reached;
    current.add(price, qty);
  };
}

function session(): Step<TimedTrade, BarRow> {
  const bar = new Bar();
  const times = { first: 0, last: 0 };
  return ({ time, sym, price, qty }, out) => {
    if (time - times.last >= SECOND) {
      if (bar.volume > 0) out.next(bar.toRow(times.first, sym));
      bar.clear();
      times.first = time;
    }
    times.last = time;
    bar.add(price, qty);
  };
}

function tally({ time, sym, open, high, low, close, volume, vwap }: BarRow, checksum: Float64Array): void {
  checksum[0] += time;
  if (sym) checksum[1]++;
  checksum[2] += open;
  checksum[3] += high;
  checksum[4] += low;
  checksum[5] += close;
  checksum[6] += volume;
  checksum[7] += vwap;
}

function barsOf(keys: number, stepOf: () => Step<TimedTrade, BarRow>): Pick<Workload, 'shape' | 'input' | 'rxjs'> {
  return {
    shape: { rows: 2_000_000, keys, closingRows: true },
    input: 'timed trades',
    rxjs: (ticks) => rxjsContenders(ticks, { rowAt: timedTradeAt, stepOf, columns: 8, tally }),
  };
}

export const BARS: Workload[] = [
  {
    name: 'B-bars',
    title: 'one-minute OHLC, volume and VWAP over 5,000 keys, about 120 rows a bar',
    task: 'bars',
    ...barsOf(5000, tumbling),
    graph: (trades) => trades.timeSeriesEngine({ ...COMMON, windowSize: MINUTE, step: MINUTE }),
  },
  {
    name: 'B-sliding',
    title: 'the same for the last minute, every second, over 1,000 keys, about 10 rows a step',
    task: 'sliding',
    ...barsOf(1000, sliding),
    graph: (trades) => trades.timeSeriesEngine({ ...COMMON, windowSize: MINUTE, step: SECOND }),
  },
  {
    name: 'C-sessions',
    title: 'the same for sessions that a second of silence ends, over 5,000 keys, about 7 rows a session',
    task: 'sessions',
    ...barsOf(5000, session),
    graph: (trades) => trades.sessionWindowEngine({ ...COMMON, sessionGap: SECOND }),
  },
];
