import { adaBoostClassifier, kernelRidge, logisticRegression, ols, predict } from 'orcastream/ml';
import { describe, expect, test } from 'vitest';
import { orcaError } from '../support/runtime.js';
import { accuracyOf, FITS, sampleRows } from './support.js';

const ROWS = sampleRows(120);
const X = ['a', 'b'];
const withCell = (cell) => ROWS.with(7, { ...ROWS[7], ...cell });

test.each([
  [() => ols(ROWS, 'y', []), 'INVALID_OPTION', /^ols: xColNames/],
  [() => ols(ROWS, 'y', ['a', 'A']), 'INVALID_OPTION', /"A" twice/],
  [() => ols(ROWS, ['y'], X), 'INVALID_OPTION', /yColName/],
  [() => ols(ROWS, 'y', X, { intercpt: false }), 'INVALID_OPTION', /"intercept"/],
  [() => logisticRegression(withCell({ y: 2 }), 'y', X), 'INVALID_VALUE', /row 7, column "y": it is 2.*numClasses 2/],
  [() => logisticRegression(withCell({ b: null }), 'y', X), 'INVALID_VALUE', /row 7, column "b": it is null/],
  [() => logisticRegression(withCell({ a: 1e200 }), 'y', X), 'INVALID_VALUE', /overflows/],
  [() => logisticRegression(ROWS, 'y', X, { initTheta: [0, 0] }), 'INVALID_OPTION', /needs 3 numbers/],
  [() => logisticRegression(ROWS, 'y', X, { regularizationCoeff: 0 }), 'INVALID_OPTION', /regularizationCoeff/],
  [() => kernelRidge(withCell({ y: null }), 'y', X), 'INVALID_VALUE', /row 7, column "y": it is null/],
  [() => kernelRidge(withCell({ a: -1 }), 'y', X, { kernel: 'additive_chi2' }), 'INVALID_VALUE', /row 7.*no negative/],
  [() => kernelRidge(withCell({ b: -1 }), 'y', 'a', { swColName: 'b' }), 'INVALID_VALUE', /row 7.*a weight/],
  [() => kernelRidge(withCell({ a: -9 }), 'y', X, { kernel: 'poly', degree: 0.5 }), 'INVALID_VALUE', /whole degree/],
  [
    () =>
      kernelRidge(
        [
          { a: 0, y: 1 },
          { a: 1, y: 2 },
        ],
        'y',
        'a',
        { kernel: 'additive_chi2' },
      ),
    'INVALID_VALUE',
    /singular/,
  ],
  [() => kernelRidge(ROWS, 'y', X, { kernel: 'gauss' }), 'INVALID_OPTION', /"rbf"/],
  [() => kernelRidge(ROWS, 'y', X, { maxRows: 119 }), 'LIMIT_EXCEEDED', /limit of 119 rows/],
  [() => kernelRidge(sampleRows(10_001), 'y', X), 'LIMIT_EXCEEDED', /limit of 10000 rows.*1600 MB/],
  [() => adaBoostClassifier(withCell({ y: 0.5 }), 'y', X, 2), 'INVALID_VALUE', /row 7.*whole number/],
  [() => adaBoostClassifier(withCell({ a: NaN }), 'y', X, 2), 'INVALID_VALUE', /row 7, column "a": it is null/],
  [() => adaBoostClassifier(ROWS, 'y', X, { numTrees: 2 }), 'INVALID_OPTION', /numClasses is a whole number/],
  [() => adaBoostClassifier(ROWS, 'y', X, 2, { maxFeatures: 3 }), 'INVALID_OPTION', /is 3, of 2 features/],
  [
    () => predict(FITS.kernelRidge(ROWS), withCell({ b: null })),
    'INVALID_VALUE',
    /^predict: row 7, column "b".*onBadRow/,
  ],
  [() => predict(FITS.logisticRegression(ROWS), ROWS, { probabilityOf: 2 }), 'INVALID_OPTION', /are 0 to 1/],
])('bad arguments and rows are refused (%#)', (action, code, message) =>
  expect(action).toThrow(orcaError(code, message)),
);

describe('logisticRegression', () => {
  test('maxIter cuts a fit short and says so, and initTheta goes on from there', () => {
    const rows = ROWS.map((row) => ({ ...row, y: row.y + Number(row.a > 4) }));
    const fit = (options) => logisticRegression(rows, 'y', X, { numClasses: 3, tolerance: 0, ...options });
    const [whole, cut] = [fit(), fit({ maxIter: 2 })];
    expect([whole.converged, cut.converged, cut.iterations]).toEqual([true, false, [2, 2, 2]]);
    const resumed = fit({ initTheta: cut.coefficients });
    expect(resumed.iterations[0]).toBeLessThan(whole.iterations[0]);
    expect(resumed.coefficients.flat()).toEqual(whole.coefficients.flat().map((value) => expect.closeTo(value, 9)));
  });

  test('an offset as large as a timestamp moves only the intercept', () => {
    const moved = ROWS.map((row) => ({ ...row, b: row.b + 1.7e12 }));
    const [plain, other] = [ROWS, moved].map((rows) => FITS.logisticRegression(rows).coefficients.slice(0, 2));
    expect(other).toEqual(plain.map((value) => expect.closeTo(value, 9)));
  });

  test('huge columns that repeat each other still give the fit of one', () => {
    const rows = ROWS.map(({ a, y }) => ({ a: a * 1e10, b: a * 1e10, y }));
    const [one, both] = ['a', X].map((x) => logisticRegression(rows, 'y', x));
    expect(both).toMatchObject({ converged: true, logLikelihood: [expect.closeTo(one.logLikelihood[0], 6)] });
  });
});

describe.each([
  ['logisticRegression', (rows, numClasses) => logisticRegression(rows, 'y', X, { numClasses })],
  ['SAMME', (rows, numClasses) => adaBoostClassifier(rows, 'y', X, numClasses, { algorithm: 'SAMME', maxDepth: 2 })],
  ['SAMME.R', (rows, numClasses) => adaBoostClassifier(rows, 'y', X, numClasses, { maxDepth: 2 })],
])('%s', (_, fit) => {
  test('never gives a class that has no rows', () => {
    expect(new Set(predict(fit(ROWS, 4), ROWS))).toEqual(new Set([0, 1]));
    const allOne = ROWS.map((row) => ({ ...row, y: 1 }));
    expect(new Set(predict(fit(allOne, 2), ROWS))).toEqual(new Set([1]));
  });

  test.each([2, 3])('has probabilities of %i classes that add up to 1, and favour its label', (classes) => {
    const model = fit(ROWS, classes);
    const chances = Array.from({ length: classes }, (_, probabilityOf) => predict(model, ROWS, { probabilityOf }));
    predict(model, ROWS).forEach((label, row) => {
      const own = chances.map((column) => column[row]);
      expect([own.reduce((a, b) => a + b), own[label]]).toEqual([expect.closeTo(1, 12), Math.max(...own)]);
    });
  });
});

describe('adaBoostClassifier', () => {
  const fit = (options, rows = ROWS) => adaBoostClassifier(rows, 'y', X, 2, options);
  const splitsOf = ({ model }) => model.map(({ feature }) => feature.length);

  test.each(['SAMME', 'SAMME.R'])('with %s, stumps together learn what none can alone', (algorithm) => {
    const rows = ROWS.map((row) => ({ ...row, y: Number(row.a + row.b > 6) }));
    const accuracy = (numTrees) =>
      accuracyOf(predict(fit({ algorithm, numTrees, maxDepth: 1, learningRate: 1 }, rows), rows), rows);
    expect(accuracy(1)).toBeLessThan(0.85);
    expect(accuracy(60)).toBeGreaterThan(0.95);
  });

  test('a tree without error is the last', () => {
    const rows = ROWS.map((row) => ({ ...row, y: Number(row.b > 2) }));
    expect(fit({ maxFeatures: 2 }, rows).model).toMatchObject([{ feature: [1], threshold: [2.5] }]);
  });

  test('equal seeds give equal models, and others give others', () => {
    expect(fit({ randomSeed: 5 })).toEqual(fit({ randomSeed: 5 }));
    expect(fit({ randomSeed: 5 }).model).not.toEqual(fit({ randomSeed: 6 }).model);
    expect(fit({ maxFeatures: 0.5 }).model).toEqual(fit({ maxFeatures: 1 }).model);
  });

  test('depth, bins and the least decrease each limit the trees', () => {
    expect(Math.max(...splitsOf(fit()))).toBeGreaterThan(20);
    expect(Math.max(...splitsOf(fit({ maxDepth: 2 })))).toBe(3);
    expect(new Set(fit({ numBins: 2 }).model.flatMap(({ threshold }) => threshold)).size).toBe(2);
    expect(splitsOf(fit({ minImpurityDecrease: 0.5, numTrees: 1 }))).toEqual([0]);
  });

  test('a gap between classes is found wherever it falls among the bins', () => {
    const rows = ROWS.map(({ a }, i) => ({ a: a + (i < 7 ? 50 : 0), b: 0, y: Number(i < 7) }));
    expect(predict(fit({ numBins: 4 }, rows), rows)).toEqual(rows.map(({ y }) => y));
  });

  test.each(['SAMME', 'SAMME.R'])('%s bears features that say nothing, and a huge learning rate', (algorithm) => {
    const blind = [0, 1, 1, 0].map((y) => ({ a: 1, b: 1, y }));
    expect(predict(fit({ algorithm }, blind), blind)).toEqual([0, 0, 0, 0]);
    expect(predict(fit({ algorithm, learningRate: 1e6, maxDepth: 2 }), ROWS)).toHaveLength(ROWS.length);
  });
});
