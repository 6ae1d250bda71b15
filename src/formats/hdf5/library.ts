/** h5wasm, which is an optional dependency. */
import type * as h5wasm from 'h5wasm/node';
import { messageOf, OrcaError } from '../../base/errors.js';

export type Library = typeof h5wasm;
export type { Dataset, File, Group, Metadata } from 'h5wasm/node';

/** EACCES, and O_CREAT with O_EXCL, as Emscripten numbers them. */
const NO_ACCESS = 2;
const CREATE_NEW = 0o300;

export async function loadLibrary(): Promise<Library> {
  const library = await import('h5wasm/node').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    const message = 'reading HDF5 needs the optional package h5wasm. Install it with: npm install h5wasm';
    throw new OrcaError('NOT_FOUND', message, { cause: error });
  });
  // Otherwise a failed read prints its trace and returns as if it had worked.
  (await library.ready).activate_throwing_error_handler();
  return library;
}

/** Runs calls into the library. Of the trace that it throws, the last entry is the cause. */
export function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof OrcaError) throw error;
    const trace = messageOf(error);
    const causes = [...trace.matchAll(/#\d+: .*?\(\): (.*)/g)].map(([, cause]) => cause);
    const filter = causes.find((cause) => cause.includes('is not registered'));
    const cause = filter ? `${filter}: write the file with gzip compression, or none` : (causes.at(-1) ?? trace);
    throw new OrcaError('INVALID_FILE', `the HDF5 data cannot be read (${cause})`, { cause: error });
  }
}

/** Runs calls that may open no further file. The library would pass over a missing one, so the attempt is the error. */
export function confined<T>({ FS }: Library, action: () => T): T {
  const files = FS as unknown as {
    open: (path: string, flags: number, mode: number) => unknown;
    ErrnoError: new (code: number) => Error;
  };
  const { open } = files;
  let isReaching = false;
  files.open = (path, flags, mode) => {
    // The library writes the trace of an error to a new temporary file.
    if ((flags & CREATE_NEW) === CREATE_NEW) return open.call(files, path, flags, mode);
    isReaching = true;
    throw new files.ErrnoError(NO_ACCESS);
  };
  try {
    const result = action();
    if (!isReaching) return result;
  } catch (error) {
    if (!isReaching) throw error;
  } finally {
    files.open = open;
  }
  throw new OrcaError('INVALID_FILE', 'the HDF5 data refers to other files. Send one that holds its data itself');
}
