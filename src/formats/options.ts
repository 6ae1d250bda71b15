import { z } from 'zod';
import type { SchemaInput } from '../data/schema.js';
import type { DataType } from '../data/types.js';

export const DEFAULT_BATCH_SIZE = 8192;
export const DEFAULT_MAX_LINE_BYTES = 16 * 2 ** 20;

export type DateOrder = 'DMY' | 'MDY' | 'YMD';
export type ByteOrder = 'little' | 'big';

/** The fields of a binary record, in order. Text and BLOB fields give their width in bytes. */
export type RecordLayout = SchemaInput | readonly (readonly [name: string, type: DataType, width?: number])[];

/** How to read the content of a file. An option that the file's format does not have is an error. */
export interface FormatOptions {
  /** The most rows in one batch. Default 8,192. */
  batchSize?: number;
  /** Reads a column that the file lacks as null, where it would be an error. */
  allowMissingColumns?: boolean;
  /** CSV and JSON: a label such as `'gbk'`. A byte-order mark overrides it. */
  encoding?: string;
  /** CSV and JSON: settles dates such as 03/04/2022. */
  dateOrder?: DateOrder;
  /** CSV and JSON: settles numbers such as 1,234. */
  decimal?: '.' | ',';
  /** CSV and JSON: the longest line or record. Default 16 MiB. */
  maxLineBytes?: number;
  /** CSV: one ASCII character. By default a comma, semicolon, tab or bar, whichever the file uses. */
  delimiter?: string;
  /** CSV: whether a row names the columns. Without one, a schema's columns are taken by position. */
  header?: boolean;
  /** CSV: the number of lines above the header. By default a title is recognised. */
  skipRows?: number;
  /** CSV: the cells that mean null, in place of `null`, `NA` and their like. An empty cell always does. */
  nullValues?: readonly string[];
  /** Parquet: the first row group to read, from 0. */
  rowGroupStart?: number;
  /** Parquet: how many row groups to read. */
  rowGroupNum?: number;
  /** HDF5: the dataset, or the key of a pandas frame. Needed when the file holds several. */
  dataset?: string;
  /** HDF5: the first row of the dataset to read, from 0. */
  startRow?: number;
  /** HDF5: how many rows of the dataset to read. */
  rowNum?: number;
  /** Binary records: their fields. By default those of the schema. */
  layout?: RecordLayout;
  /** Binary records: default `'little'`. */
  byteOrder?: ByteOrder;
  /** Binary records: the bytes before the first. */
  skipBytes?: number;
  /** Binary records: how many to read. */
  count?: number;
}

function isEncoding(label: string): boolean {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}

export const countOption = z.int().nonnegative().optional();
export const byteOrderOption = z.enum(['little', 'big']).optional();
export const delimiterOption = z
  .string()
  .regex(/^(?![\r\n"\w])\p{ASCII}$/u, 'expected one ASCII character that is no letter, digit, quote or line break')
  .optional();
export const layoutOption = z
  .custom<RecordLayout>((value) => typeof value === 'object' && value !== null, 'expected [name, type, width?][]')
  .optional();

export const FORMAT_OPTIONS = {
  batchSize: z.int().min(1).max(1_000_000).optional(),
  allowMissingColumns: z.boolean().optional(),
  encoding: z.string().refine(isEncoding, 'expected an encoding such as "utf-8", "windows-1252" or "gbk"').optional(),
  dateOrder: z.enum(['DMY', 'MDY', 'YMD']).optional(),
  decimal: z.enum(['.', ',']).optional(),
  maxLineBytes: z
    .int()
    .min(1)
    .max(2 ** 28)
    .optional(),
  delimiter: delimiterOption,
  header: z.boolean().optional(),
  skipRows: countOption,
  nullValues: z.array(z.string()).readonly().optional(),
  rowGroupStart: countOption,
  rowGroupNum: countOption,
  dataset: z.string().min(1).optional(),
  startRow: countOption,
  rowNum: countOption,
  layout: layoutOption,
  byteOrder: byteOrderOption,
  skipBytes: countOption,
  count: countOption,
} satisfies Record<keyof FormatOptions, z.ZodType>;
