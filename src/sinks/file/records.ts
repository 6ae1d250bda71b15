import type { FileHandle } from 'node:fs/promises';
import { within } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { Batch, sliceBatch, type AnyBatch } from '../../data/batch.js';
import { recordRange, rowsOf, VectorRecords, type RecordRange, type Vectors } from '../../formats/binary/vectors.js';
import { recordEncoder } from '../../formats/binary/write.js';
import { isFileHandle, OPEN_FILE, pathOf, withinFile } from '../../formats/file-errors.js';
import { DEFAULT_BATCH_SIZE } from '../../formats/options.js';
import { replaceFile } from './disk.js';

/**
 * Writes a batch of numbers and times, or typed arrays, as binary records, and gives the number of rows. A path is
 * replaced, and an open file is written from its current position.
 */
export async function writeRecord(
  file: string | URL | FileHandle,
  data: AnyBatch | Vectors,
  options?: RecordRange,
): Promise<number> {
  const range = within('writeRecord', () => parseOptions(recordRange, options));
  const records = within('writeRecord', () =>
    data instanceof Batch ? batchRecords(data as Batch, range) : new VectorRecords(data, range.byteOrder),
  );
  const [start, end] = within('writeRecord', () => rowsOf(range, records.length));
  function* content(): Generator<Uint8Array> {
    for (let at = start; at < end; at += DEFAULT_BATCH_SIZE)
      yield records.encode(at, Math.min(end, at + DEFAULT_BATCH_SIZE));
  }
  if (isFileHandle(file)) for (const bytes of content()) await withinFile(OPEN_FILE, () => file.writeFile(bytes));
  else await withinFile(pathOf(file), () => replaceFile(pathOf(file), content()));
  return end - start;
}

function batchRecords(batch: Batch, { byteOrder }: RecordRange): Pick<VectorRecords, 'length' | 'encode'> {
  const encoder = recordEncoder(batch.fields, byteOrder);
  return {
    length: batch.length,
    encode: (start, end) => encoder.rows(sliceBatch(batch, start, end), start) as Uint8Array,
  };
}
