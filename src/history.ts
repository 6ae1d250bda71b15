export type {
  AppendOptions,
  DropReport,
  HistoryInput,
  PartitionedTable,
  ReplaceOptions,
  ScanOptions,
} from './history/table.js';
export {
  createPartitionedTable,
  dropPartition,
  dropTable,
  existsTable,
  getTables,
  loadTable,
} from './history/tables.js';
export type { CompactReport } from './partitioned/compact.js';
export type { PartitionedTableOptions, PartitionLevel } from './partitioned/definition.js';
export type { PartitionedTableMeta, PartitionMeta } from './partitioned/meta.js';
export type { PartitionFilter } from './partitioned/scheme/filter.js';
export type { WriteReport } from './partitioned/transaction.js';
export { loadHDF5Ex, loadParquetEx, loadTextEx, type LoadOptions } from './history/load.js';
export { historySink, type HistorySinkOptions } from './history/sink.js';
export { historySource, type HistorySourceOptions } from './history/source.js';
export { decodeReplayed } from './history/replay/packed.js';
export { replay, type ReplayInput, type ReplayOptions } from './history/replay/replay.js';
export { backfill } from './history/backfill/backfill.js';
export type {
  BackfillInput,
  BackfillOptions,
  BackfillOutput,
  BackfillProgress,
  BackfillReport,
  HistoryRunOptions,
} from './history/backfill/options.js';
export { warmUpOnHistory } from './history/backfill/warm-up.js';
