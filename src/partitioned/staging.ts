/** The new files of one write. Each is sorted, and rid of duplicates, as the table asks. */
import type { Batch } from '../data/batch.js';
import { columnIndex } from '../data/schema.js';
import { io } from '../storage/disk.js';
import { totalOf, type Commit, type StoredFile } from './contents.js';
import { encodeFile, joinedPieces, readFile, readFiles, type Batches } from './files.js';
import { mergeRuns, sortedPieces, type Order } from './sort.js';
import type { HistoryTable } from './table.js';

/** About how many bytes of rows one write holds in memory. */
export const MEMORY_BYTES = 64 * 2 ** 20;
/** How many files are read at one time. Each takes a thread. */
const FAN_IN = 4;

export class Staging {
  private readonly files = new Set<StoredFile>();
  private readonly order: Order | undefined;

  constructor(
    private readonly table: HistoryTable,
    private readonly signal?: AbortSignal,
    private readonly memoryBytes = MEMORY_BYTES,
  ) {
    const { sortColumns, keepDuplicates: keep } = table.definition;
    const positions = sortColumns.map((name) => columnIndex(table.fields, name));
    this.order = positions.length > 0 ? { positions, keep } : undefined;
  }

  write(batches: readonly Batch[]): Promise<StoredFile> {
    const { order, table } = this;
    return this.add(order ? sortedPieces(table.fields, batches, order) : joinedPieces(table.fields, batches));
  }

  /** Takes over a synced file on the table's file system. It gets a new id, since a reader may still have the old one. */
  async adopt(file: StoredFile, path: string): Promise<StoredFile> {
    const { table } = this;
    await table.environment.pacer.pause();
    const adopted = { ...file, id: table.newFileId() };
    io('rename', path, () => table.disk.calls.rename(path, table.pathOf(adopted)));
    this.files.add(adopted);
    return adopted;
  }

  /** One file with the rows of all these, which are given oldest first. */
  async merge(files: readonly StoredFile[]): Promise<StoredFile> {
    if (files.length === 1) return files[0];
    const merged = await this.join(files);
    this.table.discard(files.filter((file) => this.files.delete(file)));
    return merged;
  }

  /** Call it within the table's `exclusively`. */
  commit(commit: Commit): Promise<void> {
    this.signal?.throwIfAborted();
    for (const { add } of commit.changes) for (const file of add) this.files.delete(file);
    return this.table.commit(commit);
  }

  /** Deletes the files that no commit has taken. */
  clear(): void {
    this.table.discard([...this.files]);
    this.files.clear();
  }

  private async join(files: readonly StoredFile[]): Promise<StoredFile> {
    const { order, table } = this;
    if (!order) return this.add(readFiles(table, files));
    if (totalOf(files, 'weight') <= this.memoryBytes) {
      const batches: Batch[] = [];
      for await (const batch of readFiles(table, files)) batches.push(batch);
      return this.write(batches);
    }
    if (files.length <= FAN_IN) return this.add(this.mergedRows(files, order));
    const share = Math.ceil(files.length / FAN_IN);
    const parts: StoredFile[] = [];
    for (let start = 0; start < files.length; start += share)
      parts.push(await this.merge(files.slice(start, start + share)));
    return this.merge(parts);
  }

  private mergedRows(files: readonly StoredFile[], order: Order): AsyncGenerator<Batch> {
    if (files.length === 1) return readFile(this.table, files[0]);
    const half = files.length >> 1;
    return mergeRuns(this.mergedRows(files.slice(0, half), order), this.mergedRows(files.slice(half), order), order);
  }

  /** The rows must be in the table's order already. */
  async add(batches: Batches): Promise<StoredFile> {
    const { table, signal } = this;
    const id = table.newFileId();
    const check = (): void => (table.checkOpen(), signal?.throwIfAborted());
    const file = { id, ...(await table.use(() => encodeFile(table, table.pathOf({ id }), batches, check))) };
    this.files.add(file);
    return file;
  }
}
