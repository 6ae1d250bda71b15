import { join } from 'node:path';
import { OrcaError } from '../base/errors.js';
import { catalogDirectory, directoryOf } from '../storage/layout.js';
import type { Store } from '../storage/store.js';
import type { Environment } from './environment.js';
import { LoggedTable } from './logged-table.js';
import type { TableDefinition } from './table-definition.js';
import type { Table } from './table.js';
import { droppedError, Tables } from './tables.js';

interface TableRecord extends TableDefinition {
  readonly id: string;
}

/** The catalogs and tables of a runtime with a directory. A table exists once its `table.json` does. */
export class StoredTables extends Tables {
  private readonly copies = new Map<string, Promise<unknown>>();

  constructor(
    environment: Environment,
    override readonly store: Store,
  ) {
    super(environment);
  }

  /** Opens the tables of a catalog in the directory that are not open yet. */
  load(catalog: string): void {
    const { disk } = this.store;
    this.catalogs.add(catalog);
    for (const fqn of this.store.namesIn(catalog, 'table').filter((name) => !this.tables.has(name))) {
      const record = disk.readJson<TableRecord>(this.recordPath(fqn));
      if (record) {
        const { id, ...definition } = record;
        this.tables.set(fqn, this.open(id, fqn, definition));
      } else if (disk.tidy(this.directory(fqn)).length > 0) {
        throw new OrcaError('INVALID_FILE', `${this.recordPath(fqn)} is missing. Restore it from a backup`);
      }
    }
  }

  /** Starts the work on the logs, once the graphs have said what they still need. */
  startUpkeep(): void {
    for (const table of this.all()) (table as LoggedTable).upkeep.wake();
  }

  /** Runs a backup or a restore, one at a time for each path. Closing waits for it. */
  async exclusively<T>(path: string, action: () => Promise<T>): Promise<T> {
    if (this.copies.has(path)) throw new OrcaError('IN_USE', `a backup or restore at ${path} is under way`);
    const copy = action().finally(() => this.copies.delete(path));
    this.copies.set(path, copy);
    return copy;
  }

  override createCatalog(name: string): void {
    this.store.disk.makeDirectory(catalogDirectory(this.store.root, name));
    super.createCatalog(name);
  }

  override dropCatalog(name: string): void {
    this.store.disk.removeDirectory(catalogDirectory(this.store.root, name));
    super.dropCatalog(name);
  }

  /** The name stays taken until the files are gone. */
  override async drop(table: Table): Promise<void> {
    await table.close(droppedError());
    this.store.disk.removeDirectory(this.directory(table.fqn));
    this.tables.delete(table.fqn);
  }

  override async close(closeOthers?: () => Promise<void>): Promise<void> {
    try {
      while (this.copies.size > 0) await Promise.allSettled(this.copies.values());
      await super.close(closeOthers);
    } finally {
      this.store.unlock();
    }
  }

  protected override save(id: string, fqn: string, definition: TableDefinition): void {
    this.store.disk.makeDirectory(this.directory(fqn));
    this.store.disk.writeJson(this.recordPath(fqn), { id, ...definition } satisfies TableRecord);
  }

  protected override open(id: string, fqn: string, definition: TableDefinition): Table {
    return new LoggedTable(this.environment, id, fqn, definition, this.store.disk, this.directory(fqn));
  }

  private directory(fqn: string): string {
    return directoryOf(this.store.root, 'table', fqn);
  }

  private recordPath(fqn: string): string {
    return join(this.directory(fqn), 'table.json');
  }
}
