/** A job as the HTTP protocol describes a graph. */
import { shortName } from '../../catalog/names.js';
import { defaultCheckpointConfig } from '../../graph/checkpoint-config.js';
import type { GraphDescription, GraphStats, NodeStats } from '../../protocol/index.js';
import type { JobRecord } from '../job/record.js';
import { engineTotals, sourcesOf, type JobStatus } from './status.js';

export function describeGraph({ meta }: JobStatus): GraphDescription {
  const { id, fqn, status, semantics, reason = null } = meta;
  const oldest = Math.min(...meta.tasks.map(({ snapshotTime }) => snapshotTime?.getTime() ?? Infinity));
  return {
    ...{ id, fqn, status, semantics, reason, name: shortName(fqn), createTime: meta.createTime.toISOString() },
    owner: meta.workers.join(', '),
    checkpointConfig: defaultCheckpointConfig(false),
    checkpointAgeMs: oldest < Infinity ? Math.max(0, Date.now() - oldest) : null,
    tasks: meta.tasks.map(({ id, status, stage, partition, lag, reason, owner = null }) => ({
      id,
      status,
      stage,
      partition,
      lag,
      reason,
      owner,
    })),
    sources: meta.sources.map((source) => ({ ...source, position: null })),
  };
}

/** Engines and connectors count their rows. The rest follows from them, as far as it can. */
export function graphStats(job: JobRecord, status: JobStatus): GraphStats {
  const { nodes, edges } = job.topology;
  const totals = engineTotals(job, status.reports);
  const counted = new Map([...totals].map(([node, { rowsOut }]) => [node, rowsOut]));
  for (const { node, tasks } of sourcesOf(job))
    counted.set(
      node,
      tasks.reduce((sum, task) => sum + status.meta.tasks[task].rowsOut, 0),
    );
  const feeders = (node: number): number[] => edges.filter(({ to }) => to === node).map(({ from }) => from);
  const rowsOutOf = (node: number, seen: readonly number[] = []): number => {
    if (counted.has(node) || seen.includes(node)) return counted.get(node) ?? 0;
    const froms = feeders(node);
    if (froms.length > 0) return froms.reduce((sum, from) => sum + rowsOutOf(from, [...seen, node]), 0);
    // A table that takes appends: what an engine that reads nothing else has been given.
    const reader = edges.find(({ from, to }) => from === node && feeders(to).length === 1 && totals.has(to));
    return reader ? totals.get(reader.to)!.rowsIn : 0;
  };
  const none = { rowsIn: null, keys: null, stateBytes: null, lateRows: null };
  return {
    time: Date.now(),
    graph: describeGraph(status),
    nodes: nodes.map(({ schema, name = null, options = null, ...node }): NodeStats => {
      const columns = Object.entries(schema).map(([column, type]) => ({ name: column, type }));
      const rowsOut = node.type === 'sink' ? null : rowsOutOf(node.id);
      return {
        ...node,
        name,
        columns,
        options: options as NodeStats['options'],
        ...none,
        rowsOut,
        ...totals.get(node.id),
      };
    }),
    edges: edges.map((edge) => ({ ...edge, rows: rowsOutOf(edge.from), lag: null })),
  };
}
