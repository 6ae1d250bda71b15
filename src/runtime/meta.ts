/** What the management functions report. */
import { userInfo } from 'node:os';
import { shortName } from '../catalog/names.js';
import type { TableKind } from '../catalog/table-definition.js';
import type { Table } from '../catalog/table.js';
import type { DeliveryGuarantee } from '../connector/guarantee.js';
import type { Json } from '../data/row-types.js';
import type { EventTypeDescription } from '../data/events/layout.js';
import { toSchema, type Schema } from '../data/schema.js';
import type { GraphConfig } from '../graph/builder/config.js';
import type { CheckpointConfig } from '../graph/checkpoint-config.js';
import { progressOf } from '../graph/feed/feed-reader.js';
import type { GraphStatus, Job } from '../graph/job.js';
import type { Jobs } from '../graph/jobs.js';
import { copiesOf, isEngine, semanticsOf, typeOf, type PlanNode } from '../graph/plan.js';
import type { EngineLike } from '../graph/run/engine-operator.js';
import { reportSections, type ParallelSection } from '../graph/threads/report.js';
import type { GraphNode } from '../graph/topology.js';

/** A submitted graph. */
export interface GraphMeta {
  readonly id: string;
  readonly fqn: string;
  readonly status: GraphStatus;
  /** The weakest guarantee among its connectors. Between tables it is always `'exactly-once'`. */
  readonly semantics: DeliveryGuarantee;
  readonly checkpointConfig: CheckpointConfig;
  /** A graph is one task. `lag` counts the rows in its tables that it has not handled. */
  readonly tasks: readonly { readonly id: number; readonly status: GraphStatus; readonly lag: number }[];
  /** Its connectors' progress. `rejected` counts bad messages. */
  readonly sources: readonly {
    readonly name: string;
    readonly table: string;
    readonly position: Json | undefined;
    readonly rejected: number;
  }[];
  readonly createTime: Date;
  /** The user that runs the process. */
  readonly owner: string;
  /** Why it is `failed` or in `error`, or `stopped` though nobody stopped it. */
  readonly reason: string | undefined;
}

/** A submitted graph with its topology. */
export interface GraphInfo {
  readonly id: string;
  readonly fqn: string;
  readonly graph: {
    /** Of this shape. */
    readonly version: 1;
    readonly nodes: readonly GraphNode[];
    readonly edges: readonly { readonly from: number; readonly to: number }[];
    readonly config: GraphConfig;
  };
  readonly meta: GraphMeta;
  readonly parallelSections: readonly ParallelSection[];
}

/** A stream table. */
export interface TableMeta {
  readonly id: string;
  readonly fqn: string;
  readonly kind: TableKind;
  readonly schema: Schema;
  /** Only of an event table. */
  readonly eventTypes?: readonly EventTypeDescription[];
  /** The full names of the graphs that use it. */
  readonly graphRefs: readonly string[];
  /** The offset of the oldest row that is kept. */
  readonly firstOffset: number;
  /** The offset that the next row will get. */
  readonly nextOffset: number;
  readonly site: 'local';
  /** Tables are not replicated. */
  readonly raftGroupId: null;
}

/** An engine and its figures, summed over any parallel copies. */
export interface EngineMeta {
  readonly taskId: number;
  /** From `setEngineName`. */
  readonly name: string | undefined;
  readonly fqn: string | undefined;
  readonly type: string;
  /** Of its output. */
  readonly schema: Schema;
  readonly copies: number;
  readonly keys: number;
  /** An estimate. */
  readonly stateBytes: number;
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly lateRows: number;
}

/** A graph's reading of a table. */
export interface SubscriptionMeta {
  readonly taskId: number;
  readonly tableName: string;
  readonly actionName: string;
  /** The first row that the graph has not handled. */
  readonly offset: number;
  readonly lag: number;
}

/** Where a table's rows come from in one graph. */
export interface Lineage {
  /** Of the graph. */
  readonly fqn: string;
  readonly isDeleted: boolean;
  /** The table, and everything upstream of it. */
  readonly nodes: readonly (Pick<GraphNode, 'id' | 'type' | 'name' | 'isEngine'> & {
    /** The ids of the nodes that feed it. */
    readonly parent: readonly number[];
    readonly isRoot: boolean;
    readonly isTable: boolean;
  })[];
}

export function graphMeta({ tables }: Jobs, job: Job): GraphMeta {
  const { status, plan } = job;
  const { id, config, createTime, isDormant } = job.submission;
  return {
    id,
    fqn: plan.fqn,
    status,
    semantics: semanticsOf(plan),
    checkpointConfig: { ...config },
    tasks: [{ id: 0, status, lag: subscriptionMeta(job).reduce((sum, { lag }) => sum + lag, 0) }],
    sources: plan.feeds.map((feed) => {
      const { position, rejected } = progressOf(tables, plan.fqn, feed);
      return { name: feed.source.name, table: feed.table, position, rejected };
    }),
    createTime: new Date(createTime),
    owner: ownerName(),
    reason:
      isDormant && status === 'stopped'
        ? 'it has not been submitted since the runtime was opened'
        : job.failure?.message,
  };
}

function ownerName(): string {
  try {
    return userInfo().username;
  } catch {
    // In a container the user may have an id and no name.
    return String(process.getuid?.() ?? '');
  }
}

export function graphInfo(jobs: Jobs, job: Job): GraphInfo {
  const { nodes, edges } = job.submission.topology;
  const meta = graphMeta(jobs, job);
  const graph = { version: 1, nodes, edges, config: job.plan.config } as const;
  return { id: meta.id, fqn: meta.fqn, graph, meta, parallelSections: reportSections(job.plan, job.run?.execution) };
}

export function tableMeta(jobs: Jobs, { id, fqn, definition, first, end }: Table): TableMeta {
  return {
    id,
    fqn,
    kind: definition.kind,
    schema: toSchema(definition.fields),
    ...(definition.options.eventTypes && { eventTypes: structuredClone(definition.options.eventTypes) }),
    graphRefs: jobs.usersOf(fqn).map(({ plan }) => plan.fqn),
    firstOffset: first,
    nextOffset: end,
    site: 'local',
    raftGroupId: null,
  };
}

export function enginesMeta(job: Job): EngineMeta[] {
  return job.run ? job.plan.nodes.filter(isEngine).map((node) => engineMeta(job, node)) : [];
}

export function engineMeta({ run }: Job, node: PlanNode): EngineMeta {
  const copies: EngineLike[] = run?.execution.copies(node.id) ?? [];
  const figures = copies.map((copy) => ({ ...copy.size(), ...copy.counts }));
  const total = (name: keyof (typeof figures)[number]): number => figures.reduce((sum, each) => sum + each[name], 0);
  return {
    taskId: 0,
    name: node.name && shortName(node.name),
    fqn: node.name,
    type: typeOf(node),
    schema: toSchema(node.fields),
    copies: copiesOf(node),
    keys: total('keys'),
    stateBytes: total('stateBytes'),
    rowsIn: total('rowsIn'),
    rowsOut: total('rowsOut'),
    lateRows: total('lateRows'),
  };
}

export function subscriptionMeta({ run, plan }: Job): SubscriptionMeta[] {
  return (run?.execution.inputs ?? []).map(({ key, table, offset }) => ({
    taskId: 0,
    tableName: table.fqn,
    actionName: `${shortName(plan.fqn)}_${shortName(key)}`,
    offset,
    lag: table.end - offset,
  }));
}

export function lineageOf(jobs: Jobs, table: string): Lineage[] {
  return jobs.all().flatMap(({ plan, status, submission }) => {
    const { nodes, edges } = submission.topology;
    const parentsOf = (id: number): number[] => edges.filter(({ to }) => to === id).map(({ from }) => from);
    const upstream = new Set(nodes.filter(({ type, name }) => type === 'table' && name === table).map(({ id }) => id));
    for (const id of upstream) for (const parent of parentsOf(id)) upstream.add(parent);
    const described = [...upstream].map((id) => {
      const { type, name, isEngine } = nodes[id];
      const parent = parentsOf(id);
      return { id, type, name, parent, isRoot: parent.length === 0, isTable: type === 'table', isEngine };
    });
    return upstream.size > 0 ? [{ fqn: plan.fqn, isDeleted: status === 'destroyed', nodes: described }] : [];
  });
}
