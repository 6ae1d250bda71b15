import { z } from 'zod';
import { requireOption } from '../../base/options.js';
import { redisOptionsParser, type RedisConnectionOptions } from '../../brokers/redis/options.js';
import { codecOption, type BuiltInCodec, type MessageDecoder } from '../../formats/messages/codec.js';

/** Which Redis stream to read, and how to make rows of its entries. */
export interface RedisSourceOptions extends RedisConnectionOptions {
  /** The stream's key. */
  readonly stream: string;
  /** The consumer group, which is created if need be. The source must be its only reader. */
  readonly group: string;
  /** The source's name within the group. Default `'orcastream'`. */
  readonly consumer?: string;
  /** Where a group that does not exist yet starts: `'earliest'` (the default), `'latest'`, or after an entry's id. */
  readonly startAt?: 'earliest' | 'latest' | `${number}-${number}`;
  /** Ends after the entries that the stream held when the graph started. */
  readonly bounded?: boolean;
  /** When entries were trimmed before they were read: fail (the default), or skip them and count them. */
  readonly onDataLoss?: 'fail' | 'skip';
  /** `'fields'` (the default) takes each of an entry's fields as a column. The others read the message in `field`. */
  readonly codec?: 'fields' | BuiltInCodec | MessageDecoder;
  /** Default `'data'`. */
  readonly field?: string;
  /** The column that takes each entry's id. */
  readonly idColumn?: string;
  /** A larger entry is a bad message. Default 16 MiB. */
  readonly maxMessageBytes?: number;
  /** The most entries in one append. Default 1,000. */
  readonly batchSize?: number;
  /** The name that the position is saved under. By default made of the stream and the group. */
  readonly name?: string;
}

const text = z.string().min(1);

const parse = redisOptionsParser<RedisSourceOptions>({
  stream: text,
  group: text,
  consumer: text.optional(),
  startAt: z
    .string()
    .regex(/^(?:earliest|latest|\d+-\d+)$/, 'expected "earliest", "latest" or an id such as "1700000000000-0"')
    .optional(),
  bounded: z.boolean().optional(),
  onDataLoss: z.enum(['fail', 'skip']).optional(),
  codec: codecOption('decode', ['fields', 'json', 'arrow']),
  field: text.optional(),
  idColumn: text.optional(),
  maxMessageBytes: z.int().positive().optional(),
  batchSize: z.int().min(1).max(100_000).optional(),
  name: text.optional(),
});

export function parseSourceOptions(given: unknown): RedisSourceOptions {
  const options = parse(given);
  const { codec = 'fields', field } = options;
  requireOption(codec !== 'fields' || field === undefined, 'option field needs a codec, such as "json"');
  return options;
}
