/** The requests that we send through kafkajs, in the shapes that it takes and gives. 64-bit integers come as text. */
import type { Address } from './options.js';

/** An error code from a broker. `type` is its name, such as NOT_LEADER_FOR_PARTITION. */
export interface ProtocolError extends Error {
  readonly type: string;
  readonly retriable: boolean;
}

export interface OutgoingMessage {
  readonly key: Buffer | null;
  readonly value: Buffer;
  readonly headers?: Readonly<Record<string, Buffer>>;
  /** Milliseconds since 1970. By default, the time at which it is sent. */
  readonly timestamp?: string;
}

export interface ProducerIdentity {
  readonly transactionalId: string;
  readonly producerId: string;
  readonly producerEpoch: number;
}

export interface GroupOffset {
  readonly partition: number;
  readonly offset: string;
  readonly metadata: string | null;
}

export type ByTopic<Partition> = readonly { readonly topic: string; readonly partitions: readonly Partition[] }[];

export interface FetchRequest {
  readonly maxWaitTime: number;
  readonly maxBytes: number;
  readonly topics: ByTopic<{ partition: number; fetchOffset: number; maxBytes: number }>;
}

export interface Metadata {
  readonly clusterId: string | null;
  readonly brokers: readonly (Address & { nodeId: number })[];
  readonly topicMetadata: readonly { partitionMetadata: readonly { partitionId: number; leader: number }[] }[];
}

/** Each call throws the first error code in its reply, and none tries again. */
export interface BrokerApi {
  metadata(topics: string[]): Promise<Metadata>;
  findGroupCoordinator(request: { groupId: string; coordinatorType: number }): Promise<{ coordinator: Address }>;
  listOffsets(request: {
    isolationLevel: number;
    topics: ByTopic<{ partition: number; timestamp: number }>;
  }): Promise<{ responses: ByTopic<{ partition: number; offset: string }> }>;
  offsetFetch(request: {
    groupId: string;
    topics: ByTopic<{ partition: number }>;
  }): Promise<{ responses: ByTopic<GroupOffset> }>;
  offsetCommit(request: {
    groupId: string;
    groupGenerationId: number;
    memberId: string;
    topics: ByTopic<GroupOffset>;
  }): Promise<unknown>;
  initProducerId(request: {
    transactionalId: string;
    transactionTimeout: number;
  }): Promise<{ producerId: string; producerEpoch: number }>;
  addPartitionsToTxn(request: ProducerIdentity & { topics: ByTopic<number> }): Promise<unknown>;
  addOffsetsToTxn(request: ProducerIdentity & { groupId: string }): Promise<unknown>;
  txnOffsetCommit(request: ProducerIdentity & { groupId: string; topics: ByTopic<GroupOffset> }): Promise<unknown>;
  produce(
    request: ProducerIdentity & {
      compression: number;
      topicData: ByTopic<{ partition: number; firstSequence: number; messages: readonly OutgoingMessage[] }>;
    },
  ): Promise<unknown>;
  endTxn(request: ProducerIdentity & { transactionResult: boolean }): Promise<unknown>;
}
