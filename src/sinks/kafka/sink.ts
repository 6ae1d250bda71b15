/**
 * Each write is one transaction, which commits the messages together with the count of rows written so far. The count
 * is kept as the offset of a consumer group that is named like the transactional id, with the stream's id as its
 * metadata. So whatever moment a crash picks, the count that is read back is exactly what readers can see.
 */
import { setTimeout } from 'node:timers/promises';
import { within } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { committedOffsets } from '../../brokers/kafka/offsets.js';
import { TransactionalProducer } from '../../brokers/kafka/producer.js';
import { retryTimeoutOf } from '../../brokers/retry.js';
import type { Sink, SinkContext, SinkWriter } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import { parseSchema, type Schema } from '../../data/schema.js';
import { KafkaMessages } from './messages.js';
import { parseSinkOptions, type KafkaSinkOptions } from './options.js';

/** A transaction should outlive an outage that we are still waiting out, as far as brokers allow by default. */
const TRANSACTION_TIMEOUT = { margin: 60_000, longest: 900_000 };
/** How long closing waits for a transaction to end, since one that is left open holds up the topic's readers. */
const GRACE_MS = 2000;

/**
 * A sink that writes to a Kafka topic in transactions. A read-committed consumer sees each row exactly once, also after
 * a crash. Starting a second copy of the graph stops the first, with the error `FENCED`.
 *
 * ```ts fragment
 * bars.to(kafkaSink({ brokers: 'localhost:9092', topic: 'bars', keyColumn: 'sym' }));
 * ```
 */
export function kafkaSink<S extends Schema = Schema>(options: KafkaSinkOptions<S>): Sink<S> {
  return new KafkaSink(within('kafkaSink', () => parseSinkOptions(options)));
}

/** @internal A class, so that a worker can tell it from other sinks and write its rows in a task's transaction. */
export class KafkaSink implements Sink {
  readonly name: string;
  readonly guarantee = 'exactly-once';
  /** Hidden, since it may hold a password. */
  readonly #options: KafkaSinkOptions;

  constructor(options: KafkaSinkOptions) {
    this.#options = options;
    this.name = `kafka ${options.topic}`;
  }

  get options(): KafkaSinkOptions {
    return this.#options;
  }

  // A property, so that a sink which is spread into another keeps it.
  readonly open = (context: SinkContext): Promise<SinkWriter> => new KafkaWriter(this.#options, context).open();
}

class KafkaWriter implements SinkWriter {
  readonly maxWaitingRows = 65_536;
  heldRows = 0;
  private readonly connections = new AbortController();
  private readonly messages: KafkaMessages;
  private readonly cluster: KafkaCluster;
  private readonly producer: TransactionalProducer;
  private readonly transactionalId: string;
  private writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly options: KafkaSinkOptions,
    private readonly context: SinkContext,
  ) {
    const { margin, longest } = TRANSACTION_TIMEOUT;
    const { compression = 'none', transactionTimeout = Math.min(retryTimeoutOf(options, true) + margin, longest) } =
      options;
    this.transactionalId = options.transactionalId ?? `orcastream:${context.id.replace(/[/ ]/g, ':')}`;
    this.messages = new KafkaMessages(parseSchema(context.schema), options);
    this.cluster = new KafkaCluster(options, this.connections.signal, { createsTopics: true });
    this.producer = new TransactionalProducer(this.cluster, {
      transactionalId: this.transactionalId,
      transactionTimeout,
      compression,
      retakesExpiredId: true,
      maxBatchBytes: this.messages.maxBytes,
    });
  }

  async open(): Promise<this> {
    const { cluster, context } = this;
    const { topic } = this.options;
    const close = (): void => this.connections.abort();
    context.signal.throwIfAborted();
    context.signal.addEventListener('abort', close);
    try {
      await cluster.partitionCount(topic);
      await this.producer.takeOver();
      const [count] = await committedOffsets(cluster, this.transactionalId, topic, [0]);
      if (count?.metadata === context.streamId) this.heldRows = Number(count.offset);
      return this;
    } catch (error) {
      close();
      throw error;
    } finally {
      context.signal.removeEventListener('abort', close);
    }
  }

  write(batch: Batch, offset: number): Promise<void> {
    return (this.writing = this.commit(batch, offset));
  }

  async close(): Promise<void> {
    const { signal } = this.connections;
    const ended = this.writing.catch(() => this.producer.abandon());
    await Promise.race([ended, setTimeout(GRACE_MS, undefined, { signal }).catch(ignore)]);
    this.connections.abort();
  }

  private async commit(batch: Batch, offset: number): Promise<void> {
    const { topic } = this.options;
    const writes = await this.messages.of(batch, offset, await this.cluster.partitionCount(topic));
    const count = { partition: 0, offset: `${offset + batch.length}`, metadata: this.context.streamId };
    const offsets = { groupId: this.transactionalId, topics: [{ topic, partitions: [count] }] };
    await this.producer.commit({ writes, offsets });
  }
}
