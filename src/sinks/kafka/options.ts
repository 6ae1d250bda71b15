import { z } from 'zod';
import { requireOption } from '../../base/options.js';
import { kafkaOptionsParser, topicOption, type KafkaConnectionOptions } from '../../brokers/kafka/options.js';
import type { Schema } from '../../data/schema.js';
import { codecOption, type BuiltInCodec, type MessageEncoder } from '../../formats/messages/codec.js';

/** Where to write in Kafka, and how to make messages of rows. */
export interface KafkaSinkOptions<S extends Schema = Schema> extends KafkaConnectionOptions {
  readonly topic: string;
  /** Default `'json'`. */
  readonly codec?: BuiltInCodec | MessageEncoder<S>;
  /** The column that gives each message's key, and so its partition. Without it, the partitions take turns. */
  readonly keyColumn?: string;
  /** The column that gives each message's timestamp. By default it is the time of writing. */
  readonly timestampColumn?: string;
  /** For the name of a header, the column that gives it. A null cell gives no header. */
  readonly headerColumns?: { readonly [header: string]: string };
  /** Headers that every message gets. */
  readonly headers?: { readonly [header: string]: string | Uint8Array };
  /** Default `'none'`. */
  readonly compression?: 'none' | 'gzip';
  /** The topic's `max.message.bytes`. Default 1 MiB, which is just below Kafka's default. */
  readonly maxMessageBytes?: number;
  /** By default made of the names of the graph and the topic. Two deployments that write to one topic need one each. */
  readonly transactionalId?: string;
  /**
   * Milliseconds after which the broker aborts a transaction that a dead process left open. By default a minute more
   * than `retryTimeout`, and at most 15 minutes.
   */
  readonly transactionTimeout?: number;
}

const text = z.string().min(1).optional();

const parse = kafkaOptionsParser<KafkaSinkOptions>({
  topic: topicOption,
  codec: codecOption('encode'),
  keyColumn: text,
  timestampColumn: text,
  headerColumns: z.record(z.string(), z.string()).optional(),
  headers: z.record(z.string(), z.union([z.string(), z.instanceof(Uint8Array)], 'expected text or bytes')).optional(),
  compression: z.enum(['none', 'gzip']).optional(),
  maxMessageBytes: z.int().min(1024).optional(),
  transactionalId: text,
  transactionTimeout: z.int32().min(1000).optional(),
});

export function parseSinkOptions(given: unknown): KafkaSinkOptions {
  const options = parse(given);
  const { codec, timestampColumn, headerColumns } = options;
  const reason = 'an Arrow message holds many rows, so it cannot take timestampColumn or headerColumns';
  requireOption(codec !== 'arrow' || !(timestampColumn || headerColumns), reason);
  return options;
}
