/** Made-up tables for the recipes, as JSON rows in the order of their first two columns. */
import { seededRandom } from '../../bench/support/measure.js';

const random = seededRandom(98);
const upTo = (length) => Array.from({ length }, (_, i) => i);
const dayOf = (n) => new Date(Date.UTC(2024, 0, 1 + n)).toISOString().slice(0, 10);
const timeOf = (ms) => new Date(Date.UTC(2024, 0, 2, 9, 30) + ms).toISOString().slice(0, -1);

export const SYMS = [...'ABCDEFGH'];
export const DAYS = upTo(70).map(dayOf);

export const SCHEMAS = {
  daily: { sym: 'SYMBOL', day: 'DATE', vol: 'INT', price: 'DOUBLE', bid: 'DOUBLE', ask: 'DOUBLE' },
  opens: { sym: 'SYMBOL', day: 'DATE', open: 'DOUBLE' },
  trades: { sym: 'SYMBOL', time: 'TIMESTAMP', qty: 'INT', price: 'DOUBLE' },
  quotes: { sym: 'SYMBOL', time: 'TIMESTAMP', bid: 'DOUBLE', ask: 'DOUBLE', size: 'INT' },
} as const;

export const daily = SYMS.flatMap((sym) =>
  DAYS.map((day) => {
    const price = 45 + 10 * random();
    const bid = random() < 0.1 ? null : price - random();
    return { sym, day, vol: 10 * Math.ceil(1000 * random()), price, bid, ask: price + random() };
  }),
);

/** Z has no daily rows. */
export const opens = ['A', 'Z'].flatMap((sym) => [2, 4, 30].map((n) => ({ sym, day: dayOf(n), open: 50 + random() })));

/** The first come before any quote. */
export const trades = ['A', 'B'].flatMap((sym) =>
  upTo(40).map((i) => ({ sym, time: timeOf(1500 * i - 2000), qty: 1 + i, price: 50 + random() })),
);

/** On half seconds, so that many share their time with each other, with a trade, or with the start of its window. */
export const quotes = ['A', 'B'].flatMap((sym) =>
  upTo(70)
    .map(() => 500 * Math.floor(120 * random()))
    .sort((a, b) => a - b)
    .map((ms, i) => ({ sym, time: timeOf(ms), bid: 49 + random(), ask: 51 + random(), size: 1 + (i % 9) })),
);
