/** Creates, trims and deletes topics, and inspects groups. Each call is safe to repeat, and to make from many processes. */
import { show } from '../../base/errors.js';
import { DEFAULT_REQUEST_TIMEOUT } from '../retry.js';
import type { KafkaCluster } from './cluster.js';
import { unless } from './errors.js';
import type { GroupDescription, Place } from './protocol.js';

export interface TopicSettings {
  readonly topic: string;
  readonly partitions: number;
  readonly replicationFactor: number;
  readonly config: Readonly<Record<string, string | number>>;
}

/** The library wraps a broker's answer in these two ways. */
interface WrappedError extends Error {
  readonly errors?: readonly Error[];
  readonly partitions?: readonly { readonly error: Error }[];
}

function unwrap(error: WrappedError): never {
  throw error.errors?.[0] ?? error.partitions?.[0]?.error ?? error;
}

function timeoutOf({ options }: KafkaCluster): number {
  return (options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT) >> 1;
}

/** Leaves a topic that exists as it is. Gives the number of partitions that it has. */
export async function ensureTopic(cluster: KafkaCluster, settings: TopicSettings): Promise<number> {
  const { topic, partitions: numPartitions, replicationFactor } = settings;
  if (!(await cluster.hasTopic(topic))) {
    const configEntries = Object.entries(settings.config).map(([name, value]) => ({ name, value: `${value}` }));
    const request = {
      topics: [{ topic, numPartitions, replicationFactor, configEntries }],
      timeout: timeoutOf(cluster),
    };
    await cluster.retry(`creating topic ${show(topic)}`, () =>
      cluster.askAny((broker) => unless(['TOPIC_ALREADY_EXISTS'], broker.createTopics(request).catch(unwrap))),
    );
  }
  return cluster.partitionCount(topic);
}

export async function deleteTopic(cluster: KafkaCluster, topic: string): Promise<void> {
  const request = { topics: [topic], timeout: timeoutOf(cluster) };
  await cluster.retry(`deleting topic ${show(topic)}`, () =>
    cluster.askAny((broker) => unless(['UNKNOWN_TOPIC_OR_PARTITION'], broker.deleteTopics(request))),
  );
}

/** Deletes the messages before that offset. */
export async function trim(cluster: KafkaCluster, { topic, partition, offset }: Place): Promise<void> {
  const topics = [{ topic, partitions: [{ partition, offset: `${offset}` }] }];
  await cluster.retry(`trimming topic ${show(topic)}`, async () => {
    const [{ leader }] = (await cluster.byLeader([{ topic, partition }])).values();
    await cluster.ask(leader, (broker) => broker.deleteRecords({ topics }).catch(unwrap));
  });
}

/** A group that does not exist has no members. */
export async function describeGroup(cluster: KafkaCluster, groupId: string): Promise<GroupDescription> {
  const { groups } = await cluster.retry(`describing group ${show(groupId)}`, () =>
    cluster.askCoordinator('group', groupId, (broker) => broker.describeGroups({ groupIds: [groupId] })),
  );
  return groups[0];
}

/** Deletes its offsets. A group with members is refused. */
export async function deleteGroup(cluster: KafkaCluster, groupId: string): Promise<void> {
  await cluster.retry(`deleting group ${show(groupId)}`, () =>
    cluster.askCoordinator('group', groupId, async (broker) => {
      const [{ error }] = (await broker.deleteGroups([groupId])).results;
      if (error && error.type !== 'GROUP_ID_NOT_FOUND') throw error;
    }),
  );
}
