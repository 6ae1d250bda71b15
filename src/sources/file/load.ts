/** Reading files without a graph. */
import { OrcaError, within } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { concatBatches, emptyBatch, type AnyBatch, type Batch } from '../../data/batch.js';
import type { SchemaOf } from '../../data/row-types.js';
import type { Schema, SchemaInput } from '../../data/schema.js';
import type { DataType } from '../../data/types.js';
import { atPlace } from '../../formats/bad-rows.js';
import { pathOf } from '../../formats/file-errors.js';
import { fileOptions, readFileOptions, type FileOptions, type ReadFileOptions } from './options.js';
import { listFiles } from './paths.js';
import { fieldsOfFile, readParts } from './read-file.js';

/**
 * The columns of a file, as `[name, type]` pairs. For CSV and JSON this reads the whole file, and gives the narrowest
 * types that hold every value. For a glob it looks at the first file.
 */
export async function extractSchema(path: string | URL, options?: FileOptions): Promise<[string, DataType][]> {
  const checked = within('extractSchema', () => parseOptions(fileOptions, options));
  const [first] = await listFiles(pathOf(path));
  return (await fieldsOfFile(first, checked)).map(({ name, type }) => [name, type]);
}

/** The rows of a file or a glob, a batch at a time and in bounded memory. A file without rows gives one empty batch. */
export function scanFile<const Input extends SchemaInput = Schema>(
  path: string | URL,
  options?: ReadFileOptions<Input>,
): AsyncIterable<Batch<SchemaOf<Input>>>;
export async function* scanFile(path: string | URL, options?: ReadFileOptions): AsyncIterable<AnyBatch> {
  const checked = parseOptions(readFileOptions, options);
  const files = await listFiles(pathOf(path));
  const fields = await fieldsOfFile(files[0], checked);
  let isEmpty = true;
  for (const file of files) {
    const request = { fields, options: checked, cursor: undefined, isInferred: !checked.schema };
    for await (const { batch, rejected } of readParts(file, request)) {
      for (const message of rejected) {
        if (!checked.onBadMessage) throw new OrcaError('INVALID_VALUE', atPlace(message.position, message.reason));
        checked.onBadMessage(message);
      }
      if (batch.length === 0) continue;
      isEmpty = false;
      yield batch;
    }
  }
  if (isEmpty) yield emptyBatch(fields);
}

/**
 * All the rows of a file or a glob, as one batch in memory.
 *
 * ```ts
 * import { writeFileSync } from 'node:fs';
 * import { loadFile } from 'orcastream/files';
 *
 * writeFileSync('prices.csv', 'code;price\n000001;10,5\n');
 * console.log((await loadFile('prices.csv')).toRows()); // [{ code: '000001', price: 10.5 }]
 * ```
 */
export function loadFile<const Input extends SchemaInput = Schema>(
  path: string | URL,
  options?: ReadFileOptions<Input>,
): Promise<Batch<SchemaOf<Input>>>;
export async function loadFile(path: string | URL, options?: ReadFileOptions): Promise<AnyBatch> {
  const batches: Batch[] = [];
  for await (const batch of scanFile<SchemaInput>(path, options)) batches.push(batch);
  return concatBatches(batches[0].fields, batches);
}
