import type { FileHandle } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';
import { OrcaError, show } from '../base/errors.js';
import { atPlace } from './bad-rows.js';

export function pathOf(path: unknown): string {
  if (path instanceof URL && path.protocol === 'file:') return fileURLToPath(path);
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  throw new OrcaError('INVALID_OPTION', `expected the path of a file, got ${show(path)}`);
}

/** An OrcaError, or one of the operating system, as an OrcaError that names the file. Any other error as it is. */
export function inFile(path: string, error: unknown): unknown {
  if (error instanceof OrcaError) {
    return new OrcaError(error.code, atPlace(path, error.message), error.cause ? { cause: error.cause } : undefined);
  }
  const { code, errno, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (errno === undefined || syscall === undefined) return error;
  const cause = getSystemErrorMap().get(errno)?.[1] ?? code;
  return new OrcaError(code === 'ENOENT' ? 'NOT_FOUND' : 'IO_FAILED', `${path}: ${cause}`, { cause: error });
}

export async function withinFile<T>(path: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw inFile(path, error);
  }
}

/** What messages call a file whose path is not known. */
export const OPEN_FILE = 'the open file';

export function isFileHandle(file: unknown): file is FileHandle {
  return typeof (file as Partial<FileHandle> | null | undefined)?.fd === 'number';
}
