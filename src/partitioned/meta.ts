/** What users are told of tables and partitions. */
import { shortName } from '../catalog/names.js';
import type { Json } from '../data/row-types.js';
import type { DataType } from '../data/types.js';
import type { Compression } from '../formats/writer.js';
import { totalOf, type Partition, type StoredFile } from './contents.js';
import type { PartitionLevelMeta } from './scheme/level.js';
import type { HistoryTable } from './table.js';

interface Sizes {
  readonly rows: number;
  readonly files: number;
  /** On the disk. */
  readonly bytes: number;
}

/** A partition that has rows. */
export interface PartitionMeta extends Sizes {
  /** Such as `time_date=2024-03-01/sym_hash=7`. */
  readonly name: string;
  /** For each level: the value as `toJSON()` gives it, a range as `[low, high]`, or the bucket. */
  readonly values: readonly Json[];
}

/** A history table's definition and size. */
export interface PartitionedTableMeta extends Sizes {
  /** Differs when a table is dropped and made again. */
  readonly id: string;
  readonly name: string;
  readonly fqn: string;
  readonly columns: readonly { readonly name: string; readonly type: DataType }[];
  readonly partitionBy: readonly PartitionLevelMeta[];
  readonly sortColumns: readonly string[];
  readonly keepDuplicates: 'ALL' | 'FIRST' | 'LAST';
  readonly compression: Compression;
  readonly partitions: number;
}

function sizesOf(files: readonly StoredFile[]): Sizes {
  return { rows: totalOf(files, 'rows'), files: files.length, bytes: totalOf(files, 'bytes') };
}

export function partitionMeta({ name, cells, files }: Partition): PartitionMeta {
  return { name, values: structuredClone(cells.map(({ value }) => value)), ...sizesOf(files) };
}

export function historyMeta({ id, fqn, definition, contents: { partitions } }: HistoryTable): PartitionedTableMeta {
  const { fields: columns, partitionBy, sortColumns, keepDuplicates, compression } = structuredClone(definition);
  const sizes = { partitions: partitions.size, ...sizesOf([...partitions.values()].flatMap(({ files }) => files)) };
  return { id, name: shortName(fqn), fqn, columns, partitionBy, sortColumns, keepDuplicates, compression, ...sizes };
}
