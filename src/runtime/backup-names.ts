/** A backup goes by the folders of a catalog. A short name stands for the stream table and the history table of that name. */
import { OrcaError, show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { suggest } from '../base/suggest.js';
import { catalogOf, namesKind, qualify, shortName } from '../catalog/names.js';
import type { Jobs } from '../graph/jobs.js';
import { fileName, parseFileName } from '../storage/layout.js';

export type TableKind = 'table' | 'history';

export function folderOf(kind: TableKind | 'graph', fqn: string): string {
  return fileName(kind, shortName(fqn));
}

export function liveFolders({ tables, history }: Jobs, catalog: string): string[] {
  return [
    ...tables.all(catalog).map(({ fqn }) => folderOf('table', fqn)),
    ...history.all(catalog).map(({ fqn }) => folderOf('history', fqn)),
  ];
}

/** The short names of the tables of that kind, sorted. */
export function namesIn(kind: TableKind, folders: readonly string[]): string[] {
  return [...new Set(folders.flatMap((folder) => parseFileName(kind, folder) ?? []))].sort();
}

/**
 * The folders of these tables, among those that `holder` has. With `isInParts`, only history tables will do, since
 * only they can be taken in part.
 */
export function chooseFolders(
  catalog: string,
  names: readonly string[],
  { holder, folders, isInParts }: { holder: string; folders: readonly string[]; isInParts: boolean },
): string[] {
  const chosen = names.flatMap((name) => {
    const isHistory = isInParts || namesKind(name, 'history');
    const kinds: TableKind[] = isHistory ? ['history'] : name.includes('.') ? ['table'] : ['table', 'history'];
    const fqn = qualify(catalog, kinds[0], name);
    requireOption(catalogOf(fqn) === catalog, `${show(name)} is not a table of catalog ${show(catalog)}`);
    const found = kinds.map((kind) => folderOf(kind, fqn)).filter((folder) => folders.includes(folder));
    if (found.length > 0) return found;
    const hint = suggest(
      shortName(fqn),
      kinds.flatMap((kind) => namesIn(kind, folders)),
    );
    throw new OrcaError(
      'NOT_FOUND',
      `${holder} has no ${isHistory ? 'history ' : ''}table ${show(shortName(fqn))}. ${hint}`,
    );
  });
  return [...new Set(chosen)];
}
