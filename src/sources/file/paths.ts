import { existsSync, statSync } from 'node:fs';
import { glob, isDynamicPattern } from 'tinyglobby';
import { isAbsolute, sep } from 'node:path';
import { OrcaError } from '../../base/errors.js';

const collator = new Intl.Collator('en', { numeric: true });

/** The order in which files are read: by name, with part-9 before part-10. */
export function comparePaths(a: string, b: string): number {
  return collator.compare(a, b) || (a < b ? -1 : a > b ? 1 : 0);
}

/** The name of a file that exists is no pattern, whatever characters it has. */
export function isPattern(path: string): boolean {
  return /[*?[{]/.test(path) && !existsSync(path) && isDynamicPattern(withSlashes(path));
}

export async function listFiles(path: string): Promise<string[]> {
  if (!isPattern(path)) return [path];
  const paths = await glob(withSlashes(path), { absolute: isAbsolute(path), expandDirectories: false });
  if (paths.length === 0) throw new OrcaError('NOT_FOUND', `${path}: no file matches this pattern`);
  return paths.sort(comparePaths);
}

function withSlashes(path: string): string {
  return path.replaceAll(sep, '/');
}

/** What a failed export leaves must not be taken for data without rows, where that would empty partitions. */
export function emptyInput(what: string): OrcaError {
  return new OrcaError('INVALID_FILE', `${what} is empty, so it replaces nothing. To empty partitions, drop them`);
}

export function refuseEmptyFiles(paths: readonly string[]): void {
  for (const path of paths) {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found?.isFile() && found.size === 0) throw emptyInput(path);
  }
}
