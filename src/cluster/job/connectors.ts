/** What a cluster makes of a graph's connectors. */
import { OrcaError } from '../../base/errors.js';
import { withCluster, type KafkaCluster } from '../../brokers/kafka/cluster.js';
import type { Source } from '../../connector/source.js';
import { nodesOf, type Plan } from '../../graph/plan.js';
import { KafkaMessages } from '../../sinks/kafka/messages.js';
import { KafkaSink } from '../../sinks/kafka/sink.js';
import { KafkaSource } from '../../sources/kafka/source.js';
import type { Connectors } from '../plan/options.js';
import { MESSAGE_OVERHEAD } from './messages.js';
import { NAMES, tasksOf, type JobRecord } from './record.js';

/** `parts` goes by the graph's feeds. */
export function connectorsOf({ feeds }: Plan, parts: readonly number[]): Connectors {
  const partsOf = (source: Source): number => parts[feeds.findIndex((feed) => feed.source === source)];
  return {
    partsOf: (source) => (source instanceof KafkaSource ? (partsOf(source) ?? 1) : 1),
    transactional: (sink) => (sink instanceof KafkaSink ? { keyColumn: sink.options.keyColumn } : undefined),
  };
}

/** A Kafka source gets a task for each partition that it has now. Those that are added later are shared among them. */
export function countParts({ feeds }: Plan, signal: AbortSignal): Promise<number[]> {
  return Promise.all(
    feeds.map(async ({ source }) => (source instanceof KafkaSource ? source.partitionCount(signal) : 1)),
  );
}

function kafkaSinksOf({ nodes }: Plan): { sink: KafkaSink; maxBytes: number }[] {
  return nodesOf(nodes, 'sink').flatMap(({ sink, fields }) =>
    sink instanceof KafkaSink ? { sink, maxBytes: new KafkaMessages(fields, sink.options).maxBytes } : [],
  );
}

/** A sink's rows go into a task's transaction, which cannot span two clusters. */
export async function checkSinks(plan: Plan, cluster: KafkaCluster): Promise<void> {
  for (const { sink } of kafkaSinksOf(plan)) {
    const idOf = async (theirs: KafkaCluster): Promise<string | null> => (
      await theirs.partitionCount(sink.options.topic),
      theirs.id
    );
    const id = await withCluster(sink.options, cluster.signal, idOf, { createsTopics: true });
    if (id === (await cluster.describe()).id) continue;
    const cause = `sink "${sink.name}" writes to another Kafka cluster than the workers use, so not in their transactions`;
    throw new OrcaError('INVALID_GRAPH', `${cause}. Write to a topic of their cluster, and mirror that`);
  }
}

/** What every topic that the job writes accepts in one record batch. A larger message goes alone. */
export function maxBatchBytesOf(plan: Plan, job: JobRecord): number {
  return Math.min(job.maxMessageBytes + MESSAGE_OVERHEAD, ...kafkaSinksOf(plan).map(({ maxBytes }) => maxBytes));
}

/** The topics for which the job's group has offsets. */
export function topicsReadBy({ feeds }: Plan, { plan }: JobRecord): string[] {
  const inputs = plan.stages.flatMap((stage) => stage.inputs.map(({ topic }) => topic));
  const json = tasksOf(plan).flatMap((task) => (task.kind === 'json' ? NAMES.json(task.origin.table) : []));
  const sources = feeds.flatMap(({ source }) => (source instanceof KafkaSource ? source.topic : []));
  return [...new Set([...inputs, ...json, ...sources])];
}
