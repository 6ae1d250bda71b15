import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { functionReference, REFERENCE_PATH } from '../../scripts/function-reference.js';
import { BUILT_IN_FUNCTIONS } from '../../src/formula/functions/built-in.js';

test('the function reference is what `npm run docs:functions` writes', async () => {
  expect(readFileSync(REFERENCE_PATH, 'utf8')).toBe(await functionReference());
});

test('no two functions share a name', () => {
  const names = BUILT_IN_FUNCTIONS.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});
