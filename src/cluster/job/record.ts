/** What Kafka holds about a job, and the names of its parts. Clients and workers need nothing else to find them. */
import { OrcaError } from '../../base/errors.js';
import type { TopicPartition } from '../../brokers/kafka/protocol.js';
import type { TableKind } from '../../catalog/table-definition.js';
import type { DeliveryGuarantee } from '../../connector/guarantee.js';
import type { Fields } from '../../data/schema.js';
import type { Topology } from '../../graph/topology.js';
import { topicOf, type ClusterPlan, type Origin, type Routing, type Stage } from '../plan/cluster-plan.js';

/** Of everything that workers store in Kafka or tell each other. Rises when an older release could misread it. */
export const CLUSTER_FORMAT = 1;

export function checkFormat(what: string, format: unknown): void {
  if (typeof format === 'number' && format <= CLUSTER_FORMAT) return;
  const formats = `is in format ${String(format)}, and this release reads up to format ${CLUSTER_FORMAT}`;
  throw new OrcaError('INCOMPATIBLE_STATE', `${what} ${formats}. Upgrade orcastream`);
}

export interface JobRecord {
  readonly type: 'job';
  /** Differs when a graph is dropped and started again. */
  readonly id: string;
  readonly createTime: number;
  readonly plan: ClusterPlan;
  readonly topology: Topology;
  /** For each node of the graph's plan, its node in the topology. */
  readonly vertices: readonly number[];
  readonly semantics: DeliveryGuarantee;
  /** For each connector that feeds the graph, in how many parts it is read. */
  readonly parts: readonly number[];
  /** For a topic that held messages before the job did, where the job starts in each partition. */
  readonly starts: { readonly [topic: string]: readonly number[] };
  readonly maxMessageBytes: number;
  /** Set while its topics are being deleted. */
  readonly isDropped?: boolean;
}

/** It outlives the job that made it, as its topic does. */
export interface TableRecord {
  readonly type: 'table';
  readonly id: string;
  readonly fqn: string;
  readonly kind: TableKind;
  readonly fields: Fields;
  readonly keyColumns: readonly number[];
  readonly partitions: number;
  readonly routing: Routing;
}

/** What the group assigns. Its `id` is its partition in the topics of state. */
export type TaskDefinition = { readonly id: number; readonly stage: number; readonly partition: number } & (
  | { readonly kind: 'stage' }
  /** One part of a connector. */
  | { readonly kind: 'source'; readonly origin: Origin }
  /** Appends the JSON that other producers write for a table. */
  | { readonly kind: 'json'; readonly origin: Origin }
);

/** The stages of the plan come first, then one for each connector and each table that takes appends. */
export function tasksOf({ stages, origins }: ClusterPlan): TaskDefinition[] {
  const ofStages = stages.flatMap(({ id: stage, tasks }) =>
    Array.from({ length: tasks }, (_, partition) => ({ kind: 'stage' as const, stage, partition })),
  );
  const ways = origins.map(({ table, feed }) => `${table} ${feed?.index}`);
  const distinct = [...new Set(ways)];
  const ofOrigins = origins.map((origin, i) => ({
    kind: origin.feed ? ('source' as const) : ('json' as const),
    stage: stages.length + distinct.indexOf(ways[i]),
    partition: origin.feed?.part ?? 0,
    origin,
  }));
  return [...ofStages, ...ofOrigins].map((task, id) => ({ id, ...task }));
}

export function taskName({ stage, partition }: Pick<TaskDefinition, 'stage' | 'partition'>): string {
  return `${stage}-${partition}`;
}

/** The partitions that a task reads. */
export function inputsOf(plan: ClusterPlan, task: TaskDefinition): TopicPartition[] {
  if (task.kind !== 'stage') return [];
  return plan.stages[task.stage].inputs.flatMap((input) =>
    partitionsOf(plan, input, task.partition).map((partition) => ({ topic: input.topic, partition })),
  );
}

function partitionsOf(plan: ClusterPlan, { topic, reads }: Stage['inputs'][number], own: number): number[] {
  return reads === 'own' ? [own] : [...Array(topicOf(plan, topic).partitions).keys()];
}

export function keyOf({ topic, partition }: TopicPartition): string {
  return `${topic} ${partition}`;
}

/** By `keyOf` a partition, the tasks that read it. The first of them commits its offset, and trims it. */
export function readersOf(plan: ClusterPlan): Map<string, number[]> {
  const readers = new Map<string, number[]>();
  for (const task of tasksOf(plan)) {
    for (const key of inputsOf(plan, task).map(keyOf)) readers.set(key, [...(readers.get(key) ?? []), task.id]);
  }
  return readers;
}

/** Each takes the full name of a graph or a table, so one prefix in an ACL covers a catalog. */
export const NAMES = {
  catalog: (catalog: string) => `${catalog}.orca_catalog`,
  group: (graph: string) => graph,
  reports: (graph: string) => `${graph}.reports`,
  chunks: (graph: string) => `${graph}.state`,
  journal: (graph: string) => `${graph}.journal`,
  receipts: (graph: string) => `${graph}.receipts`,
  transactions: (graph: string, task: TaskDefinition) => `${graph}.task.${taskName(task)}`,
  appends: (catalog: string, client: string) => `${catalog}.orca_catalog.client.${client}`,
  json: (table: string) => `${table}.json`,
  subscription: (table: string, actionName: string) => `${table}.subscription.${actionName}`,
};
