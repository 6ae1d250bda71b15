// Run through `npm run test:browser`.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  resolve: base.resolve,
  test: {
    include: ['test/browser/*.test.ts'],
    globalSetup: ['test/browser/prepare.js'],
    setupFiles: base.test.setupFiles,
    isolate: false,
    // The tests spend most of their time waiting for the console's next poll.
    maxWorkers: 2,
    // Only a test that fails waits this long.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
  },
});
