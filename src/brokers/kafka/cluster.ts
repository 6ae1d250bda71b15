/**
 * Knows which broker leads what, and keeps a connection to each that is used. Everything that it knows may be stale,
 * so a request goes through `retry`, which forgets it all after a failure and looks it up again.
 */
import { setMaxListeners } from 'node:events';
import { show } from '../../base/errors.js';
import { retry, retryTimeoutOf, SHORT_RETRY_TIMEOUT } from '../retry.js';
import { explain, mayPass, typeOf, unless } from './errors.js';
import { BrokerConnection, errorOfCode } from './kafkajs.js';
import { seedsOf, type Address, type KafkaConnectionOptions } from './options.js';
import type { BrokerApi, TopicPartition } from './protocol.js';

const UNKNOWN_TOPIC_OR_PARTITION = 3;
const LEADER_NOT_AVAILABLE = 5;
const COORDINATOR_TYPES = { group: 0, transaction: 1 };
const DEFAULT_METADATA_AGE = 30_000;

export interface ClusterSettings {
  /** Whether asking for a topic creates it, where the broker allows that. */
  readonly createsTopics?: boolean;
  /** Milliseconds after which a topic is looked up again, which finds new partitions. */
  readonly metadataAge?: number;
}

export class KafkaCluster {
  /** Known once a topic has been looked up. */
  id: string | null = null;
  private readonly seeds: Address[];
  private nodes: readonly Address[] = [];
  private turn = 0;
  private readonly connections = new Map<string, BrokerConnection>();
  private readonly topics = new Map<string, { leaders: Address[]; expires: number }>();
  private readonly coordinators = new Map<string, Address>();

  /** The signal closes every connection, and rejects what is under way. */
  constructor(
    readonly options: KafkaConnectionOptions,
    readonly signal: AbortSignal,
    private readonly settings: ClusterSettings = {},
  ) {
    this.seeds = seedsOf(options);
    // Each request that waits for its next try listens, and Node prints a warning at the eleventh.
    setMaxListeners(0, signal);
    signal.addEventListener('abort', () => this.connections.forEach((connection) => connection.close()));
  }

  /** Repeats an action, which must be safe to repeat, until it works or the time is up. */
  retry<T>(doing: string, action: () => Promise<T>): Promise<T> {
    return retry(action, {
      signal: this.signal,
      patience: (error) => this.recoverFrom(error),
      explain: (error, note) => explain(error, doing, note, this.options),
    });
  }

  partitionCount(topic: string): Promise<number> {
    return this.retry(`looking up topic ${show(topic)}`, async () => (await this.leaders(topic)).length);
  }

  /** The items by the broker that leads their partition. Call it within `retry`. */
  async byLeader<Item extends TopicPartition>(
    items: readonly Item[],
  ): Promise<Map<string, { leader: Address; items: Item[] }>> {
    const groups = new Map<string, { leader: Address; items: Item[] }>();
    for (const item of items) {
      const leader = (await this.leaders(item.topic))[item.partition];
      if (!leader) throw errorOfCode(UNKNOWN_TOPIC_OR_PARTITION);
      const key = keyOf(leader);
      if (!groups.has(key)) groups.set(key, { leader, items: [] });
      groups.get(key)!.items.push(item);
    }
    return groups;
  }

  /** Its id, and how many brokers are up. */
  async describe(): Promise<{ id: string | null; brokers: number }> {
    const { clusterId, brokers } = await this.retry('listing the brokers', () =>
      this.askAny((broker) => broker.metadata([])),
    );
    return { id: clusterId, brokers: brokers.length };
  }

  /** Asks once, where `partitionCount` waits for the topic to appear. */
  hasTopic(topic: string): Promise<boolean> {
    return this.retry(`looking up topic ${show(topic)}`, async () => {
      return (await unless(['UNKNOWN_TOPIC_OR_PARTITION'], this.leaders(topic))) !== undefined;
    });
  }

  /** Asks the coordinator of a group or a transactional id. Call it within `retry`. */
  async askCoordinator<T>(
    kind: keyof typeof COORDINATOR_TYPES,
    id: string,
    send: (broker: BrokerApi) => Promise<T>,
  ): Promise<T> {
    return this.ask(await this.coordinator(kind, id), send);
  }

  async coordinator(kind: keyof typeof COORDINATOR_TYPES, id: string): Promise<Address> {
    let address = this.coordinators.get(`${kind} ${id}`);
    if (!address) {
      const request = { groupId: id, coordinatorType: COORDINATOR_TYPES[kind] };
      address = (await this.askAny((broker) => broker.findGroupCoordinator(request))).coordinator;
      this.coordinators.set(`${kind} ${id}`, address);
    }
    return address;
  }

  ask<T>(address: Address, send: (broker: BrokerApi) => Promise<T>): Promise<T> {
    return this.using(address, (connection) => connection.request(send));
  }

  async using<T>(address: Address, action: (connection: BrokerConnection) => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    let connection = this.connections.get(keyOf(address));
    if (!connection || connection.isClosed) {
      connection = new BrokerConnection(address, this.options, this.settings.createsTopics ?? false);
      this.connections.set(keyOf(address), connection);
    }
    try {
      return await action(connection);
    } catch (error) {
      // Only a broker's answer shows that the connection still works.
      if (typeOf(error) === undefined) connection.close();
      throw error;
    }
  }

  private async leaders(topic: string): Promise<Address[]> {
    const known = this.topics.get(topic);
    if (known && performance.now() < known.expires) return known.leaders;
    const { brokers, clusterId, topicMetadata } = await this.askAny((broker) => broker.metadata([topic]));
    [this.nodes, this.id] = [brokers, clusterId];
    const leaders: Address[] = [];
    for (const { partitionId, leader } of topicMetadata[0].partitionMetadata) {
      const node = brokers.find(({ nodeId }) => nodeId === leader);
      if (!node) throw errorOfCode(LEADER_NOT_AVAILABLE);
      leaders[partitionId] = node;
    }
    if (leaders.length === 0) throw errorOfCode(LEADER_NOT_AVAILABLE);
    this.topics.set(topic, {
      leaders,
      expires: performance.now() + (this.settings.metadataAge ?? DEFAULT_METADATA_AGE),
    });
    return leaders;
  }

  /** Stays with one broker until it fails. The seeds remain, in case every broker has moved. */
  async askAny<T>(send: (broker: BrokerApi) => Promise<T>): Promise<T> {
    const candidates = [...this.seeds, ...this.nodes];
    const { turn } = this;
    try {
      return await this.ask(candidates[turn % candidates.length], send);
    } catch (error) {
      this.turn = turn + 1;
      throw error;
    }
  }

  /** Prepares for the next try, and tells for how long to keep trying. */
  private recoverFrom(error: unknown): number {
    if (!mayPass(error)) return 0;
    const type = typeOf(error);
    // This one only says that the last transaction is still being completed.
    if (type !== 'CONCURRENT_TRANSACTIONS') {
      for (const topic of this.topics.values()) topic.expires = 0;
      this.coordinators.clear();
    }
    const timeout = retryTimeoutOf(this.options, this.nodes.length > 0 || type !== undefined);
    // A topic that has just been created takes a moment to be known everywhere.
    const isMissing = type === 'UNKNOWN_TOPIC_OR_PARTITION' && this.topics.size === 0;
    return isMissing ? Math.min(timeout, SHORT_RETRY_TIMEOUT) : timeout;
  }
}

/** Runs an action on connections of its own, which are closed when it ends or `signal` aborts. */
export async function withCluster<T>(
  options: KafkaConnectionOptions,
  signal: AbortSignal,
  action: (cluster: KafkaCluster) => Promise<T>,
  settings?: ClusterSettings,
): Promise<T> {
  const ended = new AbortController();
  const end = (): void => ended.abort(signal.reason);
  signal.throwIfAborted();
  signal.addEventListener('abort', end);
  try {
    return await action(new KafkaCluster(options, ended.signal, settings));
  } finally {
    signal.removeEventListener('abort', end);
    end();
  }
}

function keyOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

/** Puts the items of each topic together, as requests want them. */
export function byTopic<Item extends { readonly topic: string }, Entry>(
  items: readonly Item[],
  entryOf: (item: Item) => Entry,
): { topic: string; partitions: Entry[] }[] {
  const topics = [...new Set(items.map(({ topic }) => topic))];
  return topics.map((topic) => ({ topic, partitions: items.filter((item) => item.topic === topic).map(entryOf) }));
}
