import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RowProgram } from '../../src/formula/programs/row-program.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { expectClose } from '../support/close-to.js';
import { batchOf, bind, evaluate, valuesOf } from './evaluate.js';
import { AGGREGATES, present } from './reference/aggregates.js';
import { lastRows } from './reference/model.js';

/** `x` is the values, `t` counts the rows, and `y` is a second series. */
function columnsOf(values) {
  const rows = [...values.keys()];
  return { x: ['DOUBLE', ...values], t: ['INT', ...rows], y: ['DOUBLE', ...rows.map((row) => (row * 7) % 5)] };
}

const resultsOf = (formula, values) => evaluate(formula, columnsOf(values)).values;
const lastOf = (formula, values) => resultsOf(formula, values).at(-1);
const noise = (length) =>
  fc.sample(
    fc.integer({ min: -1000, max: 1000 }).map((n) => n / 512),
    { numRuns: length, unbiased: true },
  );

describe('a value that has left the window', () => {
  test.each(['mstd(x, 2)', 'tmstd(t, x, 2)', 'mstdTopN(x, t, 2, 2)', 'cumstdTopN(x, t, 2, false)'])(
    'does not spoil %s',
    (formula) => {
      expect(lastOf(formula, [1200, 1.3e17, 1.5e17, 1995, 1990])).toBeCloseTo(Math.sqrt(12.5), 12);
    },
  );

  const calm = noise(23);
  test.each([
    ...['msum', 'mavg', 'mprod', 'mvar', 'mskew', 'mkurtosis', 'mmed', 'mmad', 'sma', 'wma', 'trima'].map(
      (name) => `${name}(x, 7)`,
    ),
    ...['mwsum', 'mcovar', 'mcorr', 'mbeta'].map((name) => `${name}(x, y, 7)`),
    ...['tmsum', 'tmsum2', 'tmprod', 'tmkurtosis'].map((name) => `${name}(t, x, 7)`),
    'mmad(x, 7, true)',
    'linearTimeTrend(x, 7)[1]',
    'msumTopN(x, y, 7, 4)',
    'mcorrTopN(x, y, x, 7, 5, false, "all")',
    'cumvarTopN(x, t, 7, false)',
  ])('leaves no trace in %s', (formula) => {
    const [wild, tame] = [
      [1e15, -1e300, 0, 1.5e308, 1.5e308],
      [1, 2, 3, 4, 5],
    ].map((start) => resultsOf(formula, [...start, ...calm]).slice(11));
    expect(tame).not.toContain(null);
    expectClose(wild, tame, 1e-13);
  });
});

describe('equal values', () => {
  const values = [1e9, -3.7, ...new Array(40).fill(0.1)];

  test.each([
    ...['mvar(x, 7)', 'mstdp(x, 7)', 'mcovar(x, y, 7)', 'tmstd(t, x, 7)', 'mmad(x, 7)', 'mmad(x, 6, true)'],
    ...['mvarTopN(x, y, 7, 5)', 'cumstdTopN(x, t, 7, false)', 'linearTimeTrend(x, 7)[1]'],
  ])('give exactly 0 in %s', (formula) => {
    expectClose(resultsOf(formula, values).slice(8), new Array(34).fill(0), 0);
  });

  test.each(['cumvar(x)', 'ewmVar(x, 3)', 'ewmStd(x, alpha=0.3, adjust=false)', 'ewmCov(x, 3, other=y)'])(
    'from the first row give exactly 0 in %s',
    (formula) => expectClose(resultsOf(formula, values.slice(2)).slice(1), new Array(39).fill(0), 0),
  );
});

describe('values near 1e9 keep the digits of their spread', () => {
  const near = noise(300);
  test.each([
    ...['mvar(x, 20)', 'cumvar(x)', 'tmkurtosis(t, x, 20)', 'mcorr(x, y, 20)', 'mmad(x, 21)', 'mmad(x, 20, true)'],
    ...['mvarTopN(x, y, 20, 9)', 'cumskewTopN(x, y, 30)', 'linearTimeTrend(x, 20)[1]'],
    ...['ewmVar(x, span=20)', 'ewmCorr(x, span=20, other=y)'],
  ])('in %s', (formula) => {
    expectClose(
      resultsOf(
        formula,
        near.map((x) => x + 1e9),
      ),
      resultsOf(formula, near),
      1e-10,
    );
  });
});

describe('values of wildly mixed sizes', () => {
  const SCALE = 2 ** 150;
  const value = fc
    .tuple(
      fc.constantFrom(0, 0, 1e9, -1e17),
      fc.integer({ min: -9, max: 9 }),
      fc.constantFrom(0.1, 1, 1e-20, 1e15, 1e40),
    )
    .map(([centre, digit, size]) => centre + digit * size);
  const series = (minLength) =>
    fc
      .array(fc.tuple(fc.option(value), fc.integer({ min: 1, max: 4 })), { minLength })
      .map((runs) => runs.flatMap(([x, length]) => new Array(length).fill(x)));

  /** In whole multiples of `1 / SCALE`, so that nothing is rounded until the end. */
  function exactly(values) {
    const whole = values.map((x) => BigInt(x * SCALE));
    const total = (term) => whole.reduce((sum, x) => sum + term(x), 0n);
    const [n, sum] = [BigInt(whole.length), total((x) => x)];
    return {
      sum: Number(sum) / SCALE,
      varp: Number(n * total((x) => x * x) - sum * sum) / (SCALE * whole.length) ** 2,
      mad: Number(total((x) => (n * x > sum ? n * x - sum : sum - n * x))) / SCALE / whole.length ** 2,
    };
  }

  test.each([
    ['msum(x, W, 1)', 'sum'],
    ['tmsum(t, x, W)', 'sum'],
    ['mvarp(x, W, 1)', 'varp'],
    ['tmvarp(t, x, W)', 'varp'],
    ['mvarpTopN(x, y, W, W)', 'varp'],
    ['mmad(x, W, false, 1)', 'mad'],
  ])('match exact arithmetic in %s', (formula, measure) => {
    const matches = (values, window) =>
      resultsOf(formula.replaceAll('W', window), values).forEach((result, row) => {
        const inside = present(lastRows(values, row, window));
        if (inside.length === 0) return expect(result).toBeNull();
        const expected = exactly(inside)[measure];
        // Terms that cancel in a sum may take their own rounding with them, but never that of a row that has left.
        const cancelled = measure === 'sum' ? 1e-16 * Math.max(...inside.map(Math.abs)) : 0;
        expect(Math.abs(result - expected)).toBeLessThanOrEqual(1e-11 * (Math.abs(expected) + cancelled));
      });
    fc.assert(fc.property(series(10), fc.integer({ min: 2, max: 12 }), matches), { numRuns: 15 });
    fc.assert(fc.property(series(120), fc.constant(130), matches), { numRuns: 1 });
  });
});

describe('a long window whose running totals keep wearing out', () => {
  const rows = [...new Array(900).keys()];
  const calm = noise(900);
  const falling = rows.map((row) => (row % 11 === 5 ? null : 0.6 ** (row % 400)));
  const overflowing = rows.map((row) => (row % 300 === 20 || row === 21 ? 1.7e308 : calm[row]));

  test.each([
    ['msum(x, 130, 1)', 'tmsum(t, x, 130)'],
    ['mvarp(x, 130, 1)', 'tmvarp(t, x, 130)'],
    ['mwsum(x, y, 130, 1)', 'tmwsum(t, x, y, 130)'],
  ])('gives in %s what %s gives without ever taking a row out', (moving, timed) => {
    for (const values of [falling, overflowing]) {
      const expected = resultsOf(timed, values);
      const ratios = resultsOf(moving, values).map((x, row) => (x === expected[row] ? 1 : x / expected[row]));
      expectClose(ratios, new Array(900).fill(1), 1e-10);
    }
  });
});

describe('keys compare exactly', () => {
  const longs = [3n, 1n, 2n, 0n].map((offset) => 2n ** 62n + offset);
  test.each(['LONG', 'NANOTIMESTAMP'])('in %s, where doubles cannot tell them apart', (type) => {
    const columns = { s: [type, ...longs], x: ['INT', 1, 10, 100, 1000] };
    expect(evaluate('msumTopN(x, s, 3, 1)', columns).values).toEqual([1, 10, 10, 1000]);
    expect(evaluate('cumsumTopN(x, s, 2, false, "all")', columns).values).toEqual([1, 11, 101, 101]);
    expect(evaluate('mrank(s, true, 3, minPeriods=1)', columns).values).toEqual([0, 0, 1, 0]);
    expect(evaluate('lowRange(s)', columns).values).toEqual([0, 1, 0, 3]);
  });

  test('at both ends of LONG, and with zeros of either sign', () => {
    const x = ['INT', 1, 10, 100];
    const s = ['LONG', -(2n ** 63n), 2n ** 63n - 1n, 0n];
    expect(evaluate('cumsumTopN(x, s, 1, false)', { x, s }).values).toEqual([1, 10, 10]);
    expect(evaluate('msumTopN(x, s, 3, 1, true, "all")', { x, s: ['DOUBLE', 0, -0, 1] }).values).toEqual([1, 11, 11]);
  });
});

describe('a long stream', () => {
  const [BATCHES, LENGTH, WINDOW] = [20, 10_000, 1000];

  /** A random walk with spikes. Gives its last rows, the last result, and the state's size after each batch. */
  function runLong(formula) {
    const heap = new Heap();
    const steps = noise(1009);
    const sizes = [];
    let [level, program, values, result] = [1e6];
    for (let start = 0; start < BATCHES * LENGTH; start += LENGTH) {
      const rows = Array.from({ length: LENGTH }, (_, i) => start + i);
      values = rows.map((row) => (row % LENGTH === 17 ? 1e18 : (level += steps[row % steps.length] / 3)));
      const batch = batchOf({ x: ['DOUBLE', ...values], t: ['INT', ...rows] });
      program ??= new RowProgram(heap, [bind(formula, batch)[0].node]);
      [result] = program.run(batch.columns, LENGTH);
      sizes.push(heap.byteLength);
    }
    return { window: values.slice(-WINDOW), last: valuesOf('DOUBLE', result).at(-1), sizes };
  }

  test.each([
    ['msum(x, 1000)', 'sum'],
    ['mstd(x, 1000)', 'std'],
    ['tmvar(t, x, 1000)', 'var'],
    ['mmed(x, 1000)', 'med'],
    ['mmad(x, 1000)', 'mad'],
    ['mmad(x, 1000, true)', 'mad', { useMedian: true }],
    ['mkurtosisTopN(x, t, 1500, 1000, true, false)', 'kurtosis'],
    ['cumstdTopN(x, t, 1000, false)', 'std'],
    ['cumavgTopN(x, t / 10, 995, false, "all")', 'avg'],
    ['wma(x, 1000)', 'wavg'],
  ])('ends %s at its recomputation, with a state that has stopped growing', (formula, measure, options = {}) => {
    const { window, last, sizes } = runLong(formula);
    const rows = window.map((x, i) => (measure === 'wavg' ? [x, i + 1] : [x]));
    expectClose(last, AGGREGATES[measure].compute(rows, options), 1e-8);
    expect(sizes.at(-1)).toBe(sizes[0]);
  });

  test('of repeating values does not grow the state of topRange', () => {
    const { sizes } = runLong('double(topRange(t / 100 % 3))');
    expect(sizes.at(-1)).toBe(sizes[0]);
  });
});
