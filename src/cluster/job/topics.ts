/** The topics of a job: their making, and their deletion. */
import { OrcaError } from '../../base/errors.js';
import { deleteGroup, deleteTopic, describeGroup, ensureTopic, type TopicSettings } from '../../brokers/kafka/admin.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { TransactionalProducer } from '../../brokers/kafka/producer.js';
import { catalogOf, placeOf } from '../../catalog/names.js';
import { topicOf, type ClusterPlan } from '../plan/cluster-plan.js';
import { MESSAGE_OVERHEAD } from './messages.js';
import { NAMES, tasksOf } from './record.js';
import { Registry } from './registry.js';

export interface TopicOptions {
  readonly replicationFactor?: number | undefined;
  readonly maxMessageBytes: number;
}

type TopicShape = Omit<TopicSettings, 'replicationFactor'>;

const USUAL_REPLICAS = 3;
const RECEIPT_RETENTION = 86_400_000;
const FOR_EVER = -1;
/** Brokers delete and compact only whole segments that are closed. */
const SHORT_SEGMENTS = { 'segment.bytes': 64 * 2 ** 20, 'segment.ms': 600_000 };
const TRIMMED = {
  'cleanup.policy': 'delete',
  'retention.ms': FOR_EVER,
  'retention.bytes': FOR_EVER,
  ...SHORT_SEGMENTS,
};
const COMPACTED = { 'cleanup.policy': 'compact', 'delete.retention.ms': 600_000, ...SHORT_SEGMENTS };

function ownTopics(plan: ClusterPlan): TopicShape[] {
  const tasks = tasksOf(plan).length;
  const between = plan.topics.filter(({ kind }) => kind !== 'table');
  return [
    ...between.map(({ name, partitions }) => ({ topic: name, partitions, config: TRIMMED })),
    { topic: NAMES.journal(plan.graph), partitions: tasks, config: TRIMMED },
    { topic: NAMES.chunks(plan.graph), partitions: tasks, config: COMPACTED },
    { topic: NAMES.receipts(plan.graph), partitions: 1, config: { ...TRIMMED, 'retention.ms': RECEIPT_RETENTION } },
  ];
}

function tableTopic(topic: string, partitions: number, retentionMinutes: number | undefined): TopicShape {
  const retention = retentionMinutes === undefined ? FOR_EVER : Math.ceil(retentionMinutes * 60_000);
  return { topic, partitions, config: { 'cleanup.policy': 'delete', 'retention.ms': retention } };
}

export async function createTopics(cluster: KafkaCluster, plan: ClusterPlan, options: TopicOptions): Promise<void> {
  const replicationFactor = options.replicationFactor ?? Math.min(USUAL_REPLICAS, (await cluster.describe()).brokers);
  const common = {
    'max.message.bytes': Math.max(options.maxMessageBytes + MESSAGE_OVERHEAD, 2 ** 20 + 12),
    'min.insync.replicas': Math.max(1, Math.min(2, replicationFactor - 1)),
  };
  const ensure = (shape: TopicShape): Promise<number> =>
    ensureTopic(cluster, { ...shape, replicationFactor, config: { ...common, ...shape.config } });
  await ensure({ topic: NAMES.catalog(catalogOf(plan.graph)), partitions: 1, config: COMPACTED });
  const tables = plan.topics.filter(({ kind }) => kind === 'table');
  const shapes = tables.map(({ name, partitions, retentionMinutes }) => tableTopic(name, partitions, retentionMinutes));
  for (const shape of [...shapes, ...ownTopics(plan)]) {
    const found = await ensure(shape);
    if (found === shape.partitions) continue;
    const cause = `topic ${shape.topic} exists with ${found} partitions, and the job needs ${shape.partitions}`;
    throw new OrcaError('INCOMPATIBLE_STATE', `${cause}. Give all workers the same options, or delete the topic`);
  }
  for (const task of tasksOf(plan)) {
    if (task.kind !== 'json') continue;
    const { table } = task.origin;
    await ensure(tableTopic(NAMES.json(table), 1, topicOf(plan, table).retentionMinutes));
  }
}

/** The record is marked first and deleted last, so no worker starts on half a job, and a drop can be repeated. */
export async function dropJob(cluster: KafkaCluster, graph: string, includeTables: boolean): Promise<void> {
  const catalog = catalogOf(graph);
  const job = (await Registry.read(cluster, catalog)).job(graph);
  const { length } = (await describeGroup(cluster, NAMES.group(graph))).members;
  if (length > 0) throw new OrcaError('IN_USE', `${placeOf('graph', graph)} has workers (${length}). Stop them first`);
  const isThere = (now: Registry): boolean => now.findJob(graph)?.id === job.id;
  await deleteGroup(cluster, NAMES.group(graph));
  await Registry.change(cluster, catalog, (now) => (isThere(now) ? [[graph, { ...job, isDropped: true }]] : []));
  // A worker that is paused may wake, and one that was killed may have left a transaction open in a table.
  for (const task of tasksOf(job.plan)) {
    const settings = { transactionalId: NAMES.transactions(graph, task), transactionTimeout: 1000 };
    await new TransactionalProducer(cluster, { ...settings, compression: 'none', maxBatchBytes: 0 }).takeOver();
  }
  await deleteGroup(cluster, NAMES.reports(graph));
  for (const { topic } of ownTopics(job.plan)) await deleteTopic(cluster, topic);
  const tables = job.plan.topics.filter(({ kind }) => includeTables && kind === 'table').map(({ name }) => name);
  for (const table of tables) await deleteTableTopics(cluster, table);
  await Registry.change(cluster, catalog, (now) => (isThere(now) ? [...tables, graph].map((fqn) => [fqn, null]) : []));
}

export async function dropTable(cluster: KafkaCluster, fqn: string): Promise<void> {
  const registry = await Registry.read(cluster, catalogOf(fqn));
  const [{ id }, user] = [registry.table(fqn), registry.userOf(fqn)];
  if (user) {
    throw new OrcaError(
      'IN_USE',
      `${placeOf('table', fqn)} is used by ${placeOf('graph', user.plan.graph)}. Drop that first`,
    );
  }
  await deleteTableTopics(cluster, fqn);
  await Registry.change(cluster, catalogOf(fqn), (now) => (now.findTable(fqn)?.id === id ? [[fqn, null]] : []));
}

async function deleteTableTopics(cluster: KafkaCluster, table: string): Promise<void> {
  for (const topic of [table, NAMES.json(table)]) await deleteTopic(cluster, topic);
}
