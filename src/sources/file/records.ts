import { open, type FileHandle } from 'node:fs/promises';
import { within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { checkWholeRecords } from '../../formats/binary/layout.js';
import { recordRange, rowsOf, VectorRecords, type RecordRange, type Vectors } from '../../formats/binary/vectors.js';
import { isFileHandle, OPEN_FILE, pathOf, withinFile } from '../../formats/file-errors.js';
import { readUpTo } from '../../formats/file-input.js';
import { byteOrderOption, countOption, type FormatOptions, type RecordLayout } from '../../formats/options.js';
import { loadFile } from './load.js';

const loadOptions = optionsOf({ skipBytes: countOption, count: countOption, byteOrder: byteOrderOption });
const STEP_BYTES = 2 ** 20;

/** A file of fixed-width binary records, as one batch. A text field gives its width: `['sym', 'SYMBOL', 8]`. */
export async function loadRecord(
  path: string | URL,
  layout: RecordLayout,
  options?: Pick<FormatOptions, 'skipBytes' | 'count' | 'byteOrder'>,
): Promise<Batch> {
  return loadFile(path, {
    ...within('loadRecord', () => parseOptions(loadOptions, options)),
    format: 'records',
    layout,
  });
}

/**
 * Fills typed arrays from binary records, and gives the number of rows read, which is less than was asked for only at
 * the end of the file. An open file is read from its current position, so calls can follow one another.
 */
export async function readRecord(
  file: string | URL | FileHandle,
  holder: Vectors,
  options?: RecordRange,
): Promise<number> {
  const range = within('readRecord', () => parseOptions(recordRange, options));
  const records = within('readRecord', () => new VectorRecords(holder, range.byteOrder));
  const [start, end] = within('readRecord', () => rowsOf(range, records.length));
  const fill = async (handle: FileHandle): Promise<number> => {
    let row = start;
    while (row < end) {
      const bytes = await readUpTo(
        handle,
        Math.min(end - row, Math.ceil(STEP_BYTES / records.size)) * records.size,
        null,
      );
      if (bytes.length === 0) break;
      checkWholeRecords(bytes.length, records.size);
      records.decode(bytes, row);
      row += bytes.length / records.size;
    }
    return row - start;
  };
  if (isFileHandle(file)) return withinFile(OPEN_FILE, () => fill(file));
  return withinFile(pathOf(file), async () => {
    const handle = await open(file, 'r');
    return fill(handle).finally(() => handle.close());
  });
}
