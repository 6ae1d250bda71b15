import { z } from 'zod';
import { within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { Argument, Command } from '../../brokers/redis/connection.js';
import { redisOptionsParser } from '../../brokers/redis/options.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import type { Schema } from '../../data/schema.js';
import { codecOption, type BuiltInCodec, type MessageEncoder } from '../../formats/messages/codec.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from '../../formats/messages/decode.js';
import { encodeArrowMessages, encodeRows } from '../../formats/messages/encode.js';
import { fieldsWriter } from './fields.js';
import { checkFieldCount, RedisWriter, type Layout, type RedisWriterOptions } from './writer.js';

/** Which Redis stream to write, and how to make entries of rows. */
export interface RedisSinkOptions<S extends Schema = Schema> extends RedisWriterOptions {
  /** The stream's key. */
  readonly stream: string;
  /** `'fields'` (the default) writes each cell that is not null as a field. The others write a message in `field`. */
  readonly codec?: 'fields' | BuiltInCodec | MessageEncoder<S>;
  /** Default `'data'`. */
  readonly field?: string;
  /** Trims the stream to about this many entries, whether or not they have been read. By default it is not trimmed. */
  readonly maxLength?: number;
}

const text = z.string().min(1);

const parse = redisOptionsParser<RedisSinkOptions>({
  stream: text,
  codec: codecOption('encode', ['fields', 'json', 'arrow']),
  field: text.optional(),
  maxLength: z.int().positive().optional(),
  progressKey: text.optional(),
});

/**
 * A sink that adds to a Redis stream. Each row is added exactly once, also after a crash. Starting a second copy of the
 * graph stops the first, with the error `FENCED`.
 *
 * ```ts fragment
 * bars.to(redisSink({ url: 'redis://localhost:6379', stream: 'bars' }));
 * ```
 */
export function redisSink<S extends Schema = Schema>(options: RedisSinkOptions<S>): Sink<S> {
  const checked = within('redisSink', () => parse(options));
  const { stream, codec = 'fields', field, maxLength } = checked;
  requireOption(codec !== 'fields' || field === undefined, 'redisSink: option field needs a codec, such as "json"');
  const trimming = maxLength === undefined ? [] : ['MAXLEN', '~', maxLength];
  const layout: Layout = {
    needsEveryRow: true,
    commands: async (batch, offset, key) =>
      (await entriesOf(batch, offset, checked)).map((fields): Command => [
        'XADD',
        key(stream),
        ...trimming,
        '*',
        ...fields,
      ]),
  };
  return {
    name: `redis ${stream}`,
    guarantee: 'exactly-once',
    open(context) {
      if (codec === 'fields') checkFieldCount(context);
      return new RedisWriter(checked, layout, context).open();
    },
  };
}

async function entriesOf(batch: Batch, offset: number, options: RedisSinkOptions): Promise<Argument[][]> {
  const { codec = 'fields', field = 'data' } = options;
  if (codec === 'fields') {
    const fieldsAt = fieldsWriter(batch);
    // An entry needs a field, and empty text is read as null.
    const blank = [(batch.fields.find(({ type }) => type !== 'BLOB') ?? batch.fields[0]).name, ''];
    return Array.from({ length: batch.length }, (_, row) => fieldsAt(row)).map(({ pairs }) =>
      pairs.length > 0 ? pairs : blank,
    );
  }
  // With room for the field's name, so that a source with the default limit takes it.
  const limit = DEFAULT_MAX_MESSAGE_BYTES - Buffer.byteLength(field);
  const messages = codec === 'arrow' ? encodeArrowMessages(batch, limit) : await encodeRows(batch, codec, offset);
  return messages.map((message) => [field, message]);
}
