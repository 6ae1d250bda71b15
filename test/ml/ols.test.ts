import fc from 'fast-check';
import { ols, predict } from 'orcastream/ml';
import { expect, test } from 'vitest';
import { upperTailOfF } from '../../src/ml/ols/distributions.js';
import { orcaError } from '../support/runtime.js';
import { sampleRows } from './support.js';

const expectNear = (actual, expected, share) => expect(Math.abs(actual / expected - 1)).toBeLessThan(share);

// From SciPy's f.sf.
test.each([
  [0.01, 1, 1, 0.936548965138893],
  [1e40, 1, 7, 2.6410413527093522e-138],
  [900, 1, 1000, 1.5374687444044712e-141],
  [40, 5, 41, 9.952112754723344e-15],
  [1.3, 100, 1000000, 0.023519261480962356],
  [3.1, 1, 1000000, 0.07829259977103432],
])('the chance of an F above %d on %d and %d degrees keeps its digits', (f, above, below, expected) => {
  expectNear(upperTailOfF(f, above, below), expected, 1e-9);
});

test('a quintic is recovered, where the normal equations would lose every digit', () => {
  const names = ['1', '2', '3', '4', '5'];
  const rows = Array.from({ length: 1200 }, (_, i) => {
    const powers = names.map((power) => (8 + i / 512) ** Number(power));
    return { ...Object.fromEntries(names.map((name, j) => [name, powers[j]])), y: powers.reduce((a, b) => a + b, 1) };
  });
  for (const beta of ols(rows, 'y', names).beta) expectNear(beta, 1, 1e-5);
});

test('neither the unit nor the offset of a column changes the fit', () => {
  const rows = sampleRows(50);
  const moved = rows.map(({ a, b, y }) => ({ a: a * 2 ** -60, b: b + 1.7e12, y }));
  const [plain, other] = [rows, moved].map((data) => ols(data, 'y', ['a', 'b']));
  expect(other.rank).toBe(3);
  for (const i of [1, 2]) expectNear(other.tstat[i], plain.tstat[i], 1e-10);
});

test('residuals are orthogonal to every column, whatever the rank', () => {
  const cell = fc.integer({ min: -3, max: 3 });
  const table = fc.array(fc.record({ a: cell, b: cell, c: cell, y: cell }), { minLength: 1, maxLength: 8 });
  fc.assert(
    fc.property(table, fc.boolean(), (given, intercept) => {
      const rows = given.map((row) => ({ ...row, d: 1000 * (row.a - row.b), one: 1 }));
      const { Residual, ANOVA } = ols(rows, 'y', ['a', 'b', 'c', 'd'], { intercept, mode: 2 });
      const along = (value) => rows.reduce((sum, row, i) => sum + value(row, i) * Residual[i], 0);
      for (const name of ['a', 'b', 'c', intercept ? 'one' : 'a']) expect(along((row) => row[name])).toBeCloseTo(0, 8);
      expect(along((_, i) => Residual[i])).toBeCloseTo(ANOVA[1].SS, 8);
    }),
  );
});

test('a perfect fit has an R² of 1, and survives JSON', () => {
  const model = ols(
    sampleRows(9).map(({ a }) => ({ a, y: 3 + 2 * a })),
    'y',
    'a',
  );
  expect(model).toMatchObject({ r2: 1, beta: [expect.closeTo(3, 12), expect.closeTo(2, 12)] });
  for (const p of model.pvalue) expect(p).toBeLessThan(1e-90);
  expect(JSON.parse(JSON.stringify(model))).toEqual(model);
});

test('figures that are undefined are null', () => {
  const two = sampleRows(2).map(({ a }) => ({ a, y: a }));
  expect(ols(two, 'y', 'a')).toMatchObject({ stdError: [null, null], pvalue: [null, null], r2: 1, adjustedR2: null });
  const flat = sampleRows(9).map(({ a }) => ({ a, y: 0.1 }));
  expect(ols(flat, 'y', 'a')).toMatchObject({ beta: [expect.closeTo(0.1, 15), 0], r2: null, tstat: [null, null] });
});

test('the tables repeat the vectors under their names', () => {
  const model = ols(sampleRows(20), 'y', ['a', 'b'], { mode: 1, method: 'svd' });
  const { beta, stdError, tstat, pvalue, r2, adjustedR2, ANOVA } = model;
  expect(model.Coefficient).toEqual(
    ['intercept', 'a', 'b'].map((factor, i) => ({
      factor,
      beta: beta[i],
      stdError: stdError[i],
      tstat: tstat[i],
      pvalue: pvalue[i],
    })),
  );
  expect(model.RegressionStat).toEqual([
    { item: 'R2', statistics: r2 },
    { item: 'AdjustedR2', statistics: adjustedR2 },
    { item: 'StdError', statistics: Math.sqrt(ANOVA[1].MS) },
    { item: 'Observations', statistics: 20 },
  ]);
  expect(model.Residual).toBeUndefined();
  expect(predict(model, [{ a: null, b: null }])).toEqual([beta[0]]);
});

test('dependent columns are refused on request, and an overflow always', () => {
  const rows = sampleRows(9).map((row) => ({ ...row, c: 2 * row.a, huge: 1e200 * row.b }));
  expect(() => ols(rows, 'y', ['a', 'c'], { usePinv: false })).toThrow(orcaError('INVALID_VALUE', /only 2 of the 3/));
  expect(() => ols(rows, 'y', 'huge')).toThrow(orcaError('INVALID_VALUE', /overflows/));
});
