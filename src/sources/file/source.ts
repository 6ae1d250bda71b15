import type { Clock } from '../../base/clock.js';
import { messageOf, OrcaError, within } from '../../base/errors.js';
import { parseOptions, requireOption } from '../../base/options.js';
import type { Source, SourceChunk, SourceContext } from '../../connector/source.js';
import type { Batch, BatchInput } from '../../data/batch.js';
import { parseSchema } from '../../data/schema.js';
import { pathOf } from '../../formats/file-errors.js';
import { formatOf } from '../../formats/file-formats.js';
import type { Cursor } from '../../formats/reader.js';
import { fileSourceOptions, type FileSourceOptions } from './options.js';
import { comparePaths, isPattern, listFiles } from './paths.js';
import { fieldsOfFile, readParts } from './read-file.js';

const DEFAULT_POLL_MILLIS = 100;

/** `isAtEnd` lets a file that was read to its end be deleted. */
type Position = { file: string; cursor: Cursor; isAtEnd: boolean };

/**
 * A source that reads a file, or each file that a glob matches, in order of name. The extension tells the format.
 * Columns are matched to the table's by name and converted where that is exact. Each row is delivered exactly once.
 *
 * ```ts fragment
 * graph.source('trades', { time: 'TIMESTAMP', price: 'DOUBLE' }, { from: fileSource('trades/*.csv.gz') });
 * ```
 */
export function fileSource(path: string | URL, options?: FileSourceOptions): Source {
  const pattern = within('fileSource', () => pathOf(path));
  const checked = within(`fileSource(${pattern})`, () => checkOptions(pattern, options));
  return {
    name: `file ${pattern}`,
    guarantee: 'exactly-once',
    bounded: !checked.follow,
    async *read(context) {
      try {
        yield* readFiles(pattern, checked, context);
      } catch (error) {
        if (!context.signal.aborted) throw error;
      }
    },
  };
}

function checkOptions(pattern: string, given: unknown): FileSourceOptions {
  const options = parseOptions(fileSourceOptions, given);
  const { follow, transform, schema, columns, types } = options;
  if (!isPattern(pattern)) formatOf(pattern, options);
  requireOption(!follow || !isPattern(pattern), 'option follow takes one file, not a glob');
  requireOption(follow || options.pollInterval === undefined, 'option pollInterval needs follow');
  const reason = "without it, the table's schema says which columns to read";
  requireOption(
    transform || !(schema || columns || types),
    `options schema, columns and types need transform: ${reason}`,
  );
  requireOption(!follow || !transform || schema, 'option transform needs schema when the file is followed');
  return options;
}

async function* readFiles(
  pattern: string,
  options: FileSourceOptions,
  context: SourceContext,
): AsyncGenerator<SourceChunk> {
  const { transform, follow, pollInterval = DEFAULT_POLL_MILLIS } = options;
  const saved = context.position as Position | undefined;
  const waitForMore = follow ? () => wait(context.clock, pollInterval, context.signal) : undefined;
  let fields = transform ? undefined : parseSchema(context.schema);
  for (const file of filesLeft(await listFiles(pattern), saved)) {
    fields ??= await fieldsOfFile(file, options);
    let cursor = file === saved?.file ? saved.cursor : undefined;
    let isAtEnd = cursor === undefined || saved?.isAtEnd;
    const request = { fields, options, cursor, isInferred: Boolean(transform) && !options.schema };
    for await (const part of readParts(file, request, waitForMore)) {
      [cursor, isAtEnd] = [part.cursor, false];
      const data = transform && part.batch.length > 0 ? await applyTransform(transform, part.batch, file) : part.batch;
      const position: Position = { file, cursor, isAtEnd };
      yield { data: transform && part.batch.length === 0 ? [] : data, position, rejected: part.rejected };
    }
    if (cursor && !isAtEnd && file !== pattern) yield { data: [], position: { file, cursor, isAtEnd: true } };
  }
}

function filesLeft(files: string[], saved: Position | undefined): string[] {
  if (!saved) return files;
  if (saved.isAtEnd || files.includes(saved.file)) return files.filter((file) => comparePaths(file, saved.file) >= 0);
  throw new OrcaError('NOT_FOUND', `${saved.file}: the file is gone, and was read only in part. Restore it.`);
}

async function applyTransform(
  transform: NonNullable<FileSourceOptions['transform']>,
  batch: Batch,
  file: string,
): Promise<BatchInput> {
  try {
    return await transform(batch);
  } catch (error) {
    throw new OrcaError('USER_FUNCTION_FAILED', `${file}: transform threw: ${messageOf(error)}`, { cause: error });
  }
}

/** Rejects when the signal aborts, so that the half of a line is never taken for the end of the file. */
function wait(clock: Clock, millis: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => {
      cancel();
      reject(signal.reason as Error);
    };
    const cancel = clock.schedule(clock.now() + millis, () => {
      signal.removeEventListener('abort', abort);
      resolve();
    });
    signal.addEventListener('abort', abort, { once: true });
  });
}
