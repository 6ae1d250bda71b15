import { join } from 'node:path';
import { OrcaError, show, within } from '../base/errors.js';
import { ignore } from '../base/promises.js';
import { catalogOf, qualify, shortName } from '../catalog/names.js';
import { droppedError, notFound, type Tables } from '../catalog/tables.js';
import { Disk, SYSTEM_CALLS, TEMPORARY } from '../storage/disk.js';
import { directoryOf, scratchPath } from '../storage/layout.js';
import { temporaryFolder } from '../storage/temporary.js';
import { checkSameDefinition, type HistoryDefinition } from './definition.js';
import { TREE } from './hive-tree.js';
import { MANIFEST, manifestOf } from './manifest.js';
import { readRecord, RECORD, writeRecord } from './record.js';
import { HistoryTable } from './table.js';

const IS_STREAM = 'It has a stream table of that name, but a history table is created separately.';

interface Home {
  readonly disk: Disk;
  readonly root: string;
}

/** The history tables of a runtime, by full name. Without a directory they lie in a temporary one. */
export class HistoryTables {
  /** Resolves when the files of the tables dropped so far are gone. */
  deleted: Promise<void> = Promise.resolve();
  private readonly tables = new Map<string, HistoryTable>();
  private readonly works = new Set<Promise<unknown>>();
  private temporary: ReturnType<typeof temporaryHome> | undefined;

  constructor(private readonly catalogs: Tables) {
    catalogs.hasHistoryTable = (fqn) => this.find(fqn) !== undefined;
  }

  /** Where files may be kept. Opening the runtime deletes each `scratchPath` there. */
  get home(): Home {
    const { store, environment } = this.catalogs;
    environment.checkOpen();
    return store ?? (this.temporary ??= temporaryHome());
  }

  /** Sorted by name. */
  all(catalog?: string): HistoryTable[] {
    const tables = [...this.tables.values()].filter(
      ({ fqn, closedBy }) => !closedBy && (catalog ?? catalogOf(fqn)) === catalogOf(fqn),
    );
    return tables.sort((a, b) => (a.fqn < b.fqn ? -1 : 1));
  }

  /** The first table that takes up such a name, also one whose drop is under way and will yet delete its directory. */
  occupant(test: (fqn: string) => boolean): HistoryTable | undefined {
    return [...this.tables.values()].find(({ fqn }) => test(fqn));
  }

  find(fqn: string): HistoryTable | undefined {
    const table = this.tables.get(fqn);
    return table?.closedBy ? undefined : table;
  }

  get(fqn: string): HistoryTable {
    this.catalogs.checkCatalog(catalogOf(fqn));
    const table = this.find(fqn);
    if (table) return table;
    const known = this.all().map((other) => other.fqn);
    const isStream = this.catalogs.find(qualify(catalogOf(fqn), 'table', shortName(fqn)));
    throw notFound('history', fqn, known, isStream && IS_STREAM);
  }

  /** Opens the tables of a catalog in the directory that are not open yet. */
  load(catalog: string): void {
    for (const fqn of this.catalogs.store!.namesIn(catalog, 'history')) if (!this.tables.has(fqn)) this.open(fqn);
  }

  /** Creates the table, or gives the one of that name and definition. */
  declare(fqn: string, definition: HistoryDefinition): HistoryTable {
    this.catalogs.checkCatalog(catalogOf(fqn));
    const existing = this.tables.get(fqn);
    if (existing?.closedBy) throw new OrcaError('IN_USE', `${existing.place} is still being dropped`);
    if (existing) {
      within(existing.place, () =>
        checkSameDefinition(existing.definition, definition, 'Drop it first, or use another name'),
      );
      return existing;
    }
    const { disk, root } = this.home;
    const directory = directoryOf(root, 'history', fqn);
    const staged = directory + TEMPORARY;
    // An earlier try may have failed after its rename.
    for (const path of [staged, directory]) disk.remove(path);
    disk.makeDirectory(staged);
    disk.writeSmall(join(staged, MANIFEST), manifestOf({ changes: [] }));
    writeRecord(disk, join(staged, RECORD), definition);
    disk.rename(staged, directory);
    return this.open(fqn);
  }

  /** Refuses while a graph writes to the table, unless that is a graph of the catalog `except`. */
  checkUnused({ place, sinks }: HistoryTable, except?: string): void {
    const sink = [...sinks].find(({ id }) => catalogOf(id) !== except);
    if (!sink) return;
    throw new OrcaError('IN_USE', `the graph ${show(sink.id.split('/')[0])} writes to ${place}. Stop it first`);
  }

  /** The name stays taken until the directory has been moved away. Its files are deleted after that. */
  async drop(table: HistoryTable): Promise<void> {
    this.checkUnused(table);
    await table.close(droppedError());
    if (this.tables.get(table.fqn) !== table) return;
    this.tables.delete(table.fqn);
    const dropped = scratchPath(join(table.filesDirectory, '..', '..'));
    table.disk.rename(table.filesDirectory, dropped);
    this.deleted = this.deleted.then(() => deleteInTurns(table, dropped)).catch(ignore);
  }

  /** For work on several tables that must be finished or undone before they close. It has to notice the closing. */
  keepOpen<T>(work: Promise<T>): Promise<T> {
    this.works.add(work);
    return work.finally(() => this.works.delete(work));
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.works);
    const reason = new OrcaError('CLOSED', 'the runtime is closed');
    await Promise.all(Array.from(this.tables.values(), (table) => table.close(reason)));
    await this.deleted;
    this.temporary?.remove();
  }

  private open(fqn: string): HistoryTable {
    const { disk, root } = this.home;
    const directory = directoryOf(root, 'history', fqn);
    const record = readRecord(disk, join(directory, RECORD));
    const table = new HistoryTable(this.catalogs.environment, fqn, record, disk, directory, () => this.get(fqn));
    this.tables.set(fqn, table);
    return table;
  }
}

/** Thousands of files take seconds to delete. What a failure leaves goes at the next opening. */
async function deleteInTurns({ disk, environment }: HistoryTable, directory: string): Promise<void> {
  for (const folder of [join(directory, TREE), directory]) {
    for (const name of disk.list(folder)) {
      await environment.pacer.pause();
      disk.remove(join(folder, name));
    }
  }
  disk.remove(directory);
}

/** Nothing in it outlives the process, so nothing waits for the disk. */
function temporaryHome(): Home & { remove(): void } {
  const { path: root, remove } = temporaryFolder();
  return { root, remove, disk: new Disk({ ...SYSTEM_CALLS, sync: ignore, syncAsync: () => Promise.resolve() }) };
}
