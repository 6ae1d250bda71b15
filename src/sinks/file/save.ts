/** Writing files without a graph. */
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { Batch, sliceBatch, toBatch, type AnyBatch } from '../../data/batch.js';
import { inFile, pathOf } from '../../formats/file-errors.js';
import { DEFAULT_BATCH_SIZE } from '../../formats/options.js';
import { replaceFile } from './disk.js';
import { encoderFor, isGzipName, SAVE_OPTIONS, writableFormat, type SaveFileOptions } from './encoders.js';

const saveOptions = optionsOf(SAVE_OPTIONS);

type Batches = Iterable<AnyBatch> | AsyncIterable<AnyBatch>;

/**
 * Writes a batch, or batches of one schema, in bounded memory, and gives the number of rows. A file is replaced in one
 * step when all has been written. A stream needs the option `format`, and is left open.
 *
 * ```ts
 * import { Batch } from 'orcastream';
 * import { saveFile, scanFile } from 'orcastream/files';
 *
 * await saveFile(Batch.fromRows({ sym: 'SYMBOL', qty: 'INT' }, [{ sym: 'A', qty: 100 }]), 'trades.csv');
 * await saveFile(scanFile('trades.csv'), 'trades.parquet', { compression: 'zstd' });
 * ```
 */
export async function saveFile(
  data: AnyBatch | Batches,
  destination: string | URL | Writable,
  options?: SaveFileOptions,
): Promise<number> {
  const checked = within('saveFile', () => parseOptions(saveOptions, options));
  const isStream = destination instanceof Writable;
  requireOption(!isStream || checked.format, 'saveFile: a stream needs the option format');
  const path = isStream ? '' : pathOf(destination);
  within(`saveFile(${path})`, () => writableFormat(path, checked));
  const count = { rows: 0 };
  const content = encode(slices(data), path, checked, count);
  if (isStream) await pipeline(content, destination, { end: false });
  else
    await replaceFile(path, isGzipName(path) ? gzipped(content) : content).catch((error: unknown) => {
      // A failure to read the data has named its own place.
      throw error instanceof OrcaError && error.code !== 'INVALID_OPTION' ? error : inFile(path, error);
    });
  return count.rows;
}

/** The batches in pieces that are quick to encode, all with the fields of the first. That one may be empty. */
async function* slices(data: AnyBatch | Batches): AsyncGenerator<Batch, void> {
  const isIterable = Symbol.iterator in Object(data) || Symbol.asyncIterator in Object(data);
  let first: Batch | undefined;
  for await (const given of isIterable ? (data as Batches) : [data]) {
    if (!(given instanceof Batch)) {
      throw new OrcaError(
        'INVALID_VALUE',
        `saveFile: expected a Batch, such as Batch.fromRows makes, got ${show(given)}`,
      );
    }
    if (!first) yield sliceBatch((first = given as Batch), 0, 0);
    const batch = within('saveFile', () => toBatch(first!.fields, given));
    for (let at = 0; at < batch.length; at += DEFAULT_BATCH_SIZE) yield sliceBatch(batch, at, at + DEFAULT_BATCH_SIZE);
  }
}

async function* encode(
  pieces: AsyncGenerator<Batch, void>,
  path: string,
  options: SaveFileOptions,
  count: { rows: number },
): AsyncGenerator<Uint8Array> {
  async function* counted(): AsyncGenerator<Batch> {
    for await (const batch of pieces) {
      yield batch;
      count.rows += batch.length;
    }
  }
  try {
    const { value: first } = await pieces.next();
    if (!first) throw new OrcaError('INVALID_VALUE', 'saveFile: there is no batch, so the columns are not known');
    const encoder = await encoderFor(path, first.fields, options);
    if (encoder.kind === 'whole') yield* encoder.encode(counted());
    else {
      yield Buffer.from(encoder.head);
      for await (const batch of counted()) yield Buffer.from(encoder.rows(batch, count.rows));
      yield Buffer.from(encoder.tail);
    }
  } finally {
    await pieces.return();
  }
}

/** A generator, so that nothing is read, and nothing can fail, before someone listens. */
async function* gzipped(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield* Readable.from(content, { objectMode: false }).compose(createGzip()) as AsyncIterable<Uint8Array>;
}
