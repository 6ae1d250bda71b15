import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { compile } from '../support/compile.js';

test('the published types accept what the type tests expect, and refuse the rest', { timeout: 120_000 }, async () => {
  expect(await compile(fileURLToPath(new URL('.', import.meta.url)))).toBe('');
});
