import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../../support/close-to.js';
import { batches, drive, NAIVE, PRICE, QTY, SCHEMA, startEngine, SYM, VENUE } from './support.js';

const device = (options) => drive('deviceEngine', options);

const column = (run, index) => run.map((row) => row[index]);
const ahead = (values, steps) => values.map((_, i) => values[i + steps] ?? null);
const running = (formula, run) => run.map((_, i) => NAIVE[formula](run.slice(0, i + 1)));
const msum2 = (values) =>
  running(
    'msum(price, 2)',
    values.map((value) => ({ [PRICE]: value })),
  );

/** Formulas, each with its results for all the rows of a key. */
const WHOLE = {
  'cumsum(qty)': (run) => running('cumsum(qty)', run),
  'next(sym)': (run) => ahead(column(run, SYM), 1),
  'move(qty, -2)': (run) => ahead(column(run, QTY), 2),
  'msum(next(price), 2)': (run) => msum2(ahead(column(run, PRICE), 1)),
  'next(msum(price, 2))': (run) => ahead(msum2(column(run, PRICE)), 1),
  'next(msum(next(price), 2))': (run) => ahead(msum2(ahead(column(run, PRICE), 1)), 1),
};

const compare = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1);

describe('deviceEngine', () => {
  it('computes each batch by itself, sorted by key unless keepOrder', () => {
    const lists = fc.array(fc.constantFrom(...Object.keys(WHOLE)), { minLength: 1, maxLength: 3 });
    const keys = fc.constantFrom([], [SYM], [VENUE, SYM]);
    fc.assert(
      fc.property(batches, lists, keys, fc.constantFrom(true, false, undefined), (cut, list, key, keepOrder) => {
        const metrics = list.map((formula, i) => `${formula} as m${i}`);
        const driver = device({ metrics, keyColumn: key.map((i) => Object.keys(SCHEMA)[i]), keepOrder });
        const byKey = (a, b) => key.map((i) => compare(a[i], b[i])).find(Boolean) ?? 0;
        for (const batch of cut) {
          const expected = (keepOrder ? batch : [...batch].sort(byKey)).map((row) => {
            const run = batch.filter((other) => byKey(row, other) === 0);
            return [...key.map((i) => row[i]), ...list.map((formula) => WHOLE[formula](run)[run.indexOf(row)])];
          });
          expectClose(driver.push(batch), expected);
        }
      }),
    );
  });

  it('runs in a graph, with copied columns and constants', async () => {
    const metrics = ['qty', '"flag" + "_A" as flag', 'deltas(qty, -1)'];
    const { feed } = await startEngine('deviceEngine', { metrics, keyColumn: 'sym' });
    expect(await feed({ sym: 'b', qty: 1 }, { sym: 'a', qty: 2 }, { sym: 'b', qty: 4 })).toEqual([
      ['a', 2, 'flag_A', null],
      ['b', 1, 'flag_A', -3],
      ['b', 4, 'flag_A', null],
    ]);
  });

  it.each([
    ['next(sum(qty))', /sum is an aggregate/],
    ['next(rank(qty))', /rank is a function of a whole set/],
  ])('refuses %s', (metrics, message) => expect(() => device({ metrics })).toThrow(message));
});
