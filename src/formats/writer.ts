import { z } from 'zod';
import type { Batch } from '../data/batch.js';
import { byteOrderOption, delimiterOption, type ByteOrder } from './options.js';

export const COMPRESSIONS = ['none', 'snappy', 'gzip', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** How to write the content of a file. An option that the file's format does not have is an error. */
export interface WriteOptions {
  /** CSV: by default a comma, or a tab for TSV. */
  delimiter?: string;
  /** CSV: whether the first row names the columns. Default true. */
  header?: boolean;
  /** CSV: whether text that a spreadsheet would run as a formula gets an apostrophe before it. Default true. */
  escapeFormulas?: boolean;
  /** Parquet: default `'snappy'`. */
  compression?: Compression;
  /** Binary records: default `'little'`. */
  byteOrder?: ByteOrder;
}

export const WRITE_OPTIONS = {
  delimiter: delimiterOption,
  header: z.boolean().optional(),
  escapeFormulas: z.boolean().optional(),
  compression: z.enum(COMPRESSIONS).optional(),
  byteOrder: byteOrderOption,
} satisfies Record<keyof WriteOptions, z.ZodType>;

/** A format whose rows can be added to the end of a file. */
export interface RowEncoder {
  readonly kind: 'rows';
  readonly head: string;
  /** `rowsBefore` counts the rows that the file has already. */
  rows(batch: Batch, rowsBefore: number): string | Uint8Array;
  readonly tail: string;
}

/** A format that ends in an index of its content, and so is written in one go. */
export interface WholeEncoder {
  readonly kind: 'whole';
  encode(batches: AsyncIterable<Batch>): AsyncIterable<Uint8Array>;
}

export type Encoder = RowEncoder | WholeEncoder;
