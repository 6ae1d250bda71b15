import { randomUUID } from 'node:crypto';
import { OrcaError, show, within } from '../base/errors.js';
import { allOrFirstError, promised } from '../base/promises.js';
import { suggest } from '../base/suggest.js';
import type { Store } from '../storage/store.js';
import type { Environment } from './environment.js';
import { catalogOf, placeOf, qualify, shortName, type NameKind } from './names.js';
import { redefineTable, type TableDefinition } from './table-definition.js';
import { Table } from './table.js';

const IS_HISTORY =
  'That is a history table, and a stream table is needed here. ' +
  'Use SQL, loadTable or historySource, or the commands sql and load.';

/** The catalogs of a runtime, and their tables by full name. */
export class Tables {
  readonly catalogs = new Set<string>();
  /** The directory, in a runtime that has one. */
  readonly store: Store | undefined;
  /** Tells whether there is a history table of that full name. Those are kept in a layer above. */
  hasHistoryTable: (fqn: string) => boolean = () => false;
  protected readonly tables = new Map<string, Table>();

  constructor(readonly environment: Environment) {}

  all(catalog?: string): Table[] {
    return [...this.tables.values()].filter(({ fqn }) => catalog === undefined || catalogOf(fqn) === catalog);
  }

  find(fqn: string): Table | undefined {
    return this.tables.get(fqn);
  }

  get(fqn: string): Table {
    this.environment.checkOpen();
    const table = this.tables.get(fqn);
    if (table) return table;
    this.checkCatalog(catalogOf(fqn));
    const isHistory = this.hasHistoryTable(qualify(catalogOf(fqn), 'history', shortName(fqn)));
    throw notFound('table', fqn, this.tables.keys(), isHistory ? IS_HISTORY : undefined);
  }

  checkCatalog(name: string): void {
    this.environment.checkOpen();
    if (this.catalogs.has(name)) return;
    throw new OrcaError('NOT_FOUND', `there is no catalog ${show(name)}. ${suggest(String(name), this.catalogs)}`);
  }

  createCatalog(name: string): void {
    this.catalogs.add(name);
  }

  /** Its tables must have been dropped. */
  dropCatalog(name: string): void {
    this.catalogs.delete(name);
  }

  /** What the table's definition would be after `declare`. Throws if it cannot be declared so. */
  check(fqn: string, definition: TableDefinition): TableDefinition {
    this.checkCatalog(catalogOf(fqn));
    const table = this.tables.get(fqn);
    if (table?.closedBy) throw new OrcaError('IN_USE', `${table.place} is still being dropped`);
    return table ? within(table.place, () => redefineTable(table.definition, definition)) : definition;
  }

  /** Creates the table, or gives the one of that name and shape. */
  declare(fqn: string, declared: TableDefinition): Table {
    const definition = this.check(fqn, declared);
    const existing = this.tables.get(fqn);
    const id = existing?.id ?? randomUUID();
    this.save?.(id, fqn, definition);
    existing?.redefine(definition);
    const table = existing ?? this.open(id, fqn, definition);
    this.tables.set(fqn, table);
    return table;
  }

  async drop(table: Table): Promise<void> {
    this.tables.delete(table.fqn);
    await table.close(droppedError());
  }

  /** `closeOthers` ends whatever else works in the directory, before that is given up. */
  async close(closeOthers?: () => Promise<void>): Promise<void> {
    this.environment.isClosed = true;
    const reason = new OrcaError('CLOSED', 'the runtime is closed');
    const closing = this.all().map(async (table) => table.close(reason));
    await allOrFirstError([...closing, promised(() => closeOthers?.())]);
  }

  protected save?(id: string, fqn: string, definition: TableDefinition): void;

  protected open(id: string, fqn: string, definition: TableDefinition): Table {
    return new Table(this.environment, id, fqn, definition);
  }
}

export function droppedError(): OrcaError {
  return new OrcaError('NOT_FOUND', 'the table has been dropped');
}

export function notFound(kind: NameKind, fqn: string, known: Iterable<string>, advice?: string): OrcaError {
  const catalog = catalogOf(fqn);
  const names = [...known].filter((other) => catalogOf(other) === catalog).map(shortName);
  const hint = advice ?? suggest(shortName(fqn), names);
  return new OrcaError('NOT_FOUND', `catalog "${catalog}" has no ${placeOf(kind, fqn)}. ${hint}`);
}
