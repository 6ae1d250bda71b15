/** What the sources within the process share: their options, and the way from a producer's items to chunks. */
import { z } from 'zod';
import { OrcaError, show } from '../../base/errors.js';
import type { Source, SourceChunk, SourceContext } from '../../connector/source.js';
import { toBatch } from '../../data/batch.js';
import { parseSchema, type Fields } from '../../data/schema.js';
import { ChunkBuilder } from '../../formats/messages/chunk-builder.js';
import { Inbox, type Lot } from './inbox.js';

/** One row, or anything that `append` takes. Its columns are checked when it is read. */
export type SourceItem = object;

/** The options of every source that is fed from within the process. */
export interface InProcessSourceOptions {
  /** Shown in plans and errors. The position is saved under it. */
  readonly name?: string;
  /** Whether the end of the items is the end of input, which flushes the last windows. Default true. */
  readonly bounded?: boolean;
  /**
   * Promises that each start gives the same items from the first on. The source then skips those that the table has,
   * and delivers each exactly once. Without it, delivery is at most once.
   */
  readonly replayable?: boolean;
  /** The most single rows in one append. Default 4,096. */
  readonly batchSize?: number;
}

export const IN_PROCESS_OPTIONS = {
  name: z.string().min(1).optional(),
  bounded: z.boolean().optional(),
  replayable: z.boolean().optional(),
  batchSize: z.int().positive().optional(),
};

export interface Producer {
  readonly name: string;
  /** Starts to fill the inbox. Returns the way to stop that. */
  start(inbox: Inbox, context: SourceContext): () => void;
  /** Gives the way to read a lot, whose first item has that number. */
  reader?(fields: Fields): LotReader;
}

export type LotReader = (lot: Lot, firstItem: number) => Pick<SourceChunk, 'data' | 'rejected'>;

const DEFAULT_BATCH_SIZE = 4096;

export function inProcessSource(producer: Producer, options: InProcessSourceOptions): Source {
  return {
    name: options.name ?? producer.name,
    guarantee: options.replayable ? 'exactly-once' : 'at-most-once',
    bounded: options.bounded ?? true,
    read: (context) => readItems(producer, options, context),
  };
}

/** The position counts items. Without `replayable` it stays 0, and tells only that this table has been fed before. */
async function* readItems(
  producer: Producer,
  { replayable, batchSize = DEFAULT_BATCH_SIZE }: InProcessSourceOptions,
  context: SourceContext,
): AsyncGenerator<SourceChunk> {
  const { signal } = context;
  if (signal.aborted) return;
  const read = (producer.reader ?? itemReader)(parseSchema(context.schema));
  let position = replayable ? ((context.position as number | undefined) ?? 0) : 0;
  const inbox = new Inbox(context, batchSize, position);
  const stopProducer = producer.start(inbox, context);
  let isStopped = false;
  const stop = (): void => {
    inbox.close();
    if (!isStopped) stopProducer();
    isStopped = true;
  };
  signal.addEventListener('abort', stop);
  try {
    if (context.position === undefined) yield { data: [], position };
    for await (const lot of inbox.take()) {
      const chunk = read(lot, position + 1);
      position += lot.items.length;
      yield replayable ? { ...chunk, position } : chunk;
    }
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
}

/** An item that does not fit is a bad message, whole. */
export function itemReader(fields: Fields): LotReader {
  const builder = new ChunkBuilder(fields);
  const add = (items: unknown[], isRows: boolean, firstItem: number): void => {
    try {
      builder.add(toBatch(fields, isRows ? items : items[0]));
    } catch (error) {
      if (!(error instanceof OrcaError)) throw error;
      const reason = isRows ? error.message.replace(/^row 0[,:] /, '') : error.message;
      if (items.length === 1) return builder.reject(bytesOf(items[0]), `item ${firstItem}`, reason);
      // Halving finds the bad rows, and leaves the others on the quick path.
      const half = items.length >> 1;
      add(items.slice(0, half), isRows, firstItem);
      add(items.slice(half), isRows, firstItem + half);
    }
  };
  return ({ items, isRows }, firstItem) => (add(items, isRows, firstItem), builder.take());
}

function bytesOf(item: unknown): Uint8Array {
  if (item instanceof Uint8Array) return item;
  try {
    return Buffer.from(JSON.stringify(item, (_, part: unknown) => (typeof part === 'bigint' ? `${part}` : part)));
  } catch {
    // It has a cycle, or is undefined.
    return Buffer.from(show(item));
  }
}
