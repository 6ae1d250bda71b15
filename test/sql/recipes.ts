/** What each query of docs/sql-recipes.md must give, by its heading. */
import { daily, DAYS, opens, quotes, SYMS, trades } from './market.js';

const sum = (rows, of = (value) => value) => rows.reduce((total, row, i) => total + of(row, i), 0);
const mean = (rows, of?) => (rows.length > 0 ? sum(rows, of) / rows.length : null);
const pick = (names) => (row) => Object.fromEntries(names.split(' ').map((name) => [name, row[name] ?? null]));
const ofSym = (rows, sym) => rows.filter((row) => row.sym === sym);
const match = (rows, { sym, day }) => rows.find((row) => row.sym === sym && row.day === day);
const msOf = ({ time }) => Date.parse(`${time}Z`);
const quotesUpTo = (trade, ago = 0) => ofSym(quotes, trade.sym).filter((quote) => msOf(quote) <= msOf(trade) - ago);

function covariance(xs, ys) {
  const [x0, y0] = [mean(xs), mean(ys)];
  return sum(xs, (x, i) => (x - x0) * (ys[i] - y0)) / (xs.length - 1);
}

const correlation = (xs, ys) => covariance(xs, ys) / Math.sqrt(covariance(xs, xs) * covariance(ys, ys));

function momentum() {
  const series = SYMS.map((sym) => ofSym(daily, sym));
  const pnl = DAYS.map(() => 0);
  for (let n = 10; n < DAYS.length; n++) {
    const signal = (rows) => rows[n - 2].price / rows[n - 10].price;
    const value = (rows) => rows[n].price * rows[n].vol;
    const ranked = series.toSorted((a, b) => signal(a) - signal(b));
    for (const [sign, side] of [
      [-1, ranked.slice(0, 2)],
      [1, ranked.slice(-2)],
    ]) {
      for (const rows of side) {
        const shares = (sign * value(rows)) / sum(side, value) / 3 / rows[n].price;
        for (let m = n + 1; m <= n + 3 && m < DAYS.length; m++) pnl[m] += shares * (rows[m].price - rows[m - 1].price);
      }
    }
  }
  return DAYS.map((day, n) => ({ day, pnl: pnl[n] })).slice(11);
}

/** A panel has a list of days for each symbol. A window that is not full gives NaN, which spreads. */
function alpha98() {
  const panel = (name) => SYMS.map((sym) => ofSym(daily, sym).map((row) => row[name]));
  const moving = (size, of, ...panels) =>
    SYMS.map((_, s) =>
      DAYS.map((_, n) => {
        const windows = panels.map((each) => each[s].slice(Math.max(0, n + 1 - size), n + 1));
        return n + 1 < size || windows.flat().some(Number.isNaN) ? NaN : of(...windows);
      }),
    );
  const below = (values, value) => values.filter((other) => other < value).length;
  const rank = (all) =>
    all.map((days) =>
      days.map(
        (x, n) =>
          0 * x +
          below(
            all.map((other) => other[n]),
            x,
          ),
      ),
    );
  const decay = (window) => sum(window, (x, i) => x * (i + 1));
  const adv = (size) => moving(size, (window) => mean(window), panel('vol'));
  const first = rank(
    moving(
      7,
      decay,
      moving(
        5,
        correlation,
        panel('price'),
        moving(26, (window) => sum(window), adv(5)),
      ),
    ),
  );
  const corr21 = moving(21, (xs, ys) => Number(correlation(xs, ys).toFixed(9)), rank(panel('ask')), rank(adv(15)));
  const age = moving(9, (window) => 9 - window.indexOf(Math.min(...window)), corr21);
  const second = rank(
    moving(
      8,
      decay,
      moving(7, (window) => below(window, window.at(-1)), age),
    ),
  );
  const rows = SYMS.flatMap((sym, s) => DAYS.map((day, n) => ({ sym, day, alpha: first[s][n] - second[s][n] })));
  return rows.filter(({ alpha }) => !Number.isNaN(alpha));
}

export const RECIPES = {
  'select, where and sort': () =>
    ofSym(daily, 'A')
      .filter(({ bid, vol }) => bid !== null && vol > 5000)
      .sort((a, b) => b.vol - a.vol)
      .map(pick('day bid ask vol')),
  top: () => daily.slice(0, 5),
  'rows and distinct': () => [{ rows: 2 * DAYS.filter((day) => day > '2024-02-01').length, syms: 2 }],
  exec: () => SYMS.map((sym) => ({ sym })),
  'A time of day': () =>
    quotes
      .filter(({ time }) => time.slice(11) >= '09:30:30')
      .sort((a, b) => msOf(a) - msOf(b))
      .slice(0, 5)
      .map(pick('sym time')),
  groupby: () =>
    SYMS.toReversed().map((sym) => {
      const rows = ofSym(daily, sym);
      const prices = rows.map(({ price }) => price);
      return {
        sym,
        days: rows.length,
        vol: sum(rows, ({ vol }) => vol),
        mean: mean(prices),
        std: Math.sqrt(covariance(prices, prices)),
      };
    }),
  'groupby and having': () =>
    [...new Set(daily.map(({ vol }) => vol))]
      .sort((a, b) => a - b)
      .map((vol) => ({ vol, asks: daily.filter((row) => row.vol === vol).length }))
      .filter(({ asks }) => asks > 1),
  'contextby and top': () => SYMS.flatMap((sym) => ofSym(daily, sym).slice(0, 3)),
  'contextby with cumsum and sum': () =>
    daily.map(({ sym, day }) => {
      const month = ofSym(daily, sym).filter((row) => row.day.startsWith(day.slice(0, 7)));
      return {
        sym,
        day,
        so_far: sum(month, (row) => (row.day <= day ? row.vol : 0)),
        total: sum(month, ({ vol }) => vol),
      };
    }),
  'contextby and having': () => daily.filter(({ sym }) => sum(ofSym(daily, sym), ({ vol }) => vol) > 350_000),
  pivotby: () =>
    DAYS.map((day) => ({
      day,
      ...Object.fromEntries([...'ABC'].map((sym) => [sym, match(daily, { sym, day }).price])),
    })),
  merge: () => ofSym(opens, 'A').map((row) => ({ ...row, price: match(daily, row).price })),
  'merge with left_on, right_on and how="left"': () =>
    daily.slice(0, 10).map((row) => pick('day price open')({ ...row, ...match(opens, row) })),
  'merge with how="outer"': () =>
    [...daily, ...ofSym(opens, 'Z')].map((row) => pick('sym day price open')({ ...row, ...match(opens, row) })),
  merge_cross: () => opens.flatMap(({ sym, day }) => [1, 2].map((age) => ({ sym, day, age }))),
  merge_asof: () => trades.map((trade) => pick('sym time price bid ask')({ ...quotesUpTo(trade).at(-1), ...trade })),
  'Trading cost by merge_asof': () =>
    ['A', 'B'].map((sym) => {
      const slippage = sum(ofSym(trades, sym), (trade) => {
        const latest = quotesUpTo(trade).filter(({ time }, _, all) => time === all.at(-1).time);
        return latest.length > 0
          ? trade.qty * Math.abs(trade.price - mean(latest, ({ bid, ask }) => (bid + ask) / 2))
          : 0;
      });
      return { sym, cost: (10_000 * slippage) / sum(ofSym(trades, sym), ({ qty, price }) => qty * price) };
    }),
  merge_window: () =>
    trades.map(({ sym, time }) => {
      const window = quotesUpTo({ sym, time }).slice(quotesUpTo({ sym, time }, 5001).length);
      return { sym, time, bid: mean(window, ({ bid }) => bid), ask: mean(window, ({ ask }) => ask) };
    }),
  'merge_window with prevailing': () =>
    trades.map(({ sym, time }) => {
      const window = quotesUpTo({ sym, time }).slice(Math.max(0, quotesUpTo({ sym, time }, 1000).length - 1));
      const weighted = (name) =>
        sum(window, (quote) => quote[name] * quote.size) / sum(window, ({ size }) => size) || null;
      return { sym, time, bid: weighted('bid'), ask: weighted('ask') };
    }),
  update: () => daily.with(4, { ...daily[4], vol: 999_999 }),
  'update from a merge': () => daily.map((row) => ({ ...row, price: match(opens, row)?.open ?? row.price })),
  delete: () => daily.filter(({ bid }) => bid === null || bid >= 50),
  drop: () => daily.slice(0, 5).map(pick('sym day vol price')),
  ols() {
    const [xs, ys] = ['bid', 'price'].map((name) => daily.flatMap((row) => (row.bid === null ? [] : row[name])));
    const beta = covariance(xs, ys) / covariance(xs, xs);
    return [{ intercept: mean(ys) - beta * mean(xs), beta, r2: correlation(xs, ys) ** 2 }];
  },
  'A momentum backtest': momentum,
  'Alpha 98': alpha98,
};
