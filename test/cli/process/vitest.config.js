// Run through `npm run test:cli`, which first builds the command that these tests start.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

export default defineConfig({
  root: fileURLToPath(new URL('../../..', import.meta.url)),
  resolve: base.resolve,
  test: {
    include: ['test/cli/process/*.test.ts'],
    // Only a test that fails waits this long.
    testTimeout: 180_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
  },
});
