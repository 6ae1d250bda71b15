/** Where things are in the data directory. */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { TEMPORARY } from './disk.js';

type Kind = 'catalog' | 'table' | 'graph' | 'history' | 'cursor';

/**
 * The file name of a checked name. A capital becomes `+` and its small letter, so that names which differ only in case
 * stay apart on any file system. The prefix keeps clear of the names that Windows reserves.
 */
export function fileName(kind: Kind, name: string): string {
  return `${kind}-${name.replace(/[A-Z]/g, (capital) => `+${capital.toLowerCase()}`)}`;
}

/** The name that a file name stands for, if it is of that kind. */
export function parseFileName(kind: Kind, file: string): string | undefined {
  const escaped = new RegExp(`^${kind}-((?:\\+?[a-z])(?:\\+[a-z]|[a-z0-9_])*)$`).exec(file)?.[1];
  return escaped?.replace(/\+([a-z])/g, (_, small: string) => small.toUpperCase());
}

export function catalogDirectory(root: string, catalog: string): string {
  return join(root, fileName('catalog', catalog));
}

/** A new path, for a file or a directory that the next opening of `root` deletes. */
export function scratchPath(root: string): string {
  return join(root, `catalog-${randomUUID()}${TEMPORARY}`);
}

/** The directory of a table or graph, by its full name. */
export function directoryOf(root: string, kind: 'table' | 'graph' | 'history', fqn: string): string {
  const [catalog, , name] = fqn.split('.');
  return join(catalogDirectory(root, catalog), fileName(kind, name));
}
