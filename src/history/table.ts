import { createHash } from 'node:crypto';
import { z } from 'zod';
import { locate, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { shortName } from '../catalog/names.js';
import { concatBatches, isManyInputs, type Batch, type BatchInput } from '../data/batch.js';
import { toSchema, type Schema } from '../data/schema.js';
import { compact, type CompactReport } from '../partitioned/compact.js';
import { idsOf, totalOf } from '../partitioned/contents.js';
import { historyMeta, partitionMeta, type PartitionedTableMeta, type PartitionMeta } from '../partitioned/meta.js';
import { parseScan, scan } from '../partitioned/scan.js';
import type { PartitionFilter, ValueRange } from '../partitioned/scheme/filter.js';
import type { HistoryTable } from '../partitioned/table.js';
import { Transaction, type TransactionOptions, type WriteReport } from '../partitioned/transaction.js';

/** Rows, a batch or an Arrow table; or any number of those, from an iterable that is read only as fast as they are stored. */
export type HistoryInput<S extends Schema = Schema> =
  BatchInput<S> | Iterable<BatchInput<S>> | AsyncIterable<BatchInput<S>>;

/** The options of `append`. */
export interface AppendOptions {
  /** If one of the table's latest 10,000 keys is this one, nothing is written. It is stored with the rows. */
  readonly idempotencyKey?: string;
  /** Gives the write up, unless it has been committed. */
  readonly signal?: AbortSignal;
}

/** The options of `replace`. */
export interface ReplaceOptions extends AppendOptions {
  /** Replace these, also those that get no rows. A row of another partition is then an error. */
  readonly partitions?: PartitionFilter;
}

/** The options of `scan` and `read`. */
export interface ScanOptions<S extends Schema = Schema, Name extends keyof S & string = keyof S & string> {
  /** All the rows of these partitions. */
  readonly partitions?: PartitionFilter;
  /** Just the rows in this range. `column` is by default the date or timestamp that the table is partitioned by. */
  readonly range?: ValueRange & { readonly column?: keyof S & string };
  readonly columns?: readonly Name[];
}

/** What `dropPartition` deleted. */
export interface DropReport {
  readonly partitions: number;
  readonly rows: number;
}

const signal = z.instanceof(AbortSignal).optional();
const partitions = z.unknown().optional();
export const WRITE_OPTIONS = { idempotencyKey: z.string().min(1).optional(), signal, partitions };
const COMPACT_OPTIONS = optionsOf({ partitions, signal });

/** A handle on a history table. Each change is atomic, and is on the disk when its promise resolves. */
export class PartitionedTable<S extends Schema = Schema> {
  readonly name: string;
  /** The full name, `<catalog>.orca_history.<name>`. */
  readonly fqn: string;
  readonly schema: S;
  /** The root of the Hive-style folders, for other tools to read. */
  readonly directory: string;
  readonly #table: HistoryTable;

  /** @internal */
  constructor(table: HistoryTable) {
    this.#table = table;
    this.name = shortName(table.fqn);
    this.fqn = table.fqn;
    this.schema = toSchema(table.fields) as S;
    this.directory = table.tree.root;
  }

  /** @internal */
  get stored(): HistoryTable {
    return this.#table;
  }

  /** The table's definition and size. */
  describe(): PartitionedTableMeta {
    return this.#now(historyMeta);
  }

  /** The partitions that have rows, or those of them that a filter touches, in the order of their values. */
  partitions(filter?: PartitionFilter): PartitionMeta[] {
    return this.#now(({ contents, scheme }) => contents.select(scheme.select(filter, 'touching')).map(partitionMeta));
  }

  /** Adds all of the rows or none. */
  append(data: HistoryInput<S>, options?: AppendOptions): Promise<WriteReport> {
    return this.#later((table) => write(table, data, transactionOptions('append', options)));
  }

  /** Replaces the partitions that the rows belong to, or those that `partitions` chooses, in one commit. */
  replace(data: HistoryInput<S>, options?: ReplaceOptions): Promise<WriteReport> {
    return this.#later((table) => write(table, data, transactionOptions('replace', options)));
  }

  /** Deletes these partitions, in one commit. One that has no rows is no error. */
  dropPartition(filter: PartitionFilter): Promise<DropReport> {
    return this.#later((table) => {
      requireOption(filter !== undefined, 'say which partitions to drop, or {} for all');
      const test = table.scheme.select(filter, 'whole');
      return table.exclusively(async () => {
        const chosen = table.contents.select(test);
        const changes = chosen.map(({ name, files }) => ({ partition: name, remove: idsOf(files), add: [] }));
        if (changes.length > 0) await table.commit({ changes });
        return {
          partitions: chosen.length,
          rows: totalOf(
            chosen.flatMap(({ files }) => files),
            'rows',
          ),
        };
      });
    });
  }

  /** Merges the small files of each partition, or of some. */
  compact(options?: { readonly partitions?: PartitionFilter; readonly signal?: AbortSignal }): Promise<CompactReport> {
    return this.#later((table) => {
      const parsed = parseOptions(COMPACT_OPTIONS, options);
      return compact(table, parsed.partitions, parsed.signal);
    });
  }

  /** The rows, partition by partition and in bounded memory, as they were when the first batch was asked for. */
  scan<const Name extends keyof S & string = keyof S & string>(
    options?: ScanOptions<S, Name>,
  ): AsyncIterable<Batch<Pick<S, Name>>>;
  async *scan(options?: unknown): AsyncIterable<unknown> {
    try {
      yield* scan(this.#table, parseScan(this.#table, options));
    } catch (error) {
      throw locate(this.#table.place, error);
    }
  }

  /** The rows of `scan`, as one batch in memory. */
  read<const Name extends keyof S & string = keyof S & string>(
    options?: ScanOptions<S, Name>,
  ): Promise<Batch<Pick<S, Name>>>;
  read(options?: unknown): Promise<unknown> {
    return this.#later(async (table) => {
      const parsed = parseScan(table, options);
      const batches: Batch[] = [];
      for await (const batch of scan(table, parsed)) batches.push(batch);
      return concatBatches(parsed.fields, batches);
    });
  }

  #now<T>(action: (table: HistoryTable) => T): T {
    return within(this.#table.place, () => (this.#table.checkOpen(), action(this.#table)));
  }

  async #later<T>(action: (table: HistoryTable) => Promise<T>): Promise<T> {
    try {
      return await action(this.#table);
    } catch (error) {
      throw locate(this.#table.place, error);
    }
  }
}

function transactionOptions(mode: TransactionOptions['mode'], options: unknown): TransactionOptions {
  const { idempotencyKey, ...rest } = parseOptions(optionsOf(WRITE_OPTIONS), options);
  if (idempotencyKey === undefined) return { mode, ...rest };
  return {
    mode,
    ...rest,
    receipt: { key: createHash('sha256').update(idempotencyKey).digest('base64url').slice(0, 22) },
  };
}

/** Data whose receipt the table has is not read at all. */
export async function write(table: HistoryTable, data: unknown, options: TransactionOptions): Promise<WriteReport> {
  const transaction = new Transaction(table, options);
  try {
    const earlier = transaction.earlier();
    if (earlier) return earlier;
    if (!isManyInputs(data)) await transaction.write(data);
    else for await (const part of data) await transaction.write(part);
    return await transaction.commit();
  } finally {
    transaction.abort();
  }
}
