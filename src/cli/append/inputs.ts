import { createReadStream, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import type { Batch } from '../../data/batch.js';
import type { SchemaInput } from '../../data/schema.js';
import { scanFile, type ReadFileOptions } from '../../files.js';
import { withinFile } from '../../formats/file-errors.js';
import { formatOf } from '../../formats/file-formats.js';
import { listFiles } from '../../sources/file/paths.js';
import { scanPipe } from './pipe.js';

export type InputOptions = ReadFileOptions & { readonly schema: SchemaInput };

/** Expands the globs. A mistyped name is found now, and not after the files before it have been stored. */
export async function listInputs(paths: readonly string[], options: InputOptions): Promise<string[]> {
  const files = (await Promise.all(paths.map(listFiles))).flat();
  for (const file of files.filter((path) => path !== '-')) {
    await withinFile(file, async () => (await stat(file)).isFile() && formatOf(file, options));
  }
  return files;
}

export async function* readInputs(
  files: readonly string[],
  stdin: Readable,
  options: InputOptions,
): AsyncGenerator<Batch> {
  for (const file of files) {
    if (file === '-') yield* scanPipe(stdin, 'standard input', options);
    else if (statSync(file).isFIFO()) yield* scanPipe(createReadStream(file), file, options);
    else yield* scanFile(file, options);
  }
}
