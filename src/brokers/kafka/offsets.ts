/** The offsets that a cluster knows: the ends of its logs, and those that consumer groups have committed. */
import { show } from '../../base/errors.js';
import { byTopic, type KafkaCluster } from './cluster.js';
import type { GroupOffset, TopicPartition } from './protocol.js';

/** By partition. Offsets stay far below 2^53, so they are numbers. */
export type Offsets = Map<number, number>;

const [READ_UNCOMMITTED, READ_COMMITTED] = [0, 1];

const LANDMARKS = {
  earliest: { timestamp: -2, isolationLevel: READ_COMMITTED },
  /** Where the first transaction that is still open starts, or else the end. */
  stable: { timestamp: -1, isolationLevel: READ_COMMITTED },
  end: { timestamp: -1, isolationLevel: READ_UNCOMMITTED },
};

/** For a time, the first message at or after it. A partition that has none is left out. */
export function findOffsets(
  cluster: KafkaCluster,
  topic: string,
  partitions: readonly number[],
  at: keyof typeof LANDMARKS | Date,
): Promise<Offsets> {
  const { timestamp, isolationLevel } =
    at instanceof Date ? { timestamp: Math.max(0, at.getTime()), isolationLevel: READ_COMMITTED } : LANDMARKS[at];
  return cluster.retry(`finding offsets in topic ${show(topic)}`, async () => {
    const groups = await cluster.byLeader(partitions.map((partition) => ({ topic, partition })));
    const requests = [...groups.values()].map(({ leader, items }) => {
      const topics = byTopic(items, ({ partition }) => ({ partition, timestamp }));
      return cluster.ask(leader, (broker) => broker.listOffsets({ isolationLevel, topics }));
    });
    return offsetsOf((await Promise.all(requests)).flatMap(({ responses }) => responses[0].partitions));
  });
}

export async function findOffset(
  cluster: KafkaCluster,
  { topic, partition }: TopicPartition,
  at: keyof typeof LANDMARKS,
): Promise<number> {
  return (await findOffsets(cluster, topic, [partition], at)).get(partition)!;
}

/** Leaves out -1, which stands for none. */
export function offsetsOf(entries: readonly { partition: number; offset: string }[]): Offsets {
  const known = entries.filter(({ offset }) => Number(offset) >= 0);
  return new Map(known.map(({ partition, offset }) => [partition, Number(offset)]));
}

export async function committedOffsets(
  cluster: KafkaCluster,
  groupId: string,
  topic: string,
  partitions: readonly number[],
): Promise<readonly GroupOffset[]> {
  const topics = [{ topic, partitions: partitions.map((partition) => ({ partition })) }];
  const { responses } = await cluster.retry(`reading the offsets of group ${show(groupId)}`, () =>
    cluster.askCoordinator('group', groupId, (broker) => broker.offsetFetch({ groupId, topics })),
  );
  return responses.flatMap((response) => response.partitions);
}

/** Commits without being a member, which Kafka allows while the group has none. `notes` go by partition. */
export async function commitOffsets(
  cluster: KafkaCluster,
  groupId: string,
  topic: string,
  offsets: Offsets,
  notes?: ReadonlyMap<number, string>,
): Promise<void> {
  const partitions = [...offsets].map(([partition, offset]) => {
    return { partition, offset: `${offset}`, metadata: notes?.get(partition) ?? null };
  });
  const request = { groupId, groupGenerationId: -1, memberId: '', topics: [{ topic, partitions }] };
  await cluster.retry(`committing the offsets of group ${show(groupId)}`, () =>
    cluster.askCoordinator('group', groupId, (broker) => broker.offsetCommit(request)),
  );
}
