// Run through `npm run test:cluster`. The package is used as it is built, since that is what worker processes run.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/workers/*.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    fileParallelism: false,
    // Only a test that fails waits this long.
    testTimeout: 600_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 120_000, interval: 100 } },
  },
});
