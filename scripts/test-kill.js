/** Runs the SIGKILL test for many rounds: 500, or as many as the first argument says. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const vitest = fileURLToPath(new URL('../node_modules/vitest/vitest.mjs', import.meta.url));
const env = { ...process.env, ORCASTREAM_KILL_ROUNDS: process.argv[2] ?? '500' };
const { status } = spawnSync(process.execPath, [vitest, 'run', 'test/recovery/kill.test.ts'], {
  env,
  stdio: 'inherit',
});
process.exit(status ?? 1);
