import { z } from 'zod';
import { OrcaError } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { Fields } from '../../data/schema.js';
import { encodeArrow } from '../../formats/arrow/write.js';
import { recordEncoder } from '../../formats/binary/write.js';
import { csvEncoder } from '../../formats/csv/write.js';
import { FILE_FORMATS, formatOf, type FileFormat } from '../../formats/file-formats.js';
import { jsonArrayEncoder, jsonLinesEncoder } from '../../formats/json/write.js';
import { WRITE_OPTIONS, type Encoder, type WriteOptions } from '../../formats/writer.js';

/** The options of `saveFile`. */
export interface SaveFileOptions extends WriteOptions {
  /** By default the extension tells it. */
  format?: WritableFormat;
}

type WritableFormat = Exclude<FileFormat, 'hdf5'>;

export const SAVE_OPTIONS = { ...WRITE_OPTIONS, format: z.enum(FILE_FORMATS).exclude(['hdf5']).optional() };

export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

export function writableFormat(path: string, options: SaveFileOptions): WritableFormat {
  const format = formatOf(path, options);
  if (format === 'hdf5') throw new OrcaError('INVALID_OPTION', 'HDF5 can only be read. Write Parquet or Arrow.');
  const isWhole = format === 'parquet' || format === 'arrow';
  const remedy = format === 'parquet' ? ' Set the option compression.' : '';
  requireOption(!isWhole || !isGzipName(path), `${format} is not written inside gzip.${remedy}`);
  return format;
}

export async function encoderFor(path: string, fields: Fields, options: SaveFileOptions): Promise<Encoder> {
  switch (writableFormat(path, options)) {
    case 'csv':
      return csvEncoder(fields, options);
    case 'tsv':
      return csvEncoder(fields, { ...options, delimiter: options.delimiter ?? '\t' });
    case 'jsonl':
      return jsonLinesEncoder;
    case 'json':
      return jsonArrayEncoder;
    case 'records':
      return recordEncoder(fields, options.byteOrder);
    case 'arrow': {
      const kind = /\.arrows$/i.test(path) ? 'stream' : 'file';
      return { kind: 'whole', encode: (batches) => encodeArrow(fields, batches, kind) };
    }
    case 'parquet': {
      // Loading it compiles its WebAssembly.
      const { encodeParquet } = await import('../../formats/parquet/write.js');
      return { kind: 'whole', encode: (batches) => encodeParquet(fields, batches, options.compression ?? 'snappy') };
    }
  }
}
