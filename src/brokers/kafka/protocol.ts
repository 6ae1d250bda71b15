/** The requests that we send through kafkajs, in the shapes that it takes and gives. 64-bit integers come as text. */
import type { Address } from './options.js';

/** An error code from a broker. `type` is its name, such as NOT_LEADER_FOR_PARTITION. */
export interface ProtocolError extends Error {
  readonly type: string;
  readonly retriable: boolean;
}

export interface OutgoingMessage {
  readonly key: Buffer | null;
  /** Null in a tombstone. */
  readonly value: Buffer | null;
  readonly headers?: Readonly<Record<string, Buffer>>;
  /** Milliseconds since 1970. By default, the time at which it is sent. */
  readonly timestamp?: number;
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

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface Place extends TopicPartition {
  readonly offset: number;
}

export type ByTopic<Partition> = readonly { readonly topic: string; readonly partitions: readonly Partition[] }[];

export interface FetchRequest {
  readonly maxWaitTime: number;
  readonly maxBytes: number;
  readonly topics: ByTopic<{ partition: number; fetchOffset: number; maxBytes: number }>;
}

export interface RawRequest<Reply> {
  readonly apiKey: number;
  readonly apiVersion: number;
  readonly apiName: string;
  readonly body: Buffer;
  readonly decode: (reply: Buffer) => Reply;
}

export interface Metadata {
  readonly clusterId: string | null;
  readonly brokers: readonly (Address & { nodeId: number })[];
  readonly topicMetadata: readonly { partitionMetadata: readonly { partitionId: number; leader: number }[] }[];
}

export interface Membership {
  readonly groupId: string;
  readonly groupGenerationId: number;
  readonly memberId: string;
}

export interface MemberDescription {
  readonly memberId: string;
  readonly memberMetadata: Buffer;
}

export interface GroupDescription {
  readonly state: string;
  readonly members: readonly (MemberDescription & { readonly memberAssignment: Buffer })[];
}

export interface NewTopic {
  readonly topic: string;
  readonly numPartitions: number;
  readonly replicationFactor: number;
  readonly configEntries: readonly { readonly name: string; readonly value: string }[];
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
  offsetCommit(request: Membership & { topics: ByTopic<GroupOffset> }): Promise<unknown>;
  joinGroup(request: {
    groupId: string;
    memberId: string;
    sessionTimeout: number;
    rebalanceTimeout: number;
    groupProtocols: readonly { name: string; metadata: Buffer }[];
  }): Promise<{ generationId: number; leaderId: string; memberId: string; members: MemberDescription[] }>;
  syncGroup(request: {
    groupId: string;
    generationId: number;
    memberId: string;
    groupAssignment: readonly { memberId: string; memberAssignment: Buffer }[];
  }): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Membership): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
  describeGroups(request: { groupIds: string[] }): Promise<{ groups: GroupDescription[] }>;
  deleteGroups(groupIds: string[]): Promise<{ results: { error?: ProtocolError }[] }>;
  createTopics(request: { topics: readonly NewTopic[]; timeout: number }): Promise<unknown>;
  deleteTopics(request: { topics: string[]; timeout: number }): Promise<unknown>;
  deleteRecords(request: { topics: ByTopic<{ partition: number; offset: string }> }): Promise<unknown>;
  initProducerId(request: {
    transactionalId: string;
    transactionTimeout: number;
  }): Promise<{ producerId: string; producerEpoch: number }>;
  addPartitionsToTxn(request: ProducerIdentity & { topics: ByTopic<number> }): Promise<unknown>;
  addOffsetsToTxn(request: ProducerIdentity & { groupId: string }): Promise<unknown>;
  txnOffsetCommit(request: ProducerIdentity & { groupId: string; topics: ByTopic<GroupOffset> }): Promise<unknown>;
  endTxn(request: ProducerIdentity & { transactionResult: boolean }): Promise<unknown>;
}
