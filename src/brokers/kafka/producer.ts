/**
 * Writes transactions, one at a time, under one transactional id. Every request of a transaction is safe to repeat (a
 * broker drops a batch whose sequence number it has seen), so a lost connection or a restarted broker is met by sending
 * the same request again. The producer never takes the id back to get out of trouble: that would fence its successor.
 */
import { OrcaError, show } from '../../base/errors.js';
import { allOrFirstError, ignore } from '../../base/promises.js';
import { byTopic, type KafkaCluster } from './cluster.js';
import { typeOf, unless } from './errors.js';
import type {
  BrokerApi,
  ByTopic,
  GroupOffset,
  OutgoingMessage,
  ProducerIdentity,
  TopicPartition,
  Place,
} from './protocol.js';
import { encodeRecordBatch, nextEpochRequest, produceRequest, type BatchContent } from './requests.js';

export interface ProducerSettings {
  readonly transactionalId: string;
  readonly transactionTimeout: number;
  readonly compression: 'none' | 'gzip';
  /** Of one record batch, which holds one message or more. */
  readonly maxBatchBytes: number;
  /** The broker forgets an id that has been idle, by default for a week. Without this, that counts as being fenced. */
  readonly retakesExpiredId?: boolean;
}

export interface PartitionWrite extends TopicPartition {
  readonly messages: readonly OutgoingMessage[];
}

export interface Transaction {
  /** At least one, and at most one for each partition. */
  readonly writes: readonly PartitionWrite[];
  /** Committed for a consumer group together with the messages. */
  readonly offsets?: { readonly groupId: string; readonly topics: ByTopic<GroupOffset> };
}

type SizedWrite = TopicPartition & BatchContent;

/** The most that the framing of a batch, a message and a header can take. */
const OVERHEAD = { batch: 61, message: 36, header: 10 };
const REQUEST_BYTES = 16 * 2 ** 20;
const ID_EXPIRED = 'INVALID_PRODUCER_ID_MAPPING';
const SEQUENCES = 2 ** 31;

/** An upper bound on the size of a batch that holds only this message. */
export function sizeAlone(message: OutgoingMessage): number {
  let bytes = OVERHEAD.batch + OVERHEAD.message + (message.key?.length ?? 0) + (message.value?.length ?? 0);
  for (const name in message.headers) bytes += OVERHEAD.header + Buffer.byteLength(name) + message.headers[name].length;
  return bytes;
}

export class TransactionalProducer {
  /** After a failed commit: true if it had come so far that it may have been committed all the same. */
  isInDoubt = false;
  private identity!: ProducerIdentity;
  private readonly sequences = new Map<string, number>();
  private isOpen = false;
  private unansweredEnds = 0;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly settings: ProducerSettings,
  ) {}

  /**
   * Fences any earlier producer of this id. When it resolves, that one's last transaction is committed or aborted.
   * `permit` is asked before each try, and throws to call it off.
   */
  async takeOver(permit?: () => Promise<void>): Promise<void> {
    const { transactionalId, transactionTimeout } = this.settings;
    const { producerId, producerEpoch } = await this.coordinate('taking over', async (broker) => {
      await permit?.();
      return broker.initProducerId({ transactionalId, transactionTimeout });
    });
    this.adopt({ transactionalId, producerId, producerEpoch });
  }

  /** Tells where each batch was stored. After a failure the outcome is unknown, and only `abandon` may follow. */
  async commit({ writes, offsets }: Transaction): Promise<Place[]> {
    this.isInDoubt = false;
    await this.begin(writes);
    this.isOpen = true;
    const stored = this.produceAll(writes);
    await allOrFirstError(offsets ? [stored, this.addOffsets(offsets)] : [stored]);
    [this.isOpen, this.isInDoubt] = [false, true];
    await this.coordinate('committing', (broker) => this.end(broker, true));
    return stored;
  }

  /** Tries once to abort a transaction that was left open, since it holds up readers until it times out. */
  async abandon(): Promise<void> {
    if (this.isOpen) await this.isFenced();
  }

  /** After a failure: aborts what is open, and tells whether another producer has taken over. It fences nobody. */
  isFenced(): Promise<boolean> {
    return this.cluster
      .askCoordinator('transaction', this.settings.transactionalId, (broker) => this.end(broker, false))
      .then(
        () => false,
        (error: unknown) => typeOf(error) === 'INVALID_PRODUCER_EPOCH',
      );
  }

  private async end(broker: BrokerApi, commits: boolean): Promise<true> {
    this.unansweredEnds++;
    const outcome = await broker
      .endTxn({ ...this.identity, transactionResult: commits })
      .then(ignore, (error: Error) => error);
    if (!outcome || typeOf(outcome)) this.unansweredEnds--;
    if (outcome) throw outcome;
    return true;
  }

  private async begin(writes: readonly PartitionWrite[]): Promise<void> {
    if (this.unansweredEnds > 0) await this.nextEpoch();
    const topics = byTopic(writes, ({ partition }) => partition);
    const add = (broker: BrokerApi): Promise<unknown> => broker.addPartitionsToTxn({ ...this.identity, topics });
    const doing = 'beginning a transaction of';
    if (await this.coordinate(doing, (broker) => unless([ID_EXPIRED], add(broker)))) return;
    const { retakesExpiredId, transactionalId } = this.settings;
    if (!retakesExpiredId) throw new OrcaError('FENCED', `transactional id ${show(transactionalId)} has expired`);
    await this.takeOver();
    await this.coordinate(doing, add);
  }

  /** An EndTxn that went unanswered may yet arrive, and under the same epoch would commit half of the next transaction. */
  private async nextEpoch(): Promise<void> {
    const { cluster } = this;
    const { transactionalId, transactionTimeout } = this.settings;
    // A broker aborts a transaction that is open before it looks at the epoch, so a fenced producer must not ask.
    const repeat = (broker: BrokerApi): Promise<unknown> => unless([ID_EXPIRED], this.end(broker, true));
    if (!(await this.coordinate('renewing', repeat))) return;
    const request = nextEpochRequest(this.identity, transactionTimeout);
    const ask = async (): Promise<ProducerIdentity> =>
      cluster.using(await cluster.coordinator('transaction', transactionalId), (connection) =>
        connection.send(request),
      );
    this.adopt(await cluster.retry(`renewing transactional id ${show(transactionalId)}`, ask));
  }

  private adopt(identity: ProducerIdentity): void {
    this.identity = identity;
    this.sequences.clear();
    this.unansweredEnds = 0;
  }

  private async addOffsets({ groupId, topics }: Required<Transaction>['offsets']): Promise<void> {
    const { cluster, identity } = this;
    await this.coordinate('adding offsets to', (broker) => broker.addOffsetsToTxn({ ...identity, groupId }));
    await cluster.retry(`committing the offsets of group ${show(groupId)}`, () =>
      cluster.askCoordinator('group', groupId, (broker) => broker.txnOffsetCommit({ ...identity, groupId, topics })),
    );
  }

  /** A request takes one batch of each partition, and the next is sent only when that one is stored. */
  private async produceAll(writes: readonly PartitionWrite[]): Promise<Place[]> {
    const stored: Place[] = [];
    let queues = writes.map((write) => this.cut(write));
    while ((queues = queues.filter((queue) => queue.length > 0)).length > 0) {
      const round: SizedWrite[] = [];
      for (let i = 0, bytes = 0; i < queues.length && bytes < REQUEST_BYTES; bytes += round[i++].bytes) {
        round.push(queues[i].shift()!);
      }
      stored.push(...(await this.produce(round)));
    }
    return stored;
  }

  private async produce(round: readonly SizedWrite[]): Promise<Place[]> {
    const { cluster, identity, settings } = this;
    const encoded = await Promise.all(
      round.map(async (write) => ({ ...write, batch: await encodeRecordBatch(write, identity, settings.compression) })),
    );
    return cluster.retry(`writing to topic ${show(round[0].topic)}`, async () => {
      const requests = [...(await cluster.byLeader(encoded)).values()].map(({ leader, items }) => {
        const request = produceRequest(
          identity.transactionalId,
          byTopic(items, (write) => write),
        );
        return cluster.using(leader, (connection) => connection.send(request));
      });
      await allOrFirstError(requests);
      return (await Promise.all(requests)).flatMap(({ stored }) => stored);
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
