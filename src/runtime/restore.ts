/** Everything is copied into the data directory and verified before anything that is there changes. */
import { join } from 'node:path';
import { OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { catalogOf, placeOf, qualify } from '../catalog/names.js';
import type { Jobs } from '../graph/jobs.js';
import { BackedUpTable, PartitionRestore } from '../partitioned/backup.js';
import type { PartitionFilter } from '../partitioned/scheme/filter.js';
import type { BackedUpFile, BackupSet } from '../storage/backup-set.js';
import { catalogDirectory } from '../storage/layout.js';
import { chooseFolders, folderOf, namesIn } from './backup-names.js';
import { CHOICE, withBackupSet } from './backup.js';
import { loadCatalogs, stored } from './persistence.js';

/** The options of `restore`. */
export interface RestoreOptions {
  /** Just these stream and history tables, and no graphs. */
  readonly tables?: readonly string[];
  /** Just these partitions of the history tables in `tables`. Their other partitions stay as they are. */
  readonly partitions?: PartitionFilter;
  /** Replace what is in the way: the catalog, or the tables or partitions that are restored. */
  readonly force?: boolean;
}

const RESTORE_OPTIONS = optionsOf(CHOICE);

interface Restore {
  readonly jobs: Jobs;
  readonly catalog: string;
  readonly set: BackupSet;
  readonly files: readonly BackedUpFile[];
  readonly scratch: string;
  readonly force: boolean;
}

export async function restoreCatalog(jobs: Jobs, catalog: string, directory: string, options: unknown): Promise<void> {
  const tables = stored(jobs);
  const { tables: names, partitions, force } = within('restore', () => parseOptions(RESTORE_OPTIONS, options));
  const isInParts = partitions !== undefined;
  requireOption(names || !isInParts, 'restore: the option partitions needs tables, to name history tables');
  await withBackupSet(tables, catalog, directory, async (set, scratch) => {
    const manifest = set.readManifest();
    if (!manifest) throw new OrcaError('NOT_FOUND', `${directory} holds no backup of catalog ${show(catalog)}`);
    const held = [...new Set(manifest.files.map(({ folder }) => folder))];
    const chosen = names
      ? chooseFolders(catalog, names, { holder: 'the backup', folders: held, isInParts })
      : manifest.isWhole
        ? undefined
        : held;
    const restore = { jobs, catalog, set, files: manifest.files, scratch, force };
    await (isInParts ? restorePartitions(restore, chosen!, partitions) : restoreFolders(restore, chosen));
  });
}

/** Without `chosen`, the whole catalog. */
async function restoreFolders(restore: Restore, chosen: readonly string[] | undefined): Promise<void> {
  const { jobs, catalog, set, scratch } = restore;
  const tables = stored(jobs);
  const { disk, root } = tables.store;
  checkRoom(restore, chosen);
  disk.makeDirectory(scratch);
  for (const file of restore.files) if (chosen?.includes(file.folder) ?? true) await set.extract(file, scratch);
  const inTheWay = checkRoom(restore, chosen);
  const target = catalogDirectory(root, catalog);
  if (!chosen) {
    if (tables.catalogs.has(catalog)) await jobs.dropCatalog(catalog);
    disk.rename(scratch, target);
  } else {
    tables.createCatalog(catalog);
    for (const fqn of inTheWay) await jobs.dropTable(fqn);
    const isChosen = (fqn: string): boolean => catalogOf(fqn) === catalog && chosen.includes(folderOf('history', fqn));
    for (let table; (table = jobs.history.occupant(isChosen));) await jobs.history.drop(table);
    for (const folder of chosen) {
      disk.remove(join(target, folder));
      disk.rename(join(scratch, folder), join(target, folder));
    }
  }
  loadCatalogs(jobs, [catalog]);
}

/** Gives the stream tables that are in the way. */
function checkRoom({ jobs, catalog, force }: Restore, chosen: readonly string[] | undefined): string[] {
  const { tables, history } = jobs;
  tables.environment.checkOpen();
  const streams = tables.all(catalog).filter(({ fqn }) => chosen?.includes(folderOf('table', fqn)) ?? true);
  const histories = history.all(catalog).filter(({ fqn }) => chosen?.includes(folderOf('history', fqn)) ?? true);
  const graphs = chosen ? [] : jobs.all(catalog);
  const [first] = [...streams, ...histories, ...graphs];
  if (first && !force) {
    throw new OrcaError(
      'ALREADY_EXISTS',
      `catalog ${show(catalog)} has ${first.place}. Pass { force: true } to replace it`,
    );
  }
  for (const { fqn } of streams) jobs.checkUnused(fqn, graphs);
  for (const table of histories) history.checkUnused(table, chosen ? undefined : catalog);
  return streams.map(({ fqn }) => fqn);
}

async function restorePartitions(restore: Restore, chosen: readonly string[], filter: unknown): Promise<void> {
  const { jobs, catalog, set, scratch, force } = restore;
  const tables = stored(jobs);
  const restores: PartitionRestore[] = [];
  for (const name of namesIn('history', chosen)) {
    const fqn = qualify(catalog, 'history', name);
    const entries = restore.files.filter(({ folder }) => folder === folderOf('history', fqn));
    const backedUp = await BackedUpTable.open(tables.store.disk, set, entries, scratch);
    const each = within(
      placeOf('history', fqn),
      () => new PartitionRestore(jobs.history, fqn, backedUp, filter, force),
    );
    each.checkRoom();
    for (const file of backedUp.entriesOf(each.partitions)) await set.extract(file, scratch);
    restores.push(each);
  }
  tables.environment.checkOpen();
  for (const each of restores) each.checkRoom();
  tables.createCatalog(catalog);
  for (const each of restores) await each.commit(scratch);
}
