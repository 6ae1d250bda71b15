import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { within } from '../../base/errors.js';
import { KafkaCluster, withCluster } from '../../brokers/kafka/cluster.js';
import { commitOffsets } from '../../brokers/kafka/offsets.js';
import { kafkaOptionsParser } from '../../brokers/kafka/options.js';
import type { Delivery } from '../../brokers/kafka/topic-reader.js';
import type { Source, SourceChunk, SourceContext } from '../../connector/source.js';
import { parseSchema, type Fields } from '../../data/schema.js';
import { untilStopped, withStartHeld } from '../until-stopped.js';
import { SOURCE_OPTIONS, type KafkaSourceOptions, type ReadingOptions } from './options.js';
import { TopicProgress, type KafkaPosition } from './progress.js';
import { KafkaRows } from './rows.js';

const parseSourceOptions = kafkaOptionsParser<KafkaSourceOptions>({
  ...SOURCE_OPTIONS,
  name: z.string().min(1).optional(),
});

/**
 * A source that reads the committed messages of a Kafka topic. Its offsets are stored with the rows, so each message is
 * delivered exactly once.
 *
 * ```ts fragment
 * graph.source('trades', schema, { from: kafkaSource({ brokers: 'localhost:9092', topic: 'trades' }) });
 * ```
 */
export function kafkaSource(options: KafkaSourceOptions): Source {
  return new KafkaSource(within('kafkaSource', () => parseSourceOptions(options)));
}

/** @internal A class, so that a worker can tell it from other sources and read it in parts. */
export class KafkaSource implements Source {
  readonly name: string;
  readonly guarantee = 'exactly-once';
  readonly bounded: boolean;
  /** Hidden, since it may hold a password. */
  readonly #options: ReadingOptions;

  constructor(options: ReadingOptions) {
    const { topic, partitions, bounded = false } = (this.#options = options);
    const part = partitions ? ` [${partitions.toSorted((a, b) => a - b).join(',')}]` : '';
    this.name = options.name ?? `kafka ${topic}${part}`;
    this.bounded = bounded;
  }

  // A property, so that a source which is spread into another keeps it.
  readonly read = (context: SourceContext): AsyncIterable<SourceChunk> => {
    const [fields, saved] = [parseSchema(context.schema), context.position as KafkaPosition | undefined];
    const chunks = untilStopped(context.signal, (closing) => readTopic(this.#options, fields, saved, closing));
    return withStartHeld(context, this.#options.startAt, chunks);
  };

  async partitionCount(signal: AbortSignal): Promise<number> {
    const { topic, partitions } = this.#options;
    if (partitions) return new Set(partitions).size;
    return withCluster(this.#options, signal, (cluster) => cluster.partitionCount(topic));
  }

  get topic(): string {
    return this.#options.topic;
  }

  with(options: Pick<ReadingOptions, 'share' | 'onCaughtUp'>): Source {
    return new KafkaSource({ ...this.#options, ...options });
  }
}

/**
 * The first chunk has no rows. It fixes the start, which `'latest'` would otherwise find again after a crash.
 *
 * The runtime can store a part of a chunk (its dead letters, or under `mergeBy` its first rows), and then leaves out so
 * many when they come again. How partitions interleave depends on what they held at the time, so a chunk without rows
 * goes ahead and stores where the next one ends.
 */
export async function* readTopic(
  options: ReadingOptions,
  fields: Fields,
  saved: KafkaPosition | undefined,
  signal: AbortSignal,
): AsyncGenerator<SourceChunk> {
  const { topic, groupId } = options;
  const rows = new KafkaRows(fields, options);
  const cluster = new KafkaCluster(options, signal, { metadataAge: options.discoveryInterval });
  const progress = new TopicProgress(cluster, options, saved);
  await progress.start();
  let reported: KafkaPosition | undefined;
  for (let deliveries: Delivery[] = [], askedAt = 0; ; askedAt = Date.now(), deliveries = await progress.read()) {
    const { position, offsets } = progress;
    if (reported && !reported.chunkEnd && deliveries.length > 0) {
      yield { data: [], position: { ...reported, chunkEnd: position.offsets } };
    }
    if (!isDeepStrictEqual(position, reported)) {
      const acknowledge = groupId ? () => commitOffsets(cluster, groupId, topic, offsets) : undefined;
      yield { ...(await rows.of(deliveries)), position, acknowledge };
    }
    if (reported && deliveries.length === 0 && position.lag === 0) options.onCaughtUp?.(askedAt);
    reported = position;
    if (progress.hasEnded) return;
  }
}
