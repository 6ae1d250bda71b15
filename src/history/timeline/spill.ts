/** Sorted runs that do not fit in memory wait in a file. It is a temporary one, which opening the table deletes. */
import { randomUUID } from 'node:crypto';
import { open, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { messageOf, OrcaError } from '../../base/errors.js';
import { Batch } from '../../data/batch.js';
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import type { Timing } from '../../data/temporal/row-times.js';
import type { HistoryTable } from '../../partitioned/table.js';
import { TEMPORARY } from '../../storage/disk.js';
import { timed, type Lane, type Timed } from './timed.js';

export class Spill {
  private readonly path: string;
  private file: FileHandle | undefined;
  private size = 0;

  constructor(
    private readonly table: HistoryTable,
    private readonly timing: Timing,
  ) {
    this.path = join(table.filesDirectory, `sort-${randomUUID()}${TEMPORARY}`);
  }

  /** Writes the pieces of a run, and gives the lane that reads them back. */
  async put(pieces: Iterable<Timed>): Promise<Lane> {
    const places: { start: number; length: number }[] = [];
    const file = (this.file ??= await this.onDisk(open(this.path, 'ax+')));
    for (const { batch } of pieces) {
      const bytes = serialize(batch.columns.map(withOwnDictionary));
      await this.onDisk(file.appendFile(bytes));
      places.push({ start: this.size, length: bytes.length });
      this.size += bytes.length;
    }
    return this.read(file, places);
  }

  async close(): Promise<void> {
    if (!this.file) return;
    await this.file.close();
    this.table.disk.removeIfPossible(this.path);
  }

  private async *read(file: FileHandle, places: readonly { start: number; length: number }[]): AsyncGenerator<Timed> {
    for (const { start, length } of places) {
      const { buffer } = await this.onDisk(file.read(Buffer.alloc(length), 0, length, start));
      yield timed(new Batch(this.table.fields, deserialize(buffer) as Column[]), this.timing);
    }
  }

  private onDisk<T>(work: Promise<T>): Promise<T> {
    return work.catch((cause: unknown) => {
      throw new OrcaError('IO_FAILED', `cannot sort its rows in ${this.path}: ${messageOf(cause)}`, { cause });
    });
  }
}

/** A slice has the dictionary of its whole batch, which must not be written again with each piece. */
function withOwnDictionary(column: Column): Column {
  if (column.kind === 'fixed') return column;
  const { type, codes, dictionary } = column;
  if (dictionary.values.length > codes.length) return columnOf(type, scalarsOf(column));
  return { ...column, dictionary: { values: dictionary.values, isShared: dictionary.isShared } };
}
