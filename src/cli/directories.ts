/** A data directory and a backup look alike from outside, and one must never be taken for the other. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OrcaError } from '../base/errors.js';
import { parseFileName } from '../storage/layout.js';

export function isDataDirectory(path: string): boolean {
  return existsSync(join(path, 'orcastream.json'));
}

/** The catalogs of which the directory holds a backup. */
export function backupsIn(path: string): string[] {
  const files = existsSync(path) && statSync(path).isDirectory() ? readdirSync(path) : [];
  return files
    .filter((file) => existsSync(join(path, file, 'manifest.json')))
    .flatMap((file) => parseFileName('catalog', file) ?? []);
}

/** A runtime would find no tables in a backup, and start empty. */
export function refuseBackup(dir: string): void {
  if (isDataDirectory(dir) || backupsIn(dir).length === 0) return;
  throw new OrcaError('INVALID_OPTION', `${dir} is a backup. "orcastream restore" copies it into a data directory`);
}
