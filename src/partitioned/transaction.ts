/**
 * One write of any size, which shows whole or not at all. Rows wait in memory by partition, the fullest partitions go
 * to files when there are too many, and one commit names all the files. Call one method at a time.
 */
import { OrcaError } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { allOrFirstError } from '../base/promises.js';
import { concatBatches, toBatch, type Batch } from '../data/batch.js';
import { weightOf } from '../data/weight.js';
import { smallRuns } from './compact.js';
import { idsOf, type Change, type Mark, type Receipt, type StoredFile } from './contents.js';
import { piecesOf } from './files.js';
import type { PartitionId, PartitionTest, Share } from './scheme/scheme.js';
import { splice, type RowChoice } from './splice.js';
import { MEMORY_BYTES, Staging } from './staging.js';
import type { HistoryTable } from './table.js';

/** What a write did. */
export interface WriteReport {
  /** The rows that it was given. */
  readonly rows: number;
  /** The partitions that got rows. */
  readonly partitions: number;
  /** True if an earlier write with this idempotency key had stored them. The figures are then that write's. */
  readonly duplicate: boolean;
}

export interface TransactionOptions {
  readonly mode: 'append' | 'replace';
  /** A `PartitionFilter` for the partitions to replace. By default those that get rows. */
  readonly partitions?: unknown;
  /** Replace just these rows, and keep the others of their partitions. */
  readonly rows?: RowChoice;
  readonly receipt?: Receipt;
  readonly signal?: AbortSignal;
  readonly memoryBytes?: number;
}

const MAX_WRITTEN_PARTITIONS = 100_000;
/** What a column takes in memory before it has any rows. */
const COLUMN_BYTES = 256;
/** So many small batches are joined into one. */
const LOOSE_BATCHES = 64;
/** An unsorted partition keeps up to so many files of one write as they are. */
const UNMERGED_FILES = 8;
/** So many small files are written at one time, since they mostly wait for the disk. Large ones would hold the event loop. */
const WRITERS = 4;
const SMALL_BYTES = 2 ** 20;

interface Pending {
  batches: Batch[];
  /** How many batches at the end have not been joined. */
  loose: number;
  bytes: number;
  files: StoredFile[];
}

export class Transaction {
  rows = 0;
  private readonly pending = new Map<string, Pending>();
  private readonly staging: Staging;
  private readonly replaced: PartitionTest | undefined;
  private readonly memoryBytes: number;
  private bytes = 0;

  constructor(
    private readonly table: HistoryTable,
    private readonly options: TransactionOptions,
  ) {
    const { mode, partitions, signal, memoryBytes = MEMORY_BYTES } = options;
    table.checkOpen();
    requireOption(mode === 'replace' || partitions === undefined, 'option partitions is for a replace, not an append');
    this.replaced = partitions === undefined ? undefined : table.scheme.select(partitions, 'whole');
    this.memoryBytes = memoryBytes;
    this.staging = new Staging(table, signal, memoryBytes);
  }

  /** Checks the rows and finds their partitions, a piece at a time. */
  static *split(table: HistoryTable, data: unknown): Generator<Share[]> {
    for (const piece of piecesOf(toBatch(table.fields, data))) yield table.scheme.split(piece);
  }

  /** The names of the partitions that have got rows. */
  get partitions(): string[] {
    return [...this.pending.keys()];
  }

  /** The report of the write that has stored this one's receipt, if any has. */
  earlier(): WriteReport | undefined {
    const { receipt } = this.options;
    const kept = receipt && this.table.contents.receipts.get(receipt.key);
    if (!kept) return undefined;
    if (kept.body === receipt.body) return { rows: kept.rows, partitions: kept.partitions, duplicate: true };
    throw new OrcaError('ALREADY_EXISTS', 'this idempotency key was used for another write. Use a new key for each');
  }

  /** Takes anything that a stream table's `append` does. After a failure the transaction must be aborted. */
  async write(data: unknown): Promise<void> {
    for (const shares of Transaction.split(this.table, data)) {
      await this.add(shares);
      await this.table.environment.pacer.pause();
    }
  }

  /** Takes one result of `split`. */
  async add(shares: readonly Share[]): Promise<void> {
    this.table.checkOpen();
    this.options.signal?.throwIfAborted();
    for (const { partition, rows } of shares) this.hold(this.pendingOf(partition), rows);
    if (this.bytes > this.memoryBytes) await this.spill(this.memoryBytes / 2);
  }

  /** Writes out the rows, so that little is left for `commit` to do. */
  async prepare(): Promise<void> {
    await this.spill(0);
    for (const pending of this.pending.values()) await this.consolidate(pending);
  }

  async commit(mark?: Mark): Promise<WriteReport> {
    const { table, staging } = this;
    try {
      await this.prepare();
      return await table.exclusively(async () => {
        const earlier = this.earlier();
        if (earlier) return earlier;
        const figures = { rows: this.rows, partitions: this.pending.size };
        const changes = await this.changes();
        const receipts = this.options.receipt && [{ ...this.options.receipt, ...figures }];
        if (changes.length > 0 || receipts || mark) await staging.commit({ changes, receipts, marks: mark && [mark] });
        return { ...figures, duplicate: false };
      });
    } finally {
      this.abort();
    }
  }

  /** Deletes what has not been committed. It may be called at any time, and more than once. */
  abort(): void {
    this.staging.clear();
  }

  private pendingOf(partition: PartitionId): Pending {
    let pending = this.pending.get(partition.name);
    if (pending) return pending;
    if (this.replaced && !this.replaced(partition)) {
      const outside = `there are rows of the partition ${partition.name}, which is not among those to replace`;
      throw new OrcaError('INVALID_VALUE', `${outside}. Leave them out, or widen the option partitions`);
    }
    if (this.pending.size >= MAX_WRITTEN_PARTITIONS) {
      const remedy = 'Partition by RANGE, HASH or a coarser unit, or write less at a time';
      throw new OrcaError(
        'LIMIT_EXCEEDED',
        `one write reaches at most ${MAX_WRITTEN_PARTITIONS} partitions. ${remedy}`,
      );
    }
    this.pending.set(partition.name, (pending = { batches: [], loose: 0, bytes: 0, files: [] }));
    return pending;
  }

  private hold(pending: Pending, rows: Batch): void {
    const { fields } = this.table;
    const overhead = COLUMN_BYTES * fields.length;
    let bytes = weightOf(rows) + overhead;
    this.rows += rows.length;
    pending.batches.push(rows);
    if (++pending.loose === LOOSE_BATCHES) {
      pending.batches.push(concatBatches(fields, pending.batches.splice(-LOOSE_BATCHES)));
      pending.loose = 0;
      bytes -= (LOOSE_BATCHES - 1) * overhead;
    }
    pending.bytes += bytes;
    this.bytes += bytes;
  }

  /** Writes out the fullest partitions, until no more than that is left in memory. */
  private async spill(bytes: number): Promise<void> {
    const [large, small]: Pending[][] = [[], []];
    for (const pending of [...this.pending.values()].sort((a, b) => b.bytes - a.bytes)) {
      if (this.bytes <= bytes) break;
      (pending.bytes > SMALL_BYTES ? large : small).push(pending);
      this.bytes -= pending.bytes;
      pending.bytes = pending.loose = 0;
    }
    const writeEach = async (queue: Pending[]): Promise<void> => {
      try {
        for (let next; (next = queue.shift());) next.files.push(await this.staging.write(next.batches.splice(0)));
      } finally {
        queue.length = 0;
      }
    };
    await writeEach(large);
    await allOrFirstError(Array.from({ length: WRITERS }, () => writeEach(small)));
  }

  /** A write leaves a sorted partition one file, and another no heap of small ones. */
  private async consolidate(pending: Pending): Promise<void> {
    const isSorted = this.table.definition.sortColumns.length > 0;
    if (!isSorted && pending.files.length <= UNMERGED_FILES) return;
    const runs = isSorted ? [pending.files] : smallRuns(pending.files);
    pending.files = [];
    for (const run of runs) pending.files.push(await this.staging.merge(run));
  }

  /** Duplicates are removed by writing the partition anew, so that every reader of its files finds the same rows. */
  private async changes(): Promise<Change[]> {
    const { contents, definition } = this.table;
    if (this.options.rows) return splice(this.table, this.staging, this.options.rows, this.pending);
    const isReplace = this.options.mode === 'replace';
    const changes: Change[] = [];
    for (const [partition, { files }] of this.pending) {
      const old = isReplace || definition.keepDuplicates !== 'ALL' ? contents.filesOf(partition) : [];
      const add = isReplace || old.length === 0 ? files : [await this.staging.merge([...old, ...files])];
      changes.push({ partition, remove: idsOf(old), add });
    }
    for (const { name, files } of this.replaced ? contents.select(this.replaced) : []) {
      if (!this.pending.has(name)) changes.push({ partition: name, remove: idsOf(files), add: [] });
    }
    return changes;
  }
}
