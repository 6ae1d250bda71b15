/** How a job stands, from its group, its offsets and its tasks' reports. No worker is asked. */
import { describeGroup } from '../../brokers/kafka/admin.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { noteOfAssignment } from '../../brokers/kafka/consumer-protocol.js';
import type { DeliveryGuarantee } from '../../connector/guarantee.js';
import type { GraphStatus } from '../../graph/job.js';
import { NAMES, taskName, tasksOf, type JobRecord, type TaskDefinition } from '../job/record.js';
import { readReports, type TaskReport } from '../job/reports.js';
import type { Share } from '../worker/assignment.js';
import { lagsOf } from './lag.js';

/** One task of a job. Its figures are those of its last report, which a worker sends twice a second. */
export interface ClusterTaskMeta {
  readonly id: number;
  /** Its stage and partition, such as `1-7`, as the workers' logs give it. */
  readonly name: string;
  readonly stage: number;
  readonly partition: number;
  /** `building` while it moves or is restored, `error` while a fault has it start again, `stopped` without a worker. */
  readonly status: GraphStatus;
  readonly reason: string | undefined;
  /** The name of its worker. */
  readonly owner: string | undefined;
  /** The offsets in its input that it has not handled. A message of the job's own holds many rows. */
  readonly lag: number;
  readonly rowsIn: number;
  readonly rowsOut: number;
  /** Rows that came after their turn in the order of event time, and were handled at once. */
  readonly rowsBehind: number;
  /** Bad messages that were skipped or set aside. */
  readonly rejected: number;
  /** True when its input is bounded, and all of it is handled. */
  readonly hasEnded: boolean;
  readonly snapshotTime: Date | undefined;
}

/** A graph that runs on a cluster. */
export interface ClusterGraphMeta {
  readonly id: string;
  readonly fqn: string;
  /** The worst among its tasks. */
  readonly status: GraphStatus;
  readonly reason: string | undefined;
  readonly semantics: DeliveryGuarantee;
  readonly createTime: Date;
  /** Their names. While they share out the tasks anew, only those that have reported on one. */
  readonly workers: readonly string[];
  readonly tasks: readonly ClusterTaskMeta[];
  /** Its connectors. `rejected` counts bad messages. */
  readonly sources: readonly { readonly name: string; readonly table: string; readonly rejected: number }[];
}

export interface JobStatus {
  readonly meta: ClusterGraphMeta;
  readonly reports: ReadonlyMap<number, TaskReport>;
}

const WORST_FIRST = ['error', 'building', 'stopped'] as const;
const STATUSES = { restoring: 'building', released: 'building', running: 'running', failed: 'error' } as const;

export async function statusOf(cluster: KafkaCluster, job: JobRecord): Promise<JobStatus> {
  const { id, plan, semantics, createTime } = job;
  const definitions = tasksOf(plan);
  const [{ state, members }, reports] = await Promise.all([
    describeGroup(cluster, NAMES.group(plan.graph)),
    readReports(cluster, job, [...definitions.keys()]),
  ]);
  const lags = await lagsOf(cluster, job, reports);
  const shares = members.flatMap(({ memberAssignment }) => noteOfAssignment<Share>(memberAssignment) ?? []);
  const owners = new Map(shares.flatMap(({ name, tasks }) => tasks.map((task) => [task, name])));
  // The broker shows no assignments during a rebalance, though the tasks run on.
  const isRebalancing = members.length > 0 && state !== 'Stable';
  if (isRebalancing)
    for (const [task, { worker, status }] of reports) if (status !== 'released') owners.set(task, worker);
  const tasks = definitions.map((task) => {
    return { ...taskMeta(task, reports.get(task.id), owners.get(task.id), members.length > 0), lag: lags[task.id] };
  });
  const failed = tasks.find(({ reason }) => reason !== undefined);
  const worst = WORST_FIRST.find((status) => tasks.some((task) => task.status === status)) ?? 'running';
  const meta: ClusterGraphMeta = {
    ...{ id, fqn: plan.graph, semantics, createTime: new Date(createTime), tasks },
    sources: sourcesOf(job).map(({ name, table, tasks: own }) => ({
      name,
      table,
      rejected: own.reduce((sum, task) => sum + tasks[task].rejected, 0),
    })),
    status: job.isDropped ? 'destroying' : worst,
    reason: members.length === 0 ? 'it has no workers' : failed && `task ${failed.name}: ${failed.reason}`,
    workers: (isRebalancing ? [...new Set(owners.values())] : shares.map(({ name }) => name)).sort(),
  };
  return { meta, reports };
}

/** The topology lists the connectors in the order of the graph's feeds. */
export function sourcesOf({
  plan,
  topology,
}: JobRecord): { node: number; name: string; table: string; tasks: number[] }[] {
  const readers = tasksOf(plan).filter((task) => task.kind === 'source');
  return topology.nodes
    .filter(({ type }) => type === 'source')
    .map(({ id, name }, index) => {
      const own = readers.filter(({ origin }) => origin.feed!.index === index);
      return { node: id, name: name!, table: own[0].origin.table, tasks: own.map((task) => task.id) };
    });
}

function taskMeta(
  task: TaskDefinition,
  report: TaskReport | undefined,
  owner: string | undefined,
  hasWorkers: boolean,
): Omit<ClusterTaskMeta, 'lag'> {
  const { id, stage, partition } = task;
  const { rowsIn = 0, rowsOut = 0, rowsBehind = 0, rejected = 0, hasEnded = false } = report?.figures ?? {};
  const current = owner !== undefined && report?.worker === owner ? report : undefined;
  const status = current ? STATUSES[current.status] : hasWorkers ? 'building' : 'stopped';
  return {
    ...{ id, name: taskName(task), stage, partition, status, owner, rowsIn, rowsOut, rowsBehind, rejected, hasEnded },
    reason: status === 'error' ? current!.reason : undefined,
    snapshotTime: report?.snapshotTime === undefined ? undefined : new Date(report.snapshotTime),
  };
}

/** The figures of one engine, summed over the tasks that run it. */
export interface EngineTotals {
  readonly copies: number;
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly lateRows: number;
  readonly keys: number;
  readonly stateBytes: number;
}

/** By the engine's node in the topology. */
export function engineTotals(job: JobRecord, reports: JobStatus['reports']): Map<number, EngineTotals> {
  const all = [...reports.values()].flatMap(({ figures }) => figures?.engines ?? []);
  return new Map(
    [...new Set(all.map(([node]) => node))].map((node) => {
      const copies = all.filter(([each]) => each === node);
      const [rowsIn, rowsOut, lateRows, keys, stateBytes] = [1, 2, 3, 4, 5].map((at) =>
        copies.reduce((sum, copy) => sum + copy[at], 0),
      );
      return [job.vertices[node], { copies: copies.length, rowsIn, rowsOut, lateRows, keys, stateBytes }];
    }),
  );
}
