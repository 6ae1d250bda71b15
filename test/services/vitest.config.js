// Run through `npm run test:services`, which starts the brokers or passes on the addresses of existing ones.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

/** The tests that restart a server, or need it set up in their own way, start one for themselves. */
const OWN_SERVER_TESTS = {
  ORCASTREAM_KAFKA_BROKERS: 'test/services/kafka-own-broker.test.ts',
  ORCASTREAM_REDIS_URL: 'test/services/{redis-own-server,script}.test.ts',
};

const exclude = [];
for (const [variable, file] of Object.entries(OWN_SERVER_TESTS)) {
  if (!process.env[variable]) throw new Error(`${variable} is not set. Use: npm run test:services`);
  if (process.env.ORCASTREAM_OWN_SERVICES?.includes(variable)) continue;
  console.error(`${variable} names an existing server, so the tests that start their own are left out: ${file}`);
  exclude.push(file);
}

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  resolve: base.resolve,
  test: {
    include: ['test/services/*.test.ts'],
    exclude,
    setupFiles: base.test.setupFiles,
    fileParallelism: false,
    // Only a test that fails waits this long.
    testTimeout: 180_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 90_000, interval: 25 } },
  },
});
