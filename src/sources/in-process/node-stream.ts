import { addAbortSignal, type Readable } from 'node:stream';
import type { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { ignore } from '../../base/promises.js';
import type { Source, SourceContext } from '../../connector/source.js';
import type { Fields } from '../../data/schema.js';
import { asBuffer } from '../../formats/messages/cells.js';
import { ChunkBuilder } from '../../formats/messages/chunk-builder.js';
import { jsonMessageReader } from '../../formats/messages/json.js';
import { DEFAULT_MAX_LINE_BYTES, FORMAT_OPTIONS } from '../../formats/options.js';
import { lineFramer, RecordCutter, tooLong, type TextRecord } from '../../formats/text/records.js';
import type { Inbox } from './inbox.js';
import { closedInput, pump } from './iterable.js';
import {
  IN_PROCESS_OPTIONS,
  inProcessSource,
  itemReader,
  type InProcessSourceOptions,
  type LotReader,
} from './source.js';

/** The options of `nodeStreamSource`. */
export interface NodeStreamSourceOptions extends InProcessSourceOptions {
  /** A longer line is a bad message. Default 16 MiB. */
  readonly maxLineBytes?: number;
}

const OPTIONS: z.ZodType<NodeStreamSourceOptions> = optionsOf({
  ...IN_PROCESS_OPTIONS,
  maxLineBytes: FORMAT_OPTIONS.maxLineBytes,
});
const EXPECTED = 'expected a readable stream, or a function that gives one';
const SPACES = [0x20, 0x09];

class Line {
  constructor(readonly record: TextRecord) {}
}

/**
 * A source that reads a Node stream, only as fast as the graph goes. Bytes and text are read as JSON Lines, and objects
 * as rows, arrays of rows or batches. Delivery is at most once, or exactly once with `replayable`. The stream is
 * destroyed when the graph stops; pass a function to make a new one at each start.
 *
 * ```ts fragment
 * graph.source('trades', schema, { from: nodeStreamSource(process.stdin) });
 * ```
 */
export function nodeStreamSource(
  input: NodeJS.ReadableStream | (() => NodeJS.ReadableStream | Promise<NodeJS.ReadableStream>),
  options?: NodeStreamSourceOptions,
): Source {
  if (typeof input !== 'function' && !isReadable(input))
    throw new OrcaError('INVALID_OPTION', `nodeStreamSource: ${EXPECTED}, got ${show(input)}`);
  const checked = within('nodeStreamSource', () => parseOptions(OPTIONS, options));
  const limit = checked.maxLineBytes ?? DEFAULT_MAX_LINE_BYTES;
  // An error that comes before the graph starts, as from a file that cannot be opened, is reported when it does.
  if (isReadable(input)) input.on('error', ignore);
  let wasStarted = false;
  const start = (inbox: Inbox, { signal }: SourceContext): (() => void) =>
    pump(async () => {
      const stream: unknown = typeof input === 'function' ? await input() : input;
      if (!isReadable(stream)) throw new OrcaError('INVALID_OPTION', `${EXPECTED}, got ${show(stream)}`);
      if (stream === input && wasStarted && !stream.readableEnded) throw closedInput('stream');
      wasStarted = true;
      return itemsOf(addAbortSignal(signal, stream.on('error', ignore)), limit);
    }, inbox);
  return inProcessSource({ name: 'node stream', start, reader: (fields) => lineReader(fields, limit) }, checked);
}

function isReadable(value: unknown): value is Readable {
  const { read, on } = (value ?? {}) as Partial<Readable>;
  return typeof read === 'function' && typeof on === 'function';
}

async function* itemsOf(stream: Readable, limit: number): AsyncGenerator<unknown> {
  const cutter = new RecordCutter(lineFramer, limit);
  for await (const chunk of stream as AsyncIterable<unknown>) {
    if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) yield chunk;
    else for (const record of cutter.cut(asBuffer(chunk), false)) yield new Line(record);
  }
  for (const record of cutter.cut(Buffer.alloc(0), true)) yield new Line(record);
}

function lineReader(fields: Fields, limit: number): LotReader {
  const [readItems, readJson, builder] = [itemReader(fields), jsonMessageReader(fields), new ChunkBuilder(fields)];
  return (lot, firstItem) => {
    if (!lot.items.every((item) => item instanceof Line)) return readItems(lot, firstItem);
    for (const { record } of lot.items) {
      // A line that is too long has not been kept.
      const bytes = record.bytes.subarray(record.start, record.isTooLong ? record.start : record.end);
      try {
        if (record.isTooLong) throw new OrcaError('LIMIT_EXCEEDED', tooLong(limit).replace(/\.$/, ''));
        if (!bytes.every((byte) => SPACES.includes(byte))) builder.add(readJson(bytes));
      } catch (error) {
        if (!(error instanceof OrcaError)) throw error;
        builder.reject(bytes, `line ${record.line}`, error.message);
      }
    }
    return builder.take();
  };
}
