import { byTopic, type KafkaCluster } from '../../brokers/kafka/cluster.js';
import { committedOffsets, findOffsets, offsetsOf } from '../../brokers/kafka/offsets.js';
import type { TopicPartition } from '../../brokers/kafka/protocol.js';
import { inputsOf, keyOf, NAMES, tasksOf, type JobRecord } from '../job/record.js';
import type { TaskReport } from '../job/reports.js';

/** For each task, the offsets between the group's and the ends of its input. */
export async function lagsOf(
  cluster: KafkaCluster,
  job: JobRecord,
  reports: ReadonlyMap<number, TaskReport>,
): Promise<number[]> {
  const inputs = tasksOf(job.plan).map((task): TopicPartition[] => {
    if (task.kind === 'json') return [{ topic: NAMES.json(task.origin.table), partition: 0 }];
    const reads = reports.get(task.id)?.figures?.reads;
    return reads?.partitions.map((partition) => ({ topic: reads.topic, partition })) ?? inputsOf(job.plan, task);
  });
  const lags = await partitionLags(cluster, job, job.isDropped ? [] : inputs.flat());
  return inputs.map((own, task) => {
    if (own.length === 0) return reports.get(task)?.figures?.lag ?? 0;
    return own.reduce((sum, input) => sum + (lags.get(keyOf(input)) ?? 0), 0);
  });
}

/** The ends are found last, so a lag of 0 everywhere means that nothing was on its way between two tasks. */
async function partitionLags(
  cluster: KafkaCluster,
  job: JobRecord,
  inputs: readonly TopicPartition[],
): Promise<Map<string, number>> {
  const distinct = [...new Map(inputs.map((input) => [keyOf(input), input])).values()];
  const topics = byTopic(distinct, ({ partition }) => partition);
  const group = NAMES.group(job.plan.graph);
  const committed = await Promise.all(
    topics.map(async ({ topic, partitions }) => offsetsOf(await committedOffsets(cluster, group, topic, partitions))),
  );
  const lags = topics.map(async ({ topic, partitions }, i) => {
    // A task whose topic is missing says so itself.
    const ends = (await cluster.hasTopic(topic)) ? await findOffsets(cluster, topic, partitions, 'end') : [];
    return [...ends].map(([partition, end]) => {
      const offset = committed[i].get(partition) ?? job.starts[topic]?.[partition] ?? 0;
      return [keyOf({ topic, partition }), Math.max(0, end - offset)] as const;
    });
  });
  return new Map((await Promise.all(lags)).flat());
}
