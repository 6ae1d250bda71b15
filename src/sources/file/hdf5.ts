/** HDF5 under Orca's names. */
import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { Batch } from '../../data/batch.js';
import { describeFields, parseSchema, type SchemaInput } from '../../data/schema.js';
import { inFile, pathOf, withinFile } from '../../formats/file-errors.js';
import { FileInput } from '../../formats/file-input.js';
import { castColumn } from '../../formats/hdf5/cast.js';
import { listTables, type HDF5Table } from '../../formats/hdf5/read.js';
import { countOption, type FormatOptions } from '../../formats/options.js';
import { loadFile } from './load.js';

/** The options of `loadHDF5`. */
export interface LoadHDF5Options extends Pick<FormatOptions, 'startRow' | 'rowNum'> {
  /** Renames and casts the columns by position. A number is rounded, and clamped to its new type. */
  schema?: SchemaInput;
}

const loadOptions = optionsOf({ schema: z.unknown().optional(), startRow: countOption, rowNum: countOption });

/** The datasets and pandas frames of an HDF5 file. */
export async function lsTable(path: string | URL): Promise<HDF5Table[]> {
  const file = pathOf(path);
  return withinFile(file, async () => {
    const input = await FileInput.open(file, false);
    return listTables(input.path).finally(() => input.close());
  });
}

/** A dataset of an HDF5 file, or a frame that pandas saved in one, as one batch. Needs the package h5wasm. */
export async function loadHDF5(path: string | URL, dataset: string, options?: LoadHDF5Options): Promise<Batch> {
  const { schema, ...rows } = within('loadHDF5', () => parseOptions(loadOptions, options));
  const fields = schema === undefined ? undefined : within('loadHDF5', () => parseSchema(schema));
  const batch = await loadFile(path, { ...rows, format: 'hdf5', dataset });
  if (!fields) return batch;
  try {
    if (fields.length !== batch.fields.length) {
      const stored = `${show(dataset)} has ${batch.fields.length}: ${describeFields(batch.fields)}`;
      throw new OrcaError('INVALID_SCHEMA', `the schema has ${fields.length} columns, but ${stored}`);
    }
    const columns = fields.map((field, i) => castColumn(batch.columns[i], field, (rows.startRow ?? 0) + 1));
    return new Batch(fields, columns);
  } catch (error) {
    throw inFile(pathOf(path), error);
  }
}

/** A frame that pandas saved in an HDF5 file: its index, then its columns. `loadHDF5` under Orca's other name. */
export const loadPandasHDF5 = loadHDF5;
