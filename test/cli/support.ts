import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { run } from '../../src/cli/program.js';
import { scratch } from '../files/support.js';

/** Starts a command line in this process. `printed` grows while it runs. */
export function started(args, { stdin = [], env = {} } = {}) {
  const printed = { stdout: '', stderr: '' };
  const stream = (name) => new Writable({ write: (chunk, _, done) => ((printed[name] += chunk), done()) });
  const input = stdin instanceof Readable ? stdin : Readable.from([stdin].flat().map((part) => Buffer.from(part)));
  const code = run(args, { stdout: stream('stdout'), stderr: stream('stderr'), stdin: input, env });
  return { printed, result: code.then((code) => ({ code, ...printed })) };
}

export const orcastream = (...args) => started(args).result;

/** Writes the files to a new folder, and gives the path of the first. */
export function project(files) {
  const folder = realpathSync(scratch());
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return join(folder, Object.keys(files)[0]);
}

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

export const PATIENT = { timeout: 50_000, interval: 10 };
