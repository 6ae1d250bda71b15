/** Reads and writes a table's Parquet files. The libraries load at the first use. */
import { createHash } from 'node:crypto';
import { readFile as readBytes } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { OrcaError } from '../base/errors.js';
import { concatBatches, emptyBatch, sliceBatch, type Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import { firstRows, weightOf } from '../data/weight.js';
import { inFile } from '../formats/file-errors.js';
import { FileInput } from '../formats/file-input.js';
import type * as ReadingSmall from '../formats/parquet/read-small.js';
import type * as Writing from '../formats/parquet/write.js';
import type { Compression } from '../formats/writer.js';
import { isMissing, sizeOf } from '../storage/disk.js';
import type { StoredFile } from './contents.js';
import type { Snapshot } from './snapshot.js';
import type { HistoryTable } from './table.js';

/** A snapshot, or the table itself for files that nothing can retire meanwhile. */
type FileHolder = Pick<Snapshot, 'fields' | 'pathOf' | 'checkOpen'>;

/** The most that is handled at one go, which bounds both memory and the time that the event loop is held. */
export const PIECE = { rows: 32_768, bytes: 2 ** 24 };
/** A file of one piece that is no larger than this, on the disk and in memory, is read at one go. */
const SMALL_FILE_BYTES = 2 ** 21;

// Each `import()` is resolved anew, which under a loader costs as much as a small file does.
let writing: Promise<typeof Writing> | undefined;
let readingSmall: Promise<typeof ReadingSmall> | undefined;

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
    for await (const bytes of encoded(fields, counted(), definition.compression)) {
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

/** A file of one piece is encoded at one go. */
async function* encoded(
  fields: Fields,
  pieces: AsyncGenerator<Batch>,
  compression: Compression,
): AsyncGenerator<Uint8Array> {
  const { encodeParquet, encodeSmallParquet } = await (writing ??= import('../formats/parquet/write.js'));
  const [first, second] = [await pieces.next(), await pieces.next()];
  if (second.done) {
    yield encodeSmallParquet(first.done ? emptyBatch(fields) : first.value, compression);
    return;
  }
  async function* all(): AsyncGenerator<Batch> {
    yield* [first.value, second.value] as Batch[];
    yield* pieces;
  }
  try {
    yield* encodeParquet(fields, all(), compression);
  } finally {
    await pieces.return(undefined);
  }
}

/** The rows of a file, with all the table's columns or with some. */
export async function* readFile(
  source: FileHolder,
  file: StoredFile,
  fields: Fields = source.fields,
): AsyncGenerator<Batch> {
  const path = source.pathOf(file);
  try {
    source.checkOpen();
    const whole = await readSmall(path, file, fields);
    for await (const batch of whole ? [whole] : readInPieces(path, file, fields)) {
      source.checkOpen();
      yield batch;
    }
  } catch (error) {
    source.checkOpen();
    throw inFile(
      path,
      isMissing(error) ? new OrcaError('INVALID_FILE', 'it is missing. Restore or drop its partition') : error,
    );
  }
}

/** Undefined for a file that is not small. */
async function readSmall(path: string, file: StoredFile, fields: Fields): Promise<Batch | undefined> {
  if (file.rows === 0 || file.rows > PIECE.rows || Math.max(file.weight, file.bytes) > SMALL_FILE_BYTES)
    return undefined;
  const { decodeSmallParquet } = await (readingSmall ??= import('../formats/parquet/read-small.js'));
  const bytes = await readBytes(path);
  if (bytes.length !== file.bytes) throw changed('size');
  if (createHash('sha256').update(bytes).digest('hex') !== file.sha256) throw changed('content');
  return decodeSmallParquet(bytes, fields, file.rows);
}

async function* readInPieces(path: string, file: StoredFile, fields: Fields): AsyncGenerator<Batch> {
  const { reader } = await import('../formats/parquet/read.js');
  const batchSize = Math.min(PIECE.rows, Math.ceil((file.rows * PIECE.bytes) / file.weight));
  const input = await FileInput.open(path, false);
  try {
    if (input.size !== file.bytes) throw changed('size');
    const request = { fields, options: { batchSize }, cursor: undefined, isInferred: false };
    for await (const { batch, badRows } of reader.read(input, request)) {
      if (badRows.length > 0) throw new OrcaError('INVALID_FILE', `${badRows[0].position}: ${badRows[0].reason}`);
      yield batch;
    }
  } finally {
    await input.close();
  }
}

function changed(what: string): OrcaError {
  return new OrcaError('INVALID_FILE', `its ${what} has changed. Restore it from a backup`);
}

export async function* readFiles(
  source: FileHolder,
  files: readonly StoredFile[],
  fields?: Fields,
): AsyncGenerator<Batch> {
  for (const file of files) yield* readFile(source, file, fields);
}
