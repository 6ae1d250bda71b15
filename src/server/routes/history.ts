import type { SchemaInput } from '../../data/schema.js';
import type { PartitionedTable } from '../../history/table.js';
import { createPartitionedTable, dropTable, getTables, loadTable } from '../../history/tables.js';
import type { PartitionedTableOptions } from '../../partitioned/definition.js';
import type { PartitionFilter } from '../../partitioned/scheme/filter.js';
import type { ResponseOf } from '../../protocol/index.js';
import type { Call, Handlers } from './call.js';

export function historyTableOf({ backend, params }: Pick<Call<'getHistory'>, 'backend' | 'params'>): PartitionedTable {
  return loadTable(backend.history(params.catalog), params.table);
}

// The casts of the answers only take off `readonly`.
export const HISTORY_HANDLERS = {
  listHistory: ({ backend, params }) =>
    ({ tables: getTables(backend.history(params.catalog)) }) as ResponseOf<'listHistory'>,

  async createHistory({ backend, params, body: { name, columns, ...options } }) {
    const schema = columns.map(({ name, type }) => [name, type]) as unknown as SchemaInput;
    const catalog = backend.history(params.catalog);
    const table = await createPartitionedTable(catalog, name, schema, options as PartitionedTableOptions);
    return table.describe() as ResponseOf<'createHistory'>;
  },

  getHistory: (call) => historyTableOf(call).describe() as ResponseOf<'getHistory'>,

  dropHistory: ({ backend, params }) => dropTable(backend.history(params.catalog), params.table),

  listPartitions: (call) =>
    ({
      partitions: historyTableOf(call).partitions(call.query.partitions as PartitionFilter),
    }) as ResponseOf<'listPartitions'>,

  dropPartitions: (call) => historyTableOf(call).dropPartition(call.body.partitions as PartitionFilter),

  compactPartitions: (call) =>
    historyTableOf(call).compact({ partitions: call.body.partitions as PartitionFilter, signal: call.exchange.signal }),
} satisfies Partial<Handlers>;
