// Run through `npm run test:slow`: the tests on millions of real rows, long random ones, and those that kill processes.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../vitest.config.js';

export default defineConfig({
  root: fileURLToPath(new URL('..', import.meta.url)),
  resolve: base.resolve,
  test: {
    include: ['test/**/*.slow.test.ts'],
    setupFiles: base.test.setupFiles,
    maxWorkers: '100%',
    // Only a test that fails waits this long.
    testTimeout: 300_000,
  },
});
