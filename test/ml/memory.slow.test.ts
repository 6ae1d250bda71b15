import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const node = async (...args) => (await promisify(execFile)(process.execPath, args)).stdout;
const PROGRAM = fileURLToPath(new URL('large-fit.js', import.meta.url));
const fit = async (...args) => JSON.parse(await node('--expose-gc', PROGRAM, ...args));

// The rows are 48 MB.
test('ols fits two million rows in flat memory', async () => {
  const { model, growth } = await fit('ols', 'iterable');
  expect(model.RegressionStat[3].statistics).toBe(2 ** 21);
  expect(growth).toBeLessThan(4);
});

test('logistic regression does so from a function, and keeps the rows of an iterable', async () => {
  const [again, kept] = [await fit('logisticRegression', 'function'), await fit('logisticRegression', 'iterable')];
  expect(again.model.coefficients).toEqual([3, -1, -1].map((value) => expect.closeTo(value, 1)));
  expect(kept.model).toEqual(again.model);
  expect(again.growth).toBeLessThan(4);
  expect(kept.growth).toBeGreaterThan(40);
});

test.each([
  ['orcastream', false],
  ['orcastream/ml', true],
])('importing %s loads ml-matrix: %s', async (entry, expected) => {
  const program = `import('${entry}').then(() => console.log(Object.keys(require.cache).join()))`;
  expect((await node('-e', program)).includes('ml-matrix')).toBe(expected);
});
