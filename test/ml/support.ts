import { adaBoostClassifier, kernelRidge, logisticRegression, ols } from 'orcastream/ml';

export const SCHEMA = { a: 'DOUBLE', b: 'INT', y: 'INT' };

/** Rows whose label follows `a + b`, but not always. They are the same in every run. */
export function sampleRows(count, first = 0) {
  return Array.from({ length: count }, (_, offset) => {
    const i = first + offset;
    const [a, b] = [((i * 37) % 101) / 16, (i * 5) % 7];
    return { a, b, y: Number(a + b + ((i * 13) % 5) > 8) };
  });
}

/** A fit of each kind, over `a` and `b`. */
export const FITS = {
  ols: (data, x = ['a', 'b']) => ols(data, 'y', x),
  logisticRegression: (data, x = ['a', 'b']) => logisticRegression(data, 'y', x),
  kernelRidge: (data, x = ['a', 'b']) => kernelRidge(data, 'y', x, { kernel: 'rbf' }),
  adaBoostClassifier: (data, x = ['a', 'b']) => adaBoostClassifier(data, 'y', x, 2, { numTrees: 3, maxDepth: 3 }),
};

/** A model that gives `factor * a`, exactly. */
export const times = (factor, column = 'a') => ols([{ [column]: 1, y: factor }], 'y', column, { intercept: false });

export function accuracyOf(predictions, rows) {
  return rows.filter(({ y }, i) => y === predictions[i]).length / rows.length;
}
