import { z } from 'zod';
import { topicOption, type KafkaConnectionOptions } from '../../brokers/kafka/options.js';
import { codecOption, type BuiltInCodec, type MessageDecoder } from '../../formats/messages/codec.js';

/** What to read from Kafka, and how to make rows of it. */
export interface KafkaSourceOptions extends KafkaConnectionOptions {
  readonly topic: string;
  /** By default all of them, also those that are added later. */
  readonly partitions?: readonly number[];
  /**
   * Where to start when there is no saved position: `'earliest'`, `'latest'`, a time, or an offset for each partition.
   * By default, at the offsets of `groupId` if it has any, and otherwise at the earliest.
   */
  readonly startAt?: 'earliest' | 'latest' | Date | { readonly [partition: number]: number };
  /** Ends after the messages that the topic held when the graph started. */
  readonly bounded?: boolean;
  /** A consumer group that is told the offsets, so that Kafka's tools show the lag. The source does not join it. */
  readonly groupId?: string;
  /** When messages were deleted before they were read: fail (the default), or skip them and count them. */
  readonly onDataLoss?: 'fail' | 'skip';
  /** Default `'json'`. */
  readonly codec?: BuiltInCodec | MessageDecoder;
  /** The column that takes each message's key. */
  readonly keyColumn?: string;
  /** The column that takes each message's timestamp. */
  readonly timestampColumn?: string;
  /** The column that takes each message's partition. */
  readonly partitionColumn?: string;
  /** The column that takes each message's offset. */
  readonly offsetColumn?: string;
  /** For the name of a header, the column that takes it. */
  readonly headerColumns?: { readonly [header: string]: string };
  /** A message without a value is skipped (the default), or gives a row in which only the columns above are set. */
  readonly tombstones?: 'skip' | 'row';
  /** A larger message is a bad message. Default 16 MiB. */
  readonly maxMessageBytes?: number;
  /** The most messages in one append. Default 8,192. */
  readonly batchSize?: number;
  /** Milliseconds between looks for new partitions. Default 30 s. */
  readonly discoveryInterval?: number;
  /** The name that the position is saved under. By default made of the topic and the partitions. */
  readonly name?: string;
}

export interface ReadingOptions extends KafkaSourceOptions {
  /** Of the partitions, also those that are added later, read only every `of`th. */
  readonly share?: { readonly part: number; readonly of: number };
  /** Called each time that the brokers have answered that there is nothing more, with the time at which they were asked. */
  readonly onCaughtUp?: (askedAt: number) => void;
}

const text = z.string().min(1).optional();
const count = z.int().positive().optional();

export const SOURCE_OPTIONS = {
  topic: topicOption,
  partitions: z.array(z.int().nonnegative()).min(1).optional(),
  startAt: z
    .union(
      [z.enum(['earliest', 'latest']), z.date(), z.record(z.string().regex(/^\d+$/), z.int().nonnegative())],
      'expected "earliest", "latest", a Date or { partition: offset }',
    )
    .optional(),
  bounded: z.boolean().optional(),
  groupId: text,
  onDataLoss: z.enum(['fail', 'skip']).optional(),
  codec: codecOption('decode'),
  keyColumn: text,
  timestampColumn: text,
  partitionColumn: text,
  offsetColumn: text,
  headerColumns: z.record(z.string(), z.string()).optional(),
  tombstones: z.enum(['skip', 'row']).optional(),
  maxMessageBytes: count,
  batchSize: count,
  discoveryInterval: count,
};
