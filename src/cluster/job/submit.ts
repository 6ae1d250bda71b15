/** Every worker submits its graph. The first one creates the job, and the others must have the same definition. */
import { randomUUID } from 'node:crypto';
import { OrcaError } from '../../base/errors.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { findOffsets } from '../../brokers/kafka/offsets.js';
import { catalogOf, placeOf } from '../../catalog/names.js';
import { describeFields } from '../../data/schema.js';
import { semanticsOf, type Plan } from '../../graph/plan.js';
import { topologyOf } from '../../graph/topology.js';
import { topicOf, type ClusterPlan } from '../plan/cluster-plan.js';
import type { PlanOptions } from '../plan/options.js';
import { planCluster } from '../plan/planner.js';
import { checkSinks, connectorsOf, countParts } from './connectors.js';
import type { JobRecord, TableRecord } from './record.js';
import { Registry, type Changes } from './registry.js';
import { createTopics, type TopicOptions } from './topics.js';

const LISTED_LINES = 6;

export async function submitJob(
  cluster: KafkaCluster,
  plan: Plan,
  layout: PlanOptions,
  options: TopicOptions,
): Promise<JobRecord> {
  const catalog = catalogOf(plan.fqn);
  const planWith = (parts: readonly number[]): ClusterPlan => planCluster(plan, layout, connectorsOf(plan, parts));
  // A graph that cannot run is refused before any broker is asked.
  planWith([]);
  const registry = await Registry.read(cluster, catalog);
  let job = registry.findJob(plan.fqn);
  if (job) checkSame(job, planWith(job.parts));
  await checkSinks(plan, cluster);
  if (job) return job;
  const parts = await countParts(plan, cluster.signal);
  const laidOut = planWith(parts);
  const tables = tablesOf(plan, laidOut);
  for (const table of tables) checkTable(registry, table, plan.fqn);
  await createTopics(cluster, laidOut, options);
  const record: JobRecord = {
    ...{ type: 'job', id: randomUUID(), createTime: Date.now(), plan: laidOut, parts },
    ...{ topology: plainTopology(plan), semantics: semanticsOf(plan), maxMessageBytes: options.maxMessageBytes },
    vertices: verticesOf(plan),
    starts: await startsOf(cluster, laidOut, registry),
  };
  job = (await Registry.change(cluster, catalog, (now) => changesFor(now, record, tables))).job(plan.fqn);
  checkSame(job, planWith(job.parts));
  return job;
}

function changesFor(registry: Registry, job: JobRecord, tables: readonly TableRecord[]): Changes {
  const { graph } = job.plan;
  if (registry.findJob(graph)) return [];
  for (const table of tables) checkTable(registry, table, graph);
  const added = tables.filter(({ fqn }) => !registry.findTable(fqn));
  return [...added.map((table) => [table.fqn, table] as const), [graph, job]];
}

function checkSame({ plan: theirs, isDropped }: JobRecord, ours: ClusterPlan): void {
  const place = placeOf('graph', ours.graph);
  if (isDropped)
    throw new OrcaError('INVALID_STATE', `${place} is being dropped. If that was interrupted, drop it again`);
  if (theirs.fingerprint === ours.fingerprint) return;
  const lines = [...linesOnlyIn(theirs, ours, 'job:   '), ...linesOnlyIn(ours, theirs, 'worker:')];
  const remedy = 'To change the job, stop its workers and drop the graph';
  throw new OrcaError(
    'INCOMPATIBLE_STATE',
    [`${place} differs from the cluster's job of that name:`, ...lines, remedy].join('\n'),
  );
}

function linesOnlyIn(one: ClusterPlan, other: ClusterPlan, label: string): string[] {
  const lines = one.definition.filter((line) => !other.definition.includes(line));
  const more = lines.length > LISTED_LINES ? [`and ${lines.length - LISTED_LINES} more`] : [];
  return [...lines.slice(0, LISTED_LINES), ...more].map((line) => `  ${label} ${line}`);
}

function tablesOf({ tables }: Plan, laidOut: ClusterPlan): TableRecord[] {
  return tables.flatMap(({ fqn, definition: { kind, fields, keyColumns } }) => {
    const topic = topicOf(laidOut, fqn) as ReturnType<typeof topicOf> | undefined;
    if (!topic) return [];
    return {
      type: 'table',
      id: randomUUID(),
      fqn,
      kind,
      fields,
      keyColumns,
      partitions: topic.partitions,
      routing: topic.routing,
    };
  });
}

function describeTable({ kind, fields, partitions, routing }: TableRecord): string {
  const columns = routing.by === 'key' ? routing.columns : routing.by === 'copy' ? [routing.column] : [];
  const by = [routing.by, ...columns.map((column) => fields[column].name)].join(' ');
  return `a ${kind} table (${describeFields(fields)}) in ${partitions} partitions by ${by}`;
}

function checkTable(registry: Registry, table: TableRecord, graph: string): void {
  const place = placeOf('table', table.fqn);
  const user = registry.userOf(table.fqn)?.plan.graph ?? graph;
  if (user !== graph) {
    const cause = `${place} belongs to ${placeOf('graph', user)}, and on a cluster two graphs cannot share a table`;
    throw new OrcaError('IN_USE', `${cause}. Make them one graph, or link them with kafkaSink and kafkaSource`);
  }
  const [was, is] = [registry.findTable(table.fqn) ?? table, table].map(describeTable);
  if (was === is) return;
  throw new OrcaError('INVALID_SCHEMA', `${place} is already ${was}, not ${is}. Drop it, or use another name`);
}

/** The topology lists the tables, the connectors that feed them, and then the other nodes in the plan's order. */
function verticesOf({ tables, feeds, nodes }: Plan): number[] {
  let next = tables.length + feeds.length;
  return nodes.map((node) => ('table' in node ? tables.findIndex(({ fqn }) => fqn === node.table) : next++));
}

/** Options may hold functions and 64-bit integers. */
function plainTopology(plan: Plan): JobRecord['topology'] {
  const text = JSON.stringify(topologyOf(plan), (_, value: unknown) =>
    typeof value === 'bigint' ? `${value}` : value,
  );
  return JSON.parse(text) as JobRecord['topology'];
}

/** A table that an earlier job left is read from its oldest row if it takes appends, and otherwise from its end. */
async function startsOf(cluster: KafkaCluster, laidOut: ClusterPlan, registry: Registry): Promise<JobRecord['starts']> {
  const starts: [string, number[]][] = [];
  for (const { name, partitions } of laidOut.topics.filter((topic) => registry.findTable(topic.name))) {
    const takesAppends = laidOut.origins.some(({ topic, feed }) => topic === name && !feed);
    const all = [...Array(partitions).keys()];
    const offsets = await findOffsets(cluster, name, all, takesAppends ? 'earliest' : 'end');
    starts.push([name, all.map((partition) => offsets.get(partition)!)]);
  }
  return Object.fromEntries(starts);
}
