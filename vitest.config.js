import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const source = fileURLToPath(new URL('./src', import.meta.url));

/** Short files that take long. Without earlier timings they would come last, and run while the other cores are idle. */
const SLOW = /test\/(conformance\/functions|examples\/flights|recovery\/kill|types\/types)\.test/;

class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => Number(SLOW.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  resolve: {
    alias: [
      { find: /^orcastream$/, replacement: `${source}/index.ts` },
      { find: /^orcastream\/(.+)$/, replacement: `${source}/$1.ts` },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    // These take long, need brokers or a browser, or start many processes, and have commands of their own.
    exclude: ['**/*.slow.test.ts', 'test/browser/**', 'test/cli/process/**', 'test/services/**', 'test/workers/**'],
    setupFiles: ['test/support/seed.ts'],
    // Test files can share the modules: the only process-wide state is names, which each test frees again.
    isolate: false,
    // The default leaves a core idle, and the restart tests spend their time waiting for the disk.
    maxWorkers: '100%',
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
  },
});
