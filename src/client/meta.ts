/** What a server's management functions report: the wire's descriptions, in the shapes of the embedded API. */
import { shortName } from '../catalog/names.js';
import { toSchema, type Schema } from '../data/schema.js';
import type { CheckpointJob } from '../graph/recovery/graph-files.js';
import type { GraphNode } from '../graph/topology.js';
import type { Checkpoint, GraphDescription, GraphStats, GraphTopology, TableDescription } from '../protocol/index.js';
import type { EngineMeta } from '../runtime/meta.js';

/** A server's stream table. */
export type RemoteTableMeta = TableDescription & { readonly schema: Schema };

/** A server's graph. */
export type RemoteGraphMeta = Omit<GraphDescription, 'createTime' | 'reason'> & {
  readonly createTime: Date;
  /** Why it is `failed` or in `error`, or `stopped` though nobody stopped it. */
  readonly reason: string | undefined;
};

/** A server's graph with its topology. */
export interface RemoteGraphInfo {
  readonly id: string;
  readonly fqn: string;
  readonly graph: { readonly nodes: readonly GraphNode[]; readonly edges: GraphTopology['edges'] };
  readonly meta: RemoteGraphMeta;
}

export function tableMeta(table: TableDescription): RemoteTableMeta {
  return { ...table, schema: toSchema(table.columns) };
}

export function graphMeta(graph: GraphDescription): RemoteGraphMeta {
  return { ...graph, createTime: new Date(graph.createTime), reason: graph.reason ?? undefined };
}

export function graphInfo({ graph, nodes, edges }: GraphTopology): RemoteGraphInfo {
  const described = nodes.map(({ columns, name, options, ...node }) => ({
    ...node,
    name: name ?? undefined,
    schema: toSchema(columns),
    ...(options && { options }),
  }));
  return { id: graph.id, fqn: graph.fqn, graph: { nodes: described, edges }, meta: graphMeta(graph) };
}

export function enginesMeta({ nodes }: GraphStats): EngineMeta[] {
  return nodes
    .filter(({ isEngine }) => isEngine)
    .map(({ name, type, columns, copies, ...figures }) => ({
      ...{ taskId: 0, type, copies, schema: toSchema(columns) },
      name: name === null ? undefined : shortName(name),
      fqn: name ?? undefined,
      keys: figures.keys ?? 0,
      stateBytes: figures.stateBytes ?? 0,
      rowsIn: figures.rowsIn ?? 0,
      rowsOut: figures.rowsOut ?? 0,
      lateRows: figures.lateRows ?? 0,
    }));
}

export function checkpointJob(job: Checkpoint): CheckpointJob {
  return {
    ...job,
    createdTimeStamp: new Date(job.createdTimeStamp),
    finishedTimeStamp: job.finishedTimeStamp === null ? undefined : new Date(job.finishedTimeStamp),
    extra: job.extra ?? undefined,
    pauseMs: job.pauseMs ?? undefined,
  };
}
