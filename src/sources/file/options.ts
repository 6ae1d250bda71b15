import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import type { RejectedMessage } from '../../connector/source.js';
import type { Batch, BatchInput } from '../../data/batch.js';
import type { Schema, SchemaInput } from '../../data/schema.js';
import { FILE_FORMATS, type FileFormat } from '../../formats/file-formats.js';
import { FORMAT_OPTIONS, type FormatOptions } from '../../formats/options.js';

/** Which columns of a file to read, and as what. */
export interface FileOptions<Input extends SchemaInput = SchemaInput> extends FormatOptions {
  /** By default the extension tells it. */
  format?: FileFormat;
  /** The columns to read, matched by name. By default the file's own, with the types that it states or suggests. */
  schema?: Input;
  /** Without `schema`: the columns to read, by name or by position from 0. */
  columns?: readonly (string | number)[];
  /** Without `schema`: the types of some columns, in place of those that would be inferred. */
  types?: Schema;
  /** Without `schema`: hears of what looks amiss in a CSV file, such as one word that makes a column of numbers text. */
  onNote?: (note: string) => void;
}

/** The options of `scanFile` and `loadFile`. */
export interface ReadFileOptions<Input extends SchemaInput = SchemaInput> extends FileOptions<Input> {
  /** Takes each line or row that cannot be read, and lets the read go on. By default the first is an error. */
  onBadMessage?: (message: RejectedMessage) => void;
}

/** The options of `fileSource`. */
export interface FileSourceOptions extends FileOptions {
  /** Goes on reading as the file grows, like `tail -f`. A line counts once it has ended. */
  follow?: boolean;
  /** Milliseconds between looks at a followed file. Default 100. */
  pollInterval?: number;
  /** Turns each batch of the file into rows of the table. `schema`, `columns` and `types` describe what it is given. */
  transform?: (batch: Batch) => BatchInput | Promise<BatchInput>;
}

function objectOption<T>(expected: string): z.ZodOptional<z.ZodType<T>> {
  return z.custom<T>((value) => typeof value === 'object' && value !== null, `expected ${expected}`).optional();
}

function functionOption<T>(): z.ZodOptional<z.ZodType<T>> {
  return z.custom<T>((value) => typeof value === 'function', 'expected a function').optional();
}

const FILE_OPTIONS = {
  ...FORMAT_OPTIONS,
  format: z.enum(FILE_FORMATS).optional(),
  schema: objectOption<SchemaInput>('{ name: type } or [name, type][]'),
  columns: z
    .array(z.union([z.string(), z.int().nonnegative()]))
    .min(1)
    .readonly()
    .optional(),
  types: objectOption<Schema>('{ name: type }'),
  onNote: functionOption<FileOptions['onNote']>(),
};

export const fileOptions: z.ZodType<FileOptions> = optionsOf(FILE_OPTIONS);

export const READ_FILE_OPTIONS = { ...FILE_OPTIONS, onBadMessage: functionOption<ReadFileOptions['onBadMessage']>() };

export const readFileOptions: z.ZodType<ReadFileOptions> = optionsOf(READ_FILE_OPTIONS);

export const fileSourceOptions: z.ZodType<FileSourceOptions> = optionsOf({
  ...FILE_OPTIONS,
  follow: z.boolean().optional(),
  pollInterval: z.int().min(1).optional(),
  transform: functionOption<FileSourceOptions['transform']>(),
});
