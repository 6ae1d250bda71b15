import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { inspect, promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';

export * from '../connectors/support.js';
export * from './certificate.js';

/** A name that no earlier run has used on this broker. */
export const uniqueName = () => `orcastream-test-${randomUUID().slice(0, 13)}`;

export const numbered = (values) => values.map((n) => JSON.stringify({ n }));

/** Runs a command with that input, and gives its output. */
export async function run(command, args, input: string | Buffer = '') {
  const running = promisify(execFile)(command, args, { maxBuffer: 2 ** 28, timeout: 120_000 });
  running.child.stdin.on('error', () => {}).end(input);
  return (await running).stdout;
}

export function expectNoSecret(value, secret) {
  expect(inspect(value, { depth: Infinity, showHidden: true })).not.toContain(secret);
}

/** Starts pipeline.ts in a process of its own. `ended` gives how it ended, and all that it printed. */
export function startPipeline(setup, env = {}) {
  const program = fileURLToPath(new URL('pipeline.ts', import.meta.url));
  const child = spawn(process.execPath, ['--import', 'tsx', program, JSON.stringify(setup)], {
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  return { child, ended: once(child, 'close').then(([code, signal]) => ({ code, signal, output })) };
}

/** What pipeline.ts makes of the rows 0, 1, 2 and so on: a total for each key, which any lost or repeated row spoils. */
export function expectedTotals(count) {
  const totals = new Map();
  return Array.from({ length: count }, (_, n) => {
    const key = `k${n % 7}`;
    totals.set(key, (totals.get(key) ?? 0) + n);
    return { key, n, total: totals.get(key) };
  });
}

/** Runs the pipeline until it has been killed at each of those rows, and then to its end. */
export async function runWithKills(setup, rows) {
  for (const killAt of rows) {
    expect(await startPipeline({ ...setup, killAt }).ended).toEqual({ code: null, signal: 'SIGKILL', output: '' });
  }
  // The process must end by itself, and the client libraries must stay silent even when asked to log.
  const last = startPipeline(setup, { KAFKAJS_LOG_LEVEL: 'debug' });
  expect(await last.ended).toEqual({ code: 0, signal: null, output: '' });
}
