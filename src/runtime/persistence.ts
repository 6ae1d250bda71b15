import { OrcaError } from '../base/errors.js';
import { LoggedTable } from '../catalog/logged-table.js';
import { StoredTables } from '../catalog/stored-tables.js';
import type { Table } from '../catalog/table.js';
import type { Jobs } from '../graph/jobs.js';
import { sizeOf } from '../storage/disk.js';
import { segmentPath } from '../storage/log/segment.js';

/** How a table is kept. Sizes and offsets count rows. */
export interface PersistenceMeta {
  readonly persistenceDir: string;
  readonly asyncWrite: boolean;
  readonly flushMode: 0 | 1;
  readonly compress: boolean;
  /** Undefined when the log is kept for ever. */
  readonly retentionMinutes: number | undefined;
  /** The rows that the table has ever accepted. */
  readonly totalSize: number;
  readonly sizeInMemory: number;
  /** Of the oldest row in memory. */
  readonly memoryOffset: number;
  readonly sizeOnDisk: number;
  /** Of the oldest row in the log. */
  readonly diskOffset: number;
  readonly bytesOnDisk: number;
}

function needsDirectory(subject: string): OrcaError {
  return new OrcaError('INVALID_STATE', `${subject} is in memory only. Open the runtime with a dir`);
}

export function logged(table: Table): LoggedTable {
  if (table instanceof LoggedTable) return table;
  throw needsDirectory(table.place);
}

export function stored({ tables }: Jobs): StoredTables {
  tables.environment.checkOpen();
  if (tables instanceof StoredTables) return tables;
  throw needsDirectory('the runtime');
}

/** Opens what the directory holds of these catalogs. A graph may use the tables of any. */
export function loadCatalogs(jobs: Jobs, catalogs: readonly string[]): void {
  const tables = stored(jobs);
  for (const catalog of catalogs) tables.load(catalog);
  for (const catalog of catalogs) jobs.history.load(catalog);
  for (const catalog of catalogs) jobs.load(catalog);
  tables.startUpkeep();
}

export function persistenceMeta({ log, definition, end, firstInMemory }: LoggedTable): PersistenceMeta {
  const { asyncWrite = false, flushMode = 0, compress = true, retentionMinutes } = definition.options;
  return {
    persistenceDir: log.directory,
    asyncWrite,
    flushMode,
    compress,
    retentionMinutes,
    totalSize: end,
    sizeInMemory: end - firstInMemory,
    memoryOffset: firstInMemory,
    sizeOnDisk: log.state.end - log.first,
    diskOffset: log.first,
    bytesOnDisk: log.segments.reduce((total, segment) => total + sizeOf(segmentPath(log.directory, segment)), 0),
  };
}
