/**
 * Writes transactions, one at a time, under one transactional id. Every request of a transaction is safe to repeat (a
 * broker drops a batch whose sequence number it has seen), so a lost connection or a restarted broker is met by sending
 * the same request again. The producer never asks for a new epoch to get out of trouble: that would fence its successor.
 */
import { show } from '../../base/errors.js';
import { allOrFirstError, ignore } from '../../base/promises.js';
import { byTopic, type KafkaCluster } from './cluster.js';
import { typeOf } from './errors.js';
import type { BrokerApi, ByTopic, GroupOffset, OutgoingMessage, ProducerIdentity } from './protocol.js';

export interface ProducerSettings {
  readonly transactionalId: string;
  readonly transactionTimeout: number;
  readonly compression: 'none' | 'gzip';
  /** Of one record batch, which holds one message or more. */
  readonly maxBatchBytes: number;
}

export interface PartitionWrite {
  readonly topic: string;
  readonly partition: number;
  readonly messages: readonly OutgoingMessage[];
}

export interface Transaction {
  /** At most one for each partition. */
  readonly writes: readonly PartitionWrite[];
  /** Committed for a consumer group together with the messages. */
  readonly offsets: { readonly groupId: string; readonly topics: ByTopic<GroupOffset> };
}

interface SizedWrite extends PartitionWrite {
  readonly firstSequence: number;
  readonly bytes: number;
}

/** The most that the framing of a batch, a message and a header can take. */
const OVERHEAD = { batch: 61, message: 36, header: 10 };
const REQUEST_BYTES = 16 * 2 ** 20;
const SEQUENCES = 2 ** 31;
const CODECS = { none: 0, gzip: 1 };

/** An upper bound on the size of a batch that holds only this message. */
export function sizeAlone(message: OutgoingMessage): number {
  let bytes = OVERHEAD.batch + OVERHEAD.message + (message.key?.length ?? 0) + message.value.length;
  for (const name in message.headers) bytes += OVERHEAD.header + Buffer.byteLength(name) + message.headers[name].length;
  return bytes;
}

export class TransactionalProducer {
  private identity!: ProducerIdentity;
  private readonly sequences = new Map<string, number>();
  private isOpen = false;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly settings: ProducerSettings,
  ) {}

  /** Fences any earlier producer of this id. When it resolves, that one's last transaction is committed or aborted. */
  async takeOver(): Promise<void> {
    const { transactionalId, transactionTimeout } = this.settings;
    const { producerId, producerEpoch } = await this.coordinate('taking over', (broker) =>
      broker.initProducerId({ transactionalId, transactionTimeout }),
    );
    this.identity = { transactionalId, producerId, producerEpoch };
    this.sequences.clear();
  }

  /** After a failure the outcome is unknown, and the producer is good only for `abandon`. */
  async commit({ writes, offsets }: Transaction): Promise<void> {
    await this.begin(writes);
    this.isOpen = true;
    await allOrFirstError([this.produceAll(writes), this.addOffsets(offsets)]);
    this.isOpen = false;
    await this.coordinate('committing', (broker) => broker.endTxn({ ...this.identity, transactionResult: true }));
  }

  /** Tries once to abort a transaction that was left open, since it holds up readers until it times out. */
  async abandon(): Promise<void> {
    if (!this.isOpen) return;
    const abort = (broker: BrokerApi): Promise<unknown> =>
      broker.endTxn({ ...this.identity, transactionResult: false });
    await this.cluster.askCoordinator('transaction', this.settings.transactionalId, abort).catch(ignore);
  }

  private async begin(writes: readonly PartitionWrite[]): Promise<void> {
    const topics = byTopic(writes, ({ partition }) => partition);
    const hasBegun = await this.coordinate('beginning a transaction of', async (broker) => {
      try {
        await broker.addPartitionsToTxn({ ...this.identity, topics });
        return true;
      } catch (error) {
        if (typeOf(error) === 'INVALID_PRODUCER_ID_MAPPING') return false;
        throw error;
      }
    });
    if (hasBegun) return;
    // The broker forgets an id that has been idle, by default for a week.
    await this.takeOver();
    await this.coordinate('beginning a transaction of', (broker) =>
      broker.addPartitionsToTxn({ ...this.identity, topics }),
    );
  }

  private async addOffsets({ groupId, topics }: Transaction['offsets']): Promise<void> {
    const { cluster, identity } = this;
    await this.coordinate('adding offsets to', (broker) => broker.addOffsetsToTxn({ ...identity, groupId }));
    await cluster.retry(`committing the offsets of group ${show(groupId)}`, () =>
      cluster.askCoordinator('group', groupId, (broker) => broker.txnOffsetCommit({ ...identity, groupId, topics })),
    );
  }

  /** A request takes one batch of each partition, and the next is sent only when that one is stored. */
  private async produceAll(writes: readonly PartitionWrite[]): Promise<void> {
    let queues = writes.map((write) => this.cut(write));
    while ((queues = queues.filter((queue) => queue.length > 0)).length > 0) {
      const round: SizedWrite[] = [];
      for (let i = 0, bytes = 0; i < queues.length && bytes < REQUEST_BYTES; bytes += round[i++].bytes) {
        round.push(queues[i].shift()!);
      }
      await this.produce(round);
    }
  }

  private produce(round: readonly SizedWrite[]): Promise<void> {
    const { cluster, identity } = this;
    const compression = CODECS[this.settings.compression];
    return cluster.retry(`writing to topic ${show(round[0].topic)}`, async () => {
      const requests = [...(await cluster.byLeader(round)).values()].map(({ leader, items }) => {
        const topicData = byTopic(items, (write) => write);
        return cluster.ask(leader, (broker) => broker.produce({ ...identity, compression, topicData }));
      });
      await allOrFirstError(requests);
    });
  }

  /** Cuts a partition's messages into batches, and numbers them. */
  private cut({ topic, partition, messages }: PartitionWrite): SizedWrite[] {
    const key = `${topic} ${partition}`;
    const batches: SizedWrite[] = [];
    for (let start = 0, end = 0; start < messages.length; start = end) {
      let bytes = sizeAlone(messages[end++]);
      for (; end < messages.length; end++) {
        const more = sizeAlone(messages[end]) - OVERHEAD.batch;
        if (bytes + more > this.settings.maxBatchBytes) break;
        bytes += more;
      }
      const firstSequence = this.sequences.get(key) ?? 0;
      this.sequences.set(key, (firstSequence + end - start) % SEQUENCES);
      batches.push({ topic, partition, firstSequence, bytes, messages: messages.slice(start, end) });
    }
    return batches;
  }

  private coordinate<T>(doing: string, send: (broker: BrokerApi) => Promise<T>): Promise<T> {
    const { cluster } = this;
    const { transactionalId } = this.settings;
    return cluster.retry(`${doing} transactional id ${show(transactionalId)}`, () =>
      cluster.askCoordinator('transaction', transactionalId, send),
    );
  }
}
