/** A backup is the catalog's files as a kill at one instant would leave them, so restoring it is recovery as usual. */
import { relative, resolve, sep } from 'node:path';
import { z } from 'zod';
import { show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import type { StoredTables } from '../catalog/stored-tables.js';
import { rowFilter } from '../formula/row-filter.js';
import type { Jobs } from '../graph/jobs.js';
import { BackedUpTable, FrozenTable } from '../partitioned/backup.js';
import type { PartitionFilter } from '../partitioned/scheme/filter.js';
import { BackupSet, type BackedUpFile } from '../storage/backup-set.js';
import { freeze, type FrozenFile } from '../storage/freeze.js';
import { catalogDirectory, scratchPath } from '../storage/layout.js';
import { chooseFolders, folderOf, liveFolders, namesIn } from './backup-names.js';
import { stored } from './persistence.js';

/** The options of `backup`. */
export interface BackupOptions {
  /** Just these stream and history tables, and no graphs. They are added to any tables that the backup holds. */
  readonly tables?: readonly string[];
  /** Just these partitions of the history tables in `tables`. They are added to any that the backup holds. */
  readonly partitions?: PartitionFilter;
  /** Likewise just the rows for which this formula is true, such as `price > 0`. */
  readonly where?: string;
  /** Copy every file, also those that the backup holds already. */
  readonly force?: boolean;
  /** False keeps in the backup the tables and partitions that have been dropped since the last one. */
  readonly snapshot?: boolean;
}

/** What a backup holds, and what this call had to copy. */
export interface BackupReport {
  readonly tables: readonly string[];
  readonly historyTables: readonly string[];
  /** The partitions of history tables that this call has brought up to date. */
  readonly partitions: number;
  readonly files: number;
  readonly copiedFiles: number;
  readonly copiedBytes: number;
}

export const CHOICE = {
  tables: z.array(z.string()).min(1).optional(),
  partitions: z.unknown().optional(),
  force: z.boolean().default(false),
};
const BACKUP_OPTIONS = optionsOf({ ...CHOICE, where: z.string().optional(), snapshot: z.boolean().default(true) });

export async function backUpCatalog(
  jobs: Jobs,
  catalog: string,
  directory: string,
  options: unknown,
): Promise<BackupReport> {
  const tables = stored(jobs);
  const parsed = within('backup', () => parseOptions(BACKUP_OPTIONS, options));
  const { tables: names, partitions, where, force, snapshot } = parsed;
  const isInParts = partitions !== undefined || where !== undefined;
  requireOption(names || !isInParts, 'backup: the options partitions and where need tables, to name history tables');
  tables.checkCatalog(catalog);
  return withBackupSet(tables, catalog, directory, async (set, scratch) => {
    const previous = set.readManifest();
    requireOption(
      !names || !previous?.isWhole,
      `${directory} holds the whole catalog, whose graphs must match its tables. Use another directory`,
    );
    const { disk, root } = tables.store;
    const live = liveFolders(jobs, catalog);
    const folders = names
      ? chooseFolders(catalog, names, { holder: `catalog ${show(catalog)}`, folders: live, isInParts })
      : [...live, ...jobs.all(catalog).map(({ plan }) => folderOf('graph', plan.fqn))];
    const history: FrozenTable[] = [];
    try {
      for (const table of jobs.history.all(catalog).filter(({ fqn }) => folders.includes(folderOf('history', fqn)))) {
        const rows =
          where === undefined ? undefined : within(table.place, () => rowFilter(where, table.fields, jobs.functions));
        history.push(new FrozenTable(table, { partitions, rows }));
      }
      for (const table of tables.all(catalog)) table.flush();
      const logs = folders.filter((folder) => !folder.startsWith('history-'));
      const frozen = freeze(disk, catalogDirectory(root, catalog), logs, scratch);
      const old = previous?.files ?? [];
      const parts = await prepareHistory(history, { set, old, scratch, snapshot });
      const { files, ...copied } = await copyIn(set, frozen.concat(parts.frozen), force ? undefined : old);
      const isKept = ({ folder }: BackedUpFile): boolean =>
        !folder.startsWith('graph-') && !folders.includes(folder) && (!snapshot || live.includes(folder));
      const all = files.concat(old.filter(isKept), parts.kept);
      set.commit(!names, all);
      const held = all.map(({ folder }) => folder);
      const lists = { tables: namesIn('table', held), historyTables: namesIn('history', held) };
      return { ...lists, partitions: parts.partitions, files: all.length, ...copied };
    } finally {
      for (const table of history) table.release();
    }
  });
}

async function prepareHistory(
  history: readonly FrozenTable[],
  { set, old, scratch, snapshot }: { set: BackupSet; old: readonly BackedUpFile[]; scratch: string; snapshot: boolean },
): Promise<{ frozen: FrozenFile[]; kept: BackedUpFile[]; partitions: number }> {
  const results = [];
  for (const each of history) {
    const entries = old.filter(({ folder }) => folder === each.folder);
    const isAdded = entries.length > 0 && (each.isPartial || !snapshot);
    const earlier = isAdded ? await BackedUpTable.open(each.table.disk, set, entries, scratch) : undefined;
    earlier?.checkFits(each.table, 'Back up the whole table with snapshot left true, or use another directory');
    results.push(await each.prepare(scratch, earlier));
  }
  return {
    frozen: results.flatMap(({ frozen }) => frozen),
    kept: results.flatMap(({ kept }) => kept),
    partitions: results.reduce((total, { partitions }) => total + partitions, 0),
  };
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
  for (const { path, expected, ...file } of frozen) {
    const same = known.get(keyOf(file));
    const { sha256, isCopied } =
      same && set.has(same) ? { ...same, isCopied: false } : await set.add(path, file.size, !old, expected);
    result.files.push({ ...file, sha256 });
    result.copiedFiles += Number(isCopied);
    result.copiedBytes += isCopied ? file.size : 0;
  }
  return result;
}

/** `scratch` is a path in the data directory that is deleted afterwards, or else when it is next opened. */
export async function withBackupSet<T>(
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
  const scratch = scratchPath(root);
  return tables.exclusively(path, () =>
    action(new BackupSet(disk, path), scratch).finally(() => disk.removeIfPossible(scratch)),
  );
}
