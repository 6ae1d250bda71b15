import { fileURLToPath } from 'node:url';
import { messageOf, OrcaError } from '../../base/errors.js';
import { Deferred } from '../../base/promises.js';
import { nearby } from '../command.js';

/** Deep enough to get from inside the formula compiler back to the builder call. */
const STACK_DEPTH = 100;

/** The files of the pipeline that was loaded last. */
let userFiles: ReadonlySet<string> = new Set();

/** Makes the stacks of errors name the pipeline's own files and lines. */
export function keepUserFrames(files: ReadonlySet<string>): void {
  userFiles = files;
  process.setSourceMapsEnabled(true);
  Error.stackTraceLimit = Math.max(Error.stackTraceLimit, STACK_DEPTH);
}

/** The line of the user's files nearest to where the error, or the error that caused it, was thrown. */
export function userLine(error: unknown, files: ReadonlySet<string>): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const deeper = error.cause === error ? undefined : userLine(error.cause, files);
  if (deeper) return deeper;
  for (const [, place, line] of (error.stack ?? '').matchAll(/^ +at (?:.*? \(|async )?(.+):(\d+):\d+\)?$/gm)) {
    const path = place.startsWith('file:') ? fileURLToPath(place) : place;
    if (files.has(path)) return `${nearby(path)}:${line}`;
  }
  return undefined;
}

/** What a pipeline's timer gets from a runtime that the command has closed. That is no fault of the pipeline. */
export function isLeftOver(error: unknown): boolean {
  return error instanceof OrcaError && error.code === 'CLOSED';
}

/** What a pipeline's code threw, as an error that names the file and line in place of a stack. */
export function blame(error: unknown, file: string, files: ReadonlySet<string>): OrcaError {
  const place = userLine(error, files) ?? nearby(file);
  if (error instanceof OrcaError) return new OrcaError(error.code, `${place}: ${error.message}`, { cause: error });
  const kind = error instanceof Error && error.name !== 'Error' ? `${error.name}: ` : '';
  return new OrcaError('USER_FUNCTION_FAILED', `${place}: ${kind}${messageOf(error)}`, { cause: error });
}

/** What a pipeline's timer or listener threw. Undefined if the error did not pass through its files. */
export function blameUncaught(error: unknown): OrcaError | undefined {
  return userLine(error, userFiles) === undefined ? undefined : blame(error, '', userFiles);
}

/** Node would end without a word if the pipeline waited for something that nothing is left to bring about. */
export async function unlessStuck<T>(result: Promise<T>, message: string): Promise<T> {
  const stuck = new Deferred<never>();
  const report = (): void => stuck.reject(new OrcaError('INVALID_STATE', message));
  process.once('beforeExit', report);
  try {
    return await Promise.race([result, stuck.promise]);
  } finally {
    process.off('beforeExit', report);
  }
}
