/** Reads a pipe with the readers of files. Text and Arrow streams are given as they arrive, so the pipe may never end. */
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf, OrcaError } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { parseSchema } from '../../data/schema.js';
import { scanFile, type FileFormat } from '../../files.js';
import { atPlace } from '../../formats/bad-rows.js';
import { inFile } from '../../formats/file-errors.js';
import { formatOf, loadReader } from '../../formats/file-formats.js';
import type { Part } from '../../formats/reader.js';
import { readFileOptions } from '../../sources/file/options.js';
import { temporaryFolder } from '../../storage/temporary.js';
import type { InputOptions } from './inputs.js';
import { PipeInput } from './pipe-input.js';

const COMMENTS = /^(\s*(#.*|\/\/.*|\/\*[^]*?\*\/))+/;
const ARROW_STREAM = 'ffffffff';
const MARKS: readonly (readonly [hex: string, format: FileFormat])[] = [
  ['5041523115', 'parquet'],
  ['4152524f5731', 'arrow'],
  [ARROW_STREAM, 'arrow'],
  ['89484446', 'hdf5'],
];

export async function* scanPipe(
  pipe: AsyncIterable<Buffer>,
  name: string,
  options: InputOptions,
): AsyncGenerator<Batch, void> {
  try {
    const input = await PipeInput.open(pipe);
    if (input.head.length === 0) return;
    const format = formatOf('', { ...options, format: options.format ?? guessFormat(input.head) });
    const isArrowFile = format === 'arrow' && !input.head.toString('hex', 0, 4).startsWith(ARROW_STREAM);
    if (format === 'parquet' || format === 'hdf5' || isArrowFile)
      return yield* scanCopy(input, name, { ...options, format });
    for await (const { batch, badRows } of partsOf(input, { ...options, format })) {
      for (const row of badRows) {
        if (!options.onBadMessage) throw new OrcaError('INVALID_VALUE', atPlace(row.position, row.reason));
        options.onBadMessage({ ...row, position: `${name}, ${row.position}` });
      }
      yield batch;
    }
  } catch (error) {
    throw messageOf(error).startsWith(name) ? error : inFile(name, error);
  }
}

function guessFormat(head: Buffer): FileFormat {
  const start = head.toString('hex', 0, 8);
  const marked = MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  // UTF-16 has zeros between these signs. JSON has no comments, but its reader is the one that can say so.
  const text = head.toString('latin1', 0, 4096).replace(/^[\xbb\xbf\xef\xfe\xff]+|\0/g, '');
  return /^\s*(\{|\[\s*[{[\]])/.test(text.replace(COMMENTS, '')) ? 'jsonl' : 'csv';
}

async function* partsOf(
  input: PipeInput,
  given: InputOptions & { format: FileFormat },
): AsyncGenerator<Omit<Part, 'cursor'>> {
  const [fields, options] = [parseSchema(given.schema), parseOptions(readFileOptions, given)];
  if (given.format === 'arrow') {
    const { arrowRows } = await import('../../formats/arrow/read.js');
    const { openArrow } = await import('../../formats/arrow/stream.js');
    yield* arrowRows(await openArrow(input.stream(0)), fields, options);
  } else {
    const reader = await loadReader(given.format);
    yield* reader.read(input, { fields, options, cursor: undefined, isInferred: false });
  }
}

/** These formats are read from their end, so they are saved first. */
async function* scanCopy(input: PipeInput, name: string, options: InputOptions): AsyncGenerator<Batch, void> {
  const folder = temporaryFolder();
  const path = join(folder.path, 'input');
  const { onBadMessage } = options;
  try {
    await pipeline(input.stream(0), createWriteStream(path));
    yield* scanFile(path, {
      ...options,
      onBadMessage: onBadMessage && ((row) => onBadMessage({ ...row, position: row.position.replace(path, name) })),
    });
  } catch (error) {
    throw error instanceof OrcaError ? new OrcaError(error.code, error.message.replace(path, name)) : error;
  } finally {
    folder.remove();
  }
}
