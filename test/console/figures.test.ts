import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Rates } from '../../web/api/rates.js';
import { bytes, compact, duration, measured } from '../../web/base/format.js';
import { pointsOf } from '../../web/chart/points.js';
import { sortOptions } from '../../web/topology/options.js';

describe('a rate', () => {
  const after = (...readings) =>
    readings.reduce((rates, [time, count]) => rates.with(time, [['n', count]]), new Rates());

  test('needs two readings, and spans the last three steps by their real length', () => {
    expect(after([1000, 5]).of('n')).toBeUndefined();
    expect(after([1000, 0], [2000, 900], [3000, 910], [5000, 930], [6000, 940]).course('n')).toEqual([
      900, 455, 232.5, 10,
    ]);
  });

  test('forgets what came before a counter started again, or before a long gap', () => {
    expect(after([1000, 500], [2000, 0]).of('n')).toBeUndefined();
    expect(after([1000, 500], [2000, 0], [3000, 7]).of('n')).toBe(7);
    expect(after([1000, 0], [2000, 10], [900_000, 9999], [901_000, 10_000]).course('n')).toEqual([1]);
  });

  test('keeps a bounded past', () => {
    expect(after(...Array.from({ length: 500 }, (_, i) => [1000 * i, i])).course('n')).toHaveLength(59);
  });
});

test('figures change their unit before they reach four digits', () => {
  expect([0, 999, 1000, 999_600, 1.5e9].map(bytes)).toEqual(['0 B', '999 B', '1 kB', '1 MB', '1.5 GB']);
  expect([0, 0.333, 12.34, 999_999, null].map(compact)).toEqual(['0', '0.33', '12.3', '1M', '–']);
  expect([0.25, 1500, 90_000].map(duration)).toEqual(['0.25 ms', '1.5 s', '1.5 min']);
});

test("a chart's value keeps its whole part, and shows no digit that a double lacks", () => {
  const values = [1234567.89, -1 / 3, 0, 3e-7, 2 ** 63];
  expect(values.map(measured)).toEqual(['1,234,568', '-0.333333', '0', '3e-7', '9.223e18']);
});

describe("a chart's points", () => {
  test('merge the rows of one time, and leave nulls out', () => {
    const samples = [
      [2, 10],
      [1, NaN],
      [2, NaN],
      [2, 20],
    ].map(([x, value]) => ({ x, values: [value] }));
    expect(pointsOf(samples, 1)).toEqual({
      xs: [1, 2],
      series: [{ mean: [null, 15], least: [null, 10], greatest: [null, 20] }],
      isMerged: true,
    });
  });

  test('are few and in order, and lose no peak', () => {
    const sample = fc.record({ x: fc.integer(), values: fc.tuple(fc.integer()) });
    const property = fc.property(fc.array(sample, { minLength: 1, maxLength: 2000, size: 'max' }), (samples) => {
      const { xs, series } = pointsOf(samples, 1);
      expect(xs.length).toBeLessThanOrEqual(500);
      expect(xs.every((x, i) => i === 0 || x > xs[i - 1])).toBe(true);
      expect(Math.max(...series[0].greatest)).toBe(Math.max(...samples.map(({ values }) => values[0])));
    });
    fc.assert(property, { numRuns: 20 });
  });
});

test.each([
  [
    { metrics: ['a + 1', { formula: 'b', name: 'x', type: 'INT' }] },
    [
      ['', 'a + 1'],
      ['x', 'b'],
    ],
  ],
  [
    { metrics: [{ x: 'sum(a)' }, { y: { formula: 'sum(b)', type: 'LONG' } }] },
    [
      ['x', 'sum(a)'],
      ['y', 'sum(b)'],
    ],
  ],
  [
    { metrics: { formula: 'sum(a)', key: 'max(a)', name: 'last(b)' } },
    [
      ['formula', 'sum(a)'],
      ['key', 'max(a)'],
      ['name', 'last(b)'],
    ],
  ],
  [
    { metrics: [{ id: 7, formula: 'a', outputMetricKey: 'k' }], filter: 'a > 0' },
    [
      ['7 · k', 'a'],
      ['filter', 'a > 0'],
    ],
  ],
  [
    {
      ruleSets: [
        { key: null, rules: 'a' },
        { key: 'K', rules: ['b', 'c'] },
      ],
    },
    [
      ['', 'a'],
      ['K', 'b'],
      ['K', 'c'],
    ],
  ],
])('the formulas of %j are found', (options, expected) => {
  expect(sortOptions(options).formulas.map(({ label, text }) => [label, text])).toEqual(expected);
});
