// Run through `npm run test:cluster`. The package is used as it is built, since that is what worker processes run.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('../..', import.meta.url));
const common = {
  server: { deps: { external: [/\/dist\//] } },
  fileParallelism: false,
  // Only a test that fails waits this long.
  testTimeout: 600_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 120_000, interval: 200 } },
};
const replicated = ['test/workers/replicated.test.ts'];
const usual = {
  include: ['test/workers/*.test.ts'],
  exclude: replicated,
  globalSetup: 'test/workers/shared-broker.ts',
};

export default defineConfig({
  root,
  test: {
    projects: [
      { root, test: { ...common, name: 'workers', ...usual } },
      { root, test: { ...common, name: 'replicated', include: replicated } },
    ],
  },
});
