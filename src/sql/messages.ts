/** What a runtime and its query process say to each other. The runtime calls, one call at a time, in this order. */
import type { OrcaErrorCode } from '../base/errors.js';
import type { Column } from '../data/column.js';
import type { Fields } from '../data/schema.js';
import type { Scalar } from '../data/types.js';
import type { Param } from './params.js';
import type { Sieve } from './sieve.js';

export interface Steps {
  /** Gives the tables that the query names, or `'all'` for SHOW TABLES. */
  parse(request: Request): TableName[] | 'all';
  /** Takes the table of each name, as a position in `tables`, and gives what is needed of each table. */
  plan(request: { readonly tables: readonly TableShape[]; readonly meanings: readonly number[] }): Need[];
  /** Takes the next rows of a stream table, with only the columns that are needed. */
  load(request: { readonly table: number; readonly columns: readonly Column[] }): void;
  /** Takes each table's Parquet files. */
  run(files: readonly (readonly string[])[]): void;
  /** At least one part comes, though it may have no rows. A later part may have a finer type than an earlier one. */
  next(mostRows: number): Part;
  /** True if the process is fit for another query. */
  end(nothing: null): boolean;
}

export type Call = { [Step in keyof Steps]: { step: Step; input: Parameters<Steps[Step]>[0] } }[keyof Steps];
export type Reply = { readonly output: unknown } | { readonly code: OrcaErrorCode; readonly message: string };

export interface Request {
  readonly text: string;
  readonly params: readonly Param[];
  readonly threads: number;
  readonly memoryBytes: number;
  /** A trusted query may read files, and spill. Any other reaches its tables alone, and has a bounded result. */
  readonly reach: { readonly directory: string; readonly spillDirectory: string } | { readonly resultBytes: number };
}

/** As the query spells it: the table, after its schema and catalog if those are given. */
export type TableName = readonly string[];

export type TableShape = StreamShape | HistoryShape;

export interface StreamShape {
  readonly kind: 'table';
  readonly fields: Fields;
  /** Of a changelog: the columns by which a later row replaces an earlier one. */
  readonly replacedBy: readonly number[] | undefined;
}

export interface HistoryShape {
  readonly kind: 'history';
  readonly fields: Fields;
  readonly directory: string;
  readonly levels: readonly LevelShape[];
}

/** One level of partitioning. Its lists have an entry for each partition. */
export interface LevelShape {
  readonly position: number;
  readonly buckets: number | undefined;
  /** The least and the greatest value that the partition can hold, or null for no bound. Of a hash, the bucket. */
  readonly lows: readonly Scalar[];
  readonly highs: readonly Scalar[];
  /** True if all values lie below `highs`, as where a type has no value just before a boundary. */
  readonly excludesHigh: boolean;
  /** 1 for a partition of nulls. */
  readonly nulls: readonly number[];
}

/** Of a stream table its columns, unless no row is needed, and of a history table its partitions. All are positions. */
export interface Need {
  readonly columns?: readonly number[];
  readonly mostRows?: number;
  readonly sieve?: Sieve;
  readonly partitions?: readonly number[];
}

export interface Part {
  readonly fields: Fields;
  readonly columns: readonly Column[];
  readonly isLast: boolean;
}
