/** The history tables of a catalog, whether a server has it or this process. */
import { OrcaError } from '../../base/errors.js';
import { RemoteCatalog } from '../../client/catalog.js';
import type { PartitionedTable, PartitionedTableMeta, PartitionedTableOptions } from '../../history.js';
import type { Catalog, SchemaInput } from '../../index.js';
import type { Terminal } from '../command.js';
import { catalogName, withTarget, type TargetCatalog, type TargetFlags } from '../target.js';

type Soon<T> = T | Promise<T>;

export interface HistoryHandle extends Pick<PartitionedTable, 'append' | 'replace' | 'dropPartition' | 'compact'> {
  describe(): Soon<PartitionedTableMeta>;
  partitions(...filter: Parameters<PartitionedTable['partitions']>): Soon<ReturnType<PartitionedTable['partitions']>>;
}

export interface HistoryCatalog {
  createPartitionedTable(name: string, schema: SchemaInput, options: PartitionedTableOptions): Promise<HistoryHandle>;
  loadTable(name: string): HistoryHandle;
  getTables(): Soon<PartitionedTableMeta[]>;
  dropTable(name: string): Promise<void>;
}

async function historyOf(target: TargetCatalog): Promise<HistoryCatalog> {
  if (target instanceof RemoteCatalog) return target;
  const history = await import('../../history.js');
  const catalog = target as Catalog;
  return {
    createPartitionedTable: (name, schema, options) => history.createPartitionedTable(catalog, name, schema, options),
    loadTable: (name) => history.loadTable(catalog, name),
    getTables: () => history.getTables(catalog),
    dropTable: (name) => history.dropTable(catalog, name),
  };
}

export function withHistory<T>(
  name: string,
  flags: TargetFlags,
  terminal: Terminal,
  action: (catalog: HistoryCatalog) => Promise<T>,
): Promise<T> {
  return withTarget(flags, terminal, async (target) =>
    action(await historyOf(target.catalog(await catalogName(target, flags, name)))),
  );
}

/** A cluster has none. */
export async function historyTables(catalog: TargetCatalog, { brokers }: TargetFlags): Promise<PartitionedTableMeta[]> {
  try {
    return brokers === undefined ? await (await historyOf(catalog)).getTables() : [];
  } catch (error) {
    if (error instanceof OrcaError && error.code === 'UNSUPPORTED') return [];
    throw error;
  }
}
