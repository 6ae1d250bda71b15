/** The functions that make, find and drop history tables, under Orca's names. */
import { show, within } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { promised } from '../base/promises.js';
import { placeOf, qualify } from '../catalog/names.js';
import type { SchemaOf } from '../data/row-types.js';
import { parseSchema, type Schema, type SchemaInput } from '../data/schema.js';
import { defineHistory, type PartitionedTableOptions } from '../partitioned/definition.js';
import { historyMeta, type PartitionedTableMeta } from '../partitioned/meta.js';
import type { PartitionFilter } from '../partitioned/scheme/filter.js';
import type { HistoryTables } from '../partitioned/tables.js';
import { Catalog } from '../runtime/catalog.js';
import { PartitionedTable, type DropReport } from './table.js';

/** The history tables of the catalog's runtime. */
export function historyOf(catalog: Catalog): HistoryTables {
  requireOption(catalog instanceof Catalog, `expected a catalog of a runtime in this process, got ${show(catalog)}`);
  catalog.jobs.tables.checkCatalog(catalog.name);
  return catalog.jobs.history;
}

/**
 * Creates a history table. One of that name and definition is reused.
 *
 * ```ts
 * import { openRuntime } from 'orcastream';
 * import { createPartitionedTable } from 'orcastream/history';
 *
 * const runtime = await openRuntime();
 * const orca = await runtime.createCatalog('orca');
 * const trades = await createPartitionedTable(orca, 'trades', { time: 'TIMESTAMP', qty: 'INT' }, { partitionBy: 'time' });
 * await trades.append([{ time: '2024-03-01T09:30:00', qty: 100 }]);
 * console.log(trades.partitions()[0].name); // time_date=2024-03-01
 * await runtime.close();
 * ```
 */
export function createPartitionedTable<const Input extends SchemaInput>(
  catalog: Catalog,
  name: string,
  schema: Input,
  options: PartitionedTableOptions<NoInfer<SchemaOf<Input>>>,
): Promise<PartitionedTable<SchemaOf<Input>>> {
  return promised(() => {
    const history = historyOf(catalog);
    const fqn = qualify(catalog.name, 'history', name);
    const definition = within(placeOf('history', fqn), () => defineHistory(parseSchema(schema), options));
    return new PartitionedTable(history.declare(fqn, definition));
  });
}

/** A handle on a history table. A type argument is trusted, not checked. */
export function loadTable<S extends Schema = Schema>(catalog: Catalog, name: string): PartitionedTable<S> {
  return new PartitionedTable(historyOf(catalog).get(qualify(catalog.name, 'history', name)));
}

/** Whether there is a history table of that name. */
export function existsTable(catalog: Catalog, name: string): boolean {
  return historyOf(catalog).find(qualify(catalog.name, 'history', name)) !== undefined;
}

/** The definition and size of each history table of the catalog, by name. */
export function getTables(catalog: Catalog): PartitionedTableMeta[] {
  return historyOf(catalog).all(catalog.name).map(historyMeta);
}

/** Deletes a history table that no running graph writes to. Reads and writes that are under way fail. */
export async function dropTable(catalog: Catalog, name: string): Promise<void> {
  const history = historyOf(catalog);
  await history.drop(loadTable(catalog, name).stored);
  await history.deleted;
}

/** Deletes some partitions of a history table, in one commit. */
export async function dropPartition(catalog: Catalog, name: string, filter: PartitionFilter): Promise<DropReport> {
  return loadTable(catalog, name).dropPartition(filter);
}
