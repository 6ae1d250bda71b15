/** A backup is the catalog's files as a kill at one instant would leave them, so restoring it is recovery as usual. */
import { randomUUID } from 'node:crypto';
import { join, relative, resolve, sep } from 'node:path';
import { z } from 'zod';
import { OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { suggest } from '../base/suggest.js';
import { catalogOf, placeOf, qualify, shortName } from '../catalog/names.js';
import type { StoredTables } from '../catalog/stored-tables.js';
import type { Jobs } from '../graph/jobs.js';
import { BackupSet, type BackedUpFile } from '../storage/backup-set.js';
import { TEMPORARY } from '../storage/disk.js';
import { freeze, type FrozenFile } from '../storage/freeze.js';
import { catalogDirectory, fileName, parseFileName } from '../storage/layout.js';
import { loadCatalogs, stored } from './persistence.js';

/** The options of `backup`. */
export interface BackupOptions {
  /** Just these tables, and no graphs. They are added to any tables that the backup holds. */
  readonly tables?: readonly string[];
  /** Copy every file, also those that the backup holds already. */
  readonly force?: boolean;
  /** False keeps in the backup the tables that have been dropped since the last one. */
  readonly snapshot?: boolean;
}

/** The options of `restore`. */
export interface RestoreOptions {
  /** Just these tables, and no graphs. */
  readonly tables?: readonly string[];
  /** Drop what is in the way: the catalog, or with `tables` the tables of those names. */
  readonly force?: boolean;
}

/** What a backup holds, and what this call had to copy. */
export interface BackupReport {
  readonly tables: readonly string[];
  readonly files: number;
  readonly copiedFiles: number;
  readonly copiedBytes: number;
}

const SHAPE = { tables: z.array(z.string()).min(1).optional(), force: z.boolean().default(false) };
const BACKUP_OPTIONS = optionsOf({ ...SHAPE, snapshot: z.boolean().default(true) });
const RESTORE_OPTIONS = optionsOf(SHAPE);

export async function backUpCatalog(
  jobs: Jobs,
  catalog: string,
  directory: string,
  options: unknown,
): Promise<BackupReport> {
  const tables = stored(jobs);
  const { tables: names, force, snapshot } = within('backup', () => parseOptions(BACKUP_OPTIONS, options));
  tables.checkCatalog(catalog);
  return withBackupSet(tables, catalog, directory, async (set, scratch) => {
    const previous = set.readManifest();
    if (names && previous?.isWhole) {
      throw new OrcaError(
        'INVALID_OPTION',
        `${directory} holds the whole catalog, whose graphs must match its tables. Use another directory`,
      );
    }
    const { disk, root } = tables.store;
    const live = tables.all(catalog).map(({ fqn }) => folderOf(fqn));
    const chosen = names?.map((name) => folderOf(tables.get(ownTable(catalog, name)).fqn));
    const graphs = jobs.all(catalog).map(({ plan }) => fileName('graph', shortName(plan.fqn)));
    const folders = [...new Set(chosen ?? [...live, ...graphs])];
    for (const table of tables.all(catalog)) table.flush();
    const frozen = freeze(disk, catalogDirectory(root, catalog), folders, scratch);
    const old = previous?.files ?? [];
    const { files, ...copied } = await copyIn(set, frozen, force ? undefined : old);
    const isKept = ({ folder }: BackedUpFile): boolean =>
      folder.startsWith('table-') && !folders.includes(folder) && (!snapshot || live.includes(folder));
    files.push(...old.filter(isKept));
    set.commit(!names, files);
    return { tables: tablesIn(files), files: files.length, ...copied };
  });
}

/** Without `old`, every file is copied. */
async function copyIn(
  set: BackupSet,
  frozen: readonly FrozenFile[],
  old: readonly BackedUpFile[] | undefined,
): Promise<{ files: BackedUpFile[]; copiedFiles: number; copiedBytes: number }> {
  const keyOf = ({ folder, name, size, stamp }: Omit<BackedUpFile, 'sha256'>): string =>
    `${folder}/${name} ${size} ${stamp}`;
  const known = new Map(old?.filter(({ stamp }) => stamp).map((file) => [keyOf(file), file]));
  const result = { files: [] as BackedUpFile[], copiedFiles: 0, copiedBytes: 0 };
  for (const { path, ...file } of frozen) {
    const same = known.get(keyOf(file));
    const { sha256, isCopied } =
      same && set.has(same) ? { ...same, isCopied: false } : await set.add(path, file.size, !old);
    result.files.push({ ...file, sha256 });
    result.copiedFiles += Number(isCopied);
    result.copiedBytes += isCopied ? file.size : 0;
  }
  return result;
}

export async function restoreCatalog(jobs: Jobs, catalog: string, directory: string, options: unknown): Promise<void> {
  const tables = stored(jobs);
  const { tables: names, force } = within('restore', () => parseOptions(RESTORE_OPTIONS, options));
  const { disk, root } = tables.store;
  await withBackupSet(tables, catalog, directory, async (set, scratch) => {
    const manifest = set.readManifest();
    if (!manifest) throw new OrcaError('NOT_FOUND', `${directory} holds no backup of catalog ${show(catalog)}`);
    const held = tablesIn(manifest.files);
    const chosen = (names ?? (manifest.isWhole ? undefined : held))?.map((name) => ownTable(catalog, name));
    for (const fqn of chosen?.filter((table) => !held.includes(shortName(table))) ?? []) {
      throw new OrcaError('NOT_FOUND', `the backup has no ${placeOf('table', fqn)}. ${suggest(shortName(fqn), held)}`);
    }
    const folders = chosen && new Set(chosen.map(folderOf));
    checkRoom(jobs, catalog, chosen, force);
    disk.makeDirectory(scratch);
    for (const file of manifest.files) if (folders?.has(file.folder) ?? true) await set.extract(file, scratch);
    checkRoom(jobs, catalog, chosen, force);
    const target = catalogDirectory(root, catalog);
    if (!chosen) {
      if (tables.catalogs.has(catalog)) await jobs.dropCatalog(catalog);
      disk.rename(scratch, target);
    } else {
      tables.createCatalog(catalog);
      for (const fqn of chosen) if (tables.find(fqn)) await jobs.dropTable(fqn);
      for (const folder of folders!) {
        disk.remove(join(target, folder));
        disk.rename(join(scratch, folder), join(target, folder));
      }
    }
    loadCatalogs(jobs, [catalog]);
  });
}

function checkRoom(jobs: Jobs, catalog: string, chosen: readonly string[] | undefined, force: boolean): void {
  const { tables } = jobs;
  tables.environment.checkOpen();
  const inTheWay = tables.all(catalog).filter(({ fqn }) => chosen?.includes(fqn) ?? true);
  const graphs = chosen ? [] : jobs.all(catalog);
  const [first] = [...inTheWay, ...graphs];
  if (first && !force) {
    throw new OrcaError(
      'ALREADY_EXISTS',
      `catalog ${show(catalog)} has ${first.place}. Pass { force: true } to replace it`,
    );
  }
  for (const { fqn } of inTheWay) jobs.checkUnused(fqn, graphs);
}

/** `scratch` is a path in the data directory that is deleted afterwards, or else when it is next opened. */
async function withBackupSet<T>(
  tables: StoredTables,
  catalog: string,
  directory: string,
  action: (set: BackupSet, scratch: string) => Promise<T>,
): Promise<T> {
  const { disk, root } = tables.store;
  requireOption(
    typeof directory === 'string' && directory !== '',
    `expected a backup directory, got ${show(directory)}`,
  );
  const path = catalogDirectory(resolve(directory), catalog);
  const isInside = relative(root, path).split(sep)[0].startsWith('catalog-');
  requireOption(!isInside, `${directory} is the runtime's own directory. Back up to another`);
  const scratch = join(root, `catalog-${randomUUID()}${TEMPORARY}`);
  return tables.exclusively(path, () =>
    action(new BackupSet(disk, path), scratch).finally(() => disk.removeIfPossible(scratch)),
  );
}

function ownTable(catalog: string, name: string): string {
  const fqn = qualify(catalog, 'table', name);
  requireOption(catalogOf(fqn) === catalog, `${show(name)} is not a table of catalog ${show(catalog)}`);
  return fqn;
}

function folderOf(table: string): string {
  return fileName('table', shortName(table));
}

function tablesIn(files: readonly BackedUpFile[]): string[] {
  return [...new Set(files.flatMap(({ folder }) => parseFileName('table', folder) ?? []))].sort();
}
