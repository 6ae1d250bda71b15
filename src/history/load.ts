/** Loading files into a history table, under Orca's names. All the files of a call are one commit. */
import { z } from 'zod';
import { locate, messageOf, OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { qualify } from '../catalog/names.js';
import type { Batch, BatchInput } from '../data/batch.js';
import type { Fields, SchemaInput } from '../data/schema.js';
import { pathOf } from '../formats/file-errors.js';
import type { FileFormat } from '../formats/file-formats.js';
import { TABLE_OPTIONS, type PartitionedTableOptions } from '../partitioned/definition.js';
import type { WriteReport } from '../partitioned/transaction.js';
import type { Catalog } from '../runtime/catalog.js';
import { extractSchema, scanFile } from '../sources/file/load.js';
import { READ_FILE_OPTIONS, type ReadFileOptions } from '../sources/file/options.js';
import { listFiles, refuseEmptyFiles } from '../sources/file/paths.js';
import { WRITE_OPTIONS, type PartitionedTable, type ReplaceOptions } from './table.js';
import { createPartitionedTable, historyOf, loadTable } from './tables.js';

type Transform = (batch: Batch) => BatchInput | Promise<BatchInput>;

/** How to read the files, and how to store them. With `partitionBy`, a missing table is made with the files' columns. */
export interface LoadOptions extends ReadFileOptions, ReplaceOptions, Partial<PartitionedTableOptions> {
  /** Default `'append'`. */
  readonly mode?: 'append' | 'replace';
  /** Turns each batch of the file into rows of the table. `schema`, `columns` and `types` describe what it is given. */
  readonly transform?: Transform;
}

const LOAD_OPTIONS = optionsOf({
  ...READ_FILE_OPTIONS,
  ...WRITE_OPTIONS,
  ...TABLE_OPTIONS,
  mode: z.enum(['append', 'replace']).optional(),
  transform: z.custom((value) => typeof value === 'function', 'expected a function').optional(),
});

/** Loads CSV, TSV or JSON files, as their extension or `format` says. The path may be a glob. */
export function loadTextEx(
  catalog: Catalog,
  name: string,
  path: string | URL,
  options?: LoadOptions,
): Promise<WriteReport> {
  return load('loadTextEx', { catalog, name, path, options });
}

/** Loads Parquet files. The path may be a glob. */
export function loadParquetEx(
  catalog: Catalog,
  name: string,
  path: string | URL,
  options?: LoadOptions,
): Promise<WriteReport> {
  return load('loadParquetEx', { catalog, name, path, options }, { format: 'parquet' });
}

/** Loads a dataset of HDF5 files, or a frame that pandas saved. The path may be a glob. Needs the package h5wasm. */
export function loadHDF5Ex(
  catalog: Catalog,
  name: string,
  path: string | URL,
  dataset: string,
  options?: LoadOptions,
): Promise<WriteReport> {
  return load('loadHDF5Ex', { catalog, name, path, options }, { format: 'hdf5', dataset });
}

interface Call {
  readonly catalog: Catalog;
  readonly name: string;
  readonly path: string | URL;
  readonly options: unknown;
}

async function load(
  caller: string,
  call: Call,
  fixed?: { format: FileFormat; dataset?: string },
): Promise<WriteReport> {
  const options = within(caller, () => parseOptions(LOAD_OPTIONS, call.options)) as LoadOptions;
  const { mode = 'append', transform } = options;
  const reading = { ...fixed, ...pick(options, READ_FILE_OPTIONS) };
  if (options.partitions !== undefined) refuseEmptyFiles(await listFiles(pathOf(call.path)));
  const table = await tableFor(call, options, reading).catch((error: unknown) => {
    throw locate(caller, error);
  });
  const isDescribed = transform || reading.schema || reading.columns || reading.types;
  const batches = scanFile(call.path, isDescribed ? reading : { ...reading, schema: pairsOf(table.stored.fields) });
  return table[mode](transform ? transformed(batches, transform) : batches, pick(options, WRITE_OPTIONS));
}

function pick<Name extends keyof LoadOptions>(
  options: LoadOptions,
  shape: Record<Name, unknown>,
): Pick<LoadOptions, Name> {
  return Object.fromEntries(Object.entries(options).filter(([name]) => name in shape)) as Pick<LoadOptions, Name>;
}

function pairsOf(fields: Fields): SchemaInput {
  return fields.map(({ name, type }) => [name, type] as const);
}

/** A table that exists keeps its columns and the options that are left out, whatever types one day's file may suggest. */
async function tableFor(
  { catalog, name, path }: Call,
  options: LoadOptions,
  reading: ReadFileOptions,
): Promise<PartitionedTable> {
  const definition = pick(options, TABLE_OPTIONS) as PartitionedTableOptions;
  if (Object.values(definition).every((option) => option === undefined)) return loadTable(catalog, name);
  const existing = historyOf(catalog).find(qualify(catalog.name, 'history', name));
  requireOption(
    existing || !options.transform,
    `with a transform, create the table ${show(name)} first: its columns are not the file's`,
  );
  const described = { ...reading };
  delete described.onBadMessage;
  const schema = existing ? pairsOf(existing.fields) : await extractSchema(path, described);
  const { sortColumns, keepDuplicates, compression } = existing?.definition ?? {};
  return createPartitionedTable(catalog, name, schema, { sortColumns, keepDuplicates, compression, ...definition });
}

async function* transformed(batches: AsyncIterable<Batch>, transform: Transform): AsyncGenerator<BatchInput> {
  for await (const batch of batches) {
    let rows: BatchInput;
    try {
      rows = await transform(batch);
    } catch (cause) {
      throw new OrcaError('USER_FUNCTION_FAILED', `the transform failed: ${messageOf(cause)}`, { cause });
    }
    yield rows;
  }
}
