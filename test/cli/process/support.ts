import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { clientOf } from '../../client/support.js';
import { jsonLines } from '../support.js';

const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));
const INHERITED = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('ORCASTREAM_')));

/** The built command as a process of its own. `result` has its exit code, or the signal that killed it. */
export function spawned(args, { env, ...options } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { env: { ...INHERITED, ...env }, ...options });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (text) => (printed[name] += text));
  const result = once(child, 'close').then(([code, signal]) => ({ code: code ?? signal, ...printed }));
  const stop = (signal = 'SIGTERM') => (child.kill(signal), result);
  onTestFinished(() => stop('SIGKILL'));
  return { child, printed, result, stop };
}

/** `orcastream run` in the pipeline's folder, once it serves on a port of its own. */
export async function running(file, flags = [], options = {}) {
  const command = spawned(['run', file, '--json', '--port', '0', ...flags], { cwd: dirname(file), ...options });
  const entries = () => jsonLines(command.printed.stderr.replace(/.*$/, ''));
  let read = 0;
  /** The next entry of the log with such a message. */
  const logged = async (pattern) => {
    const find = () => entries().findIndex(({ message }, i) => i >= read && pattern.test(message));
    await expect.poll(() => find() >= 0 || command.child.exitCode !== null).toBe(true);
    expect(find(), command.printed.stderr).toBeGreaterThanOrEqual(0);
    return entries()[(read = find() + 1) - 1];
  };
  const { url } = await logged(/^running/);
  const client = clientOf(url);
  return { ...command, url, port: new URL(url).port, logged, client, orca: client.catalog('orca') };
}

/** A pipeline from the table `t` to the table `out`, which both have the column `n`. */
export const pipelineOf = (formula, before = '') => `${before}
export default (orca) => {
  orca.createStreamGraph('g').source('t', { n: 'INT' })
    .reactiveStateEngine({ metrics: { n: ${formula} } }).setEngineName('e').sink('out');
};`;

export const SUMS = pipelineOf(`'int(cumsum(n))'`);

export const rowsOf = (...values) => values.map((n) => ({ n }));
