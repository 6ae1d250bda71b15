/** A graph's topology with its counters. Only nodes that change the number of rows count them; the rest follows. */
import type { Job } from '../../graph/job.js';
import type { Jobs } from '../../graph/jobs.js';
import { isEngine, type PlanNode } from '../../graph/plan.js';
import type { Counts } from '../../graph/run/engine-operator.js';
import type { Execution } from '../../graph/run/execution.js';
import type { GraphNode } from '../../graph/topology.js';
import type { EdgeStats, GraphStats, NodeStats } from '../../protocol/index.js';
import { engineMeta } from '../../runtime/meta.js';

type Flow = Pick<EdgeStats, 'rows' | 'lag'>;

export function figuresOf(jobs: Jobs, job: Job): Pick<GraphStats, 'nodes' | 'edges'> {
  const { topology } = job.submission;
  const execution = job.run?.execution;
  const planned = execution ? job.plan.nodes : [];
  const flows: Flow[] = [];
  for (const node of planned) flows.push(flowOutOf(execution!, node, flows));
  // The topology lists the edges from connectors, and then those of the plan in its order.
  const links = planned.flatMap((node) => node.inputs.map((input) => ({ node, flow: flows[input] })));
  const firstLink = topology.edges.length - links.length;
  const tableRows = ({ name }: GraphNode): number => jobs.tables.find(name!)?.end ?? 0;
  const nodeAt = new Map(links.map(({ node }, i) => [topology.edges[firstLink + i].to, node]));

  const edges = topology.edges.map(({ from, to }, i): EdgeStats => {
    const isFed = topology.nodes[from].type === 'source';
    return {
      from,
      to,
      ...(links[i - firstLink]?.flow ?? { rows: isFed ? tableRows(topology.nodes[to]) : 0, lag: null }),
    };
  });
  const nodes = topology.nodes.map((vertex): NodeStats => {
    const { id, type, name = null, isEngine: counts, copies, options = null } = vertex;
    const node = nodeAt.get(id);
    const fields = node?.fields ?? (type === 'table' ? jobs.tables.find(name!)?.definition.fields : undefined);
    const columns = fields ? [...fields] : Object.entries(vertex.schema).map(([name, type]) => ({ name, type }));
    const shape = { id, type, name, isEngine: counts, columns, copies, options: options as NodeStats['options'] };
    const none = { rowsIn: null, rowsOut: null, keys: null, stateBytes: null, lateRows: null };
    if (type === 'table') return { ...shape, ...none, rowsOut: tableRows(vertex) };
    if (type === 'source') return { ...shape, ...none, rowsOut: edges.find(({ from }) => from === id)!.rows };
    if (!node) return { ...shape, ...none };
    if (isEngine(node)) {
      const { rowsIn, rowsOut, keys, stateBytes, lateRows } = engineMeta(job, node);
      return { ...shape, rowsIn, rowsOut, keys, stateBytes, lateRows };
    }
    const isSink = node.kind === 'sink' || node.kind === 'call';
    const { rows } = flows[node.id];
    return {
      ...shape,
      ...none,
      rowsIn: node.kind === 'lateRows' ? rows : flows[node.inputs[0]].rows,
      rowsOut: isSink ? null : rows,
    };
  });
  return { nodes, edges };
}

function flowOutOf(execution: Execution, node: PlanNode, earlier: readonly Flow[]): Flow {
  const total = (id: number, name: keyof Counts): Flow => ({
    rows: execution.copies(id).reduce((sum, { counts }) => sum + counts[name], 0),
    lag: null,
  });
  switch (node.kind) {
    case 'read': {
      const start = node.config['subscription.sourceOffset'] ?? -3;
      const input = execution.inputs.find((one) => one.table.fqn === node.table && one.start === start)!;
      return { rows: input.offset - input.origin, lag: input.table.end - input.offset };
    }
    case 'engine':
    case 'gather':
    case 'udfEngine':
    case 'map':
      return total(node.id, 'rowsOut');
    case 'lateRows':
      return total(node.inputs[0], 'lateRows');
    default:
      return { rows: earlier[node.inputs[0]].rows, lag: null };
  }
}
