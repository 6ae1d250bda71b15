/** Reads and writes a table's Parquet files. The libraries load at the first use. */
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { OrcaError } from '../base/errors.js';
import { concatBatches, sliceBatch, type Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import { firstRows, weightOf } from '../data/weight.js';
import { inFile } from '../formats/file-errors.js';
import { FileInput } from '../formats/file-input.js';
import { isMissing, sizeOf } from '../storage/disk.js';
import type { StoredFile } from './contents.js';
import type { Snapshot } from './snapshot.js';
import type { HistoryTable } from './table.js';

/** A snapshot, or the table itself for files that nothing can retire meanwhile. */
type FileHolder = Pick<Snapshot, 'fields' | 'pathOf' | 'checkOpen'>;

/** The most that is handled at one go, which bounds both memory and the time that the event loop is held. */
export const PIECE = { rows: 32_768, bytes: 2 ** 24 };

export function* piecesOf(batch: Batch): Generator<Batch> {
  for (let start = 0, piece; start < batch.length; start += piece.length) {
    yield (piece = firstRows(sliceBatch(batch, start, start + PIECE.rows), PIECE.bytes));
  }
}

/** Joins neighbours that are small, since the encoder has a cost for each batch. */
export function* joinedPieces(fields: Fields, batches: readonly Batch[]): Generator<Batch> {
  for (let start = 0, end = 0; start < batches.length; start = end) {
    for (let rows = 0; end < batches.length && rows < PIECE.rows / 2; end++) rows += batches[end].length;
    yield concatBatches(fields, batches.slice(start, end));
  }
}

export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** Writes a file with the table's columns. `check` is called now and then, and may throw to give the file up. */
export async function encodeFile(
  { disk, fields, definition }: HistoryTable,
  path: string,
  batches: Batches,
  check: () => void,
): Promise<Omit<StoredFile, 'id'>> {
  const { encodeParquet } = await import('../formats/parquet/write.js');
  let [rows, weight] = [0, 0];
  async function* counted(): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      for (const piece of piecesOf(batch)) {
        check();
        rows += piece.length;
        weight += weightOf(piece);
        yield piece;
        await nextTurn();
      }
    }
  }
  const hash = createHash('sha256');
  async function* chunks(): AsyncGenerator<Uint8Array[]> {
    for await (const bytes of encodeParquet(fields, counted(), definition.compression)) {
      hash.update(bytes);
      yield [bytes];
    }
  }
  await disk.createFile(path, chunks()).catch((error: unknown) => {
    // An abort's reason is no fault of the disk.
    check();
    throw error;
  });
  return { rows, bytes: sizeOf(path), weight, sha256: hash.digest('hex') };
}

/** The rows of a file, with all the table's columns or with some. */
export async function* readFile(
  source: FileHolder,
  file: StoredFile,
  fields: Fields = source.fields,
): AsyncGenerator<Batch> {
  const { reader } = await import('../formats/parquet/read.js');
  const path = source.pathOf(file);
  const batchSize = Math.min(PIECE.rows, Math.ceil((file.rows * PIECE.bytes) / file.weight));
  let input: FileInput | undefined;
  try {
    source.checkOpen();
    input = await FileInput.open(path, false);
    if (input.size !== file.bytes)
      throw new OrcaError('INVALID_FILE', 'its size has changed. Restore it from a backup');
    const request = { fields, options: { batchSize }, cursor: undefined, isInferred: false };
    for await (const { batch, badRows } of reader.read(input, request)) {
      if (badRows.length > 0) throw new OrcaError('INVALID_FILE', `${badRows[0].position}: ${badRows[0].reason}`);
      source.checkOpen();
      yield batch;
    }
  } catch (error) {
    source.checkOpen();
    throw inFile(
      path,
      isMissing(error) ? new OrcaError('INVALID_FILE', 'it is missing. Restore or drop its partition') : error,
    );
  } finally {
    await input?.close();
  }
}

export async function* readFiles(
  source: FileHolder,
  files: readonly StoredFile[],
  fields?: Fields,
): AsyncGenerator<Batch> {
  for (const file of files) yield* readFile(source, file, fields);
}
