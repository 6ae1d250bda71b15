import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

const COMPILER = createRequire(import.meta.url).resolve('typescript/bin/tsc');

/** Runs the TypeScript compiler on a folder's project, and gives its complaints. */
export function compile(folder) {
  return promisify(execFile)(process.execPath, [COMPILER, '-p', folder]).then(
    ({ stdout }) => stdout,
    (error) => error.stdout || error.message,
  );
}
