/** Reads and writes a table's Parquet files. The libraries load at the first use. */
import { OrcaError } from '../base/errors.js';
import { sliceBatch, type Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import { firstRows, weightOf } from '../data/weight.js';
import { inFile } from '../formats/file-errors.js';
import { FileInput } from '../formats/file-input.js';
import { sizeOf } from '../storage/disk.js';
import type { StoredFile } from './contents.js';
import type { Snapshot } from './snapshot.js';
import type { HistoryTable } from './table.js';

/** A snapshot, or the table itself for files that nothing can retire meanwhile. */
type FileHolder = Pick<Snapshot, 'fields' | 'pathOf' | 'checkOpen'>;

/** The most that is handled at one go, which bounds both memory and the time that the event loop is held. */
const PIECE = { rows: 32_768, bytes: 2 ** 24 };

export function* piecesOf(batch: Batch): Generator<Batch> {
  for (let start = 0, piece; start < batch.length; start += piece.length) {
    yield (piece = firstRows(sliceBatch(batch, start, start + PIECE.rows), PIECE.bytes));
  }
}

/** Writes a file that no commit names yet. */
export function writeFile(
  table: HistoryTable,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  signal?: AbortSignal,
): Promise<StoredFile> {
  return table.use(async () => {
    const { encodeParquet } = await import('../formats/parquet/write.js');
    const file = { id: table.newFileId(), rows: 0, bytes: 0, weight: 0 };
    async function* counted(): AsyncGenerator<Batch> {
      for await (const batch of batches) {
        for (const piece of piecesOf(batch)) {
          table.checkOpen();
          signal?.throwIfAborted();
          file.rows += piece.length;
          file.weight += weightOf(piece);
          yield piece;
        }
      }
    }
    async function* chunks(): AsyncGenerator<Uint8Array[]> {
      for await (const bytes of encodeParquet(table.fields, counted(), table.definition.compression)) yield [bytes];
    }
    await table.disk.createFile(table.pathOf(file), chunks()).catch((error: unknown) => {
      signal?.throwIfAborted();
      throw error;
    });
    return { ...file, bytes: sizeOf(table.pathOf(file)) };
  });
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
    throw inFile(path, error);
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
