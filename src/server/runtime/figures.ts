/** A graph's topology with its counters. Only nodes that can change the number of rows count them; the rest follows. */
import type { Job } from '../../graph/job.js';
import type { Jobs } from '../../graph/jobs.js';
import { isEngine, type PlanNode } from '../../graph/plan.js';
import type { Execution } from '../../graph/run/execution.js';
import type { GraphNode } from '../../graph/topology.js';
import type { EdgeStats, GraphStats, NodeStats } from '../../protocol/index.js';
import { engineMeta } from '../../runtime/meta.js';

type Flow = Pick<EdgeStats, 'rows' | 'lag'>;
type Figures = Pick<NodeStats, 'rowsIn' | 'rowsOut' | 'keys' | 'stateBytes' | 'lateRows'>;

const COUNTING = new Set<PlanNode['kind']>(['engine', 'gather', 'udfEngine', 'sync', 'map', 'lateRows']);
const NO_FIGURES: Figures = { rowsIn: null, rowsOut: null, keys: null, stateBytes: null, lateRows: null };

export function figuresOf({ tables }: Jobs, job: Job): Pick<GraphStats, 'nodes' | 'edges'> {
  const { topology } = job.submission;
  const meter = job.run && new Meter(job, job.run.execution);
  // The topology lists the edges from connectors, and then those of the plan in its order.
  const links = job.plan.nodes.flatMap((node) => node.inputs.map((input) => ({ node, input })));
  const firstLink = topology.edges.length - links.length;
  const planned = new Map(links.map(({ node }, i) => [topology.edges[firstLink + i].to, node]));
  const tableOf = ({ type, name }: GraphNode): ReturnType<typeof tables.find> =>
    type === 'table' ? tables.find(name!) : undefined;

  const edges = topology.edges.map(({ from, to }, i): EdgeStats => {
    const link = i >= firstLink ? links[i - firstLink] : undefined;
    if (link && meter) return { from, to, ...meter.into(link.node, link.input) };
    const isFed = topology.nodes[from].type === 'source';
    return { from, to, rows: (isFed && tableOf(topology.nodes[to])?.end) || 0, lag: null };
  });

  const figuresAt = (vertex: GraphNode): Partial<Figures> | undefined => {
    if (vertex.type === 'table') return { rowsOut: tableOf(vertex)?.end ?? 0 };
    if (vertex.type === 'source') return { rowsOut: edges.find(({ from }) => from === vertex.id)!.rows };
    return meter?.figuresOf(planned.get(vertex.id)!);
  };

  const nodes = topology.nodes.map((vertex): NodeStats => {
    const { id, type, name = null, isEngine, copies, schema } = vertex;
    // A schema object would reorder names such as 2020.
    const fields = planned.get(id)?.fields ?? tableOf(vertex)?.definition.fields;
    const columns = fields ? [...fields] : Object.entries(schema).map(([name, type]) => ({ name, type }));
    const options = (vertex.options ?? null) as NodeStats['options'];
    return { id, type, name, isEngine, columns, copies, options, ...NO_FIGURES, ...figuresAt(vertex) };
  });
  return { nodes, edges };
}

class Meter {
  constructor(
    private readonly job: Job,
    private readonly execution: Execution,
  ) {}

  /** What has gone into the node from one of its inputs. */
  into(node: PlanNode, input: number): Flow {
    const from = this.job.plan.nodes[input];
    if (node.kind === 'lateRows') return { rows: this.rowsOut(node), lag: null };
    if (from.kind !== 'read') return { rows: this.rowsOut(from), lag: null };
    const start = from.config['subscription.sourceOffset'] ?? -3;
    const { offset, origin, table } = this.execution.inputs.find(
      (one) => one.table.fqn === from.table && one.start === start,
    )!;
    return { rows: offset - origin, lag: table.end - offset };
  }

  figuresOf(node: PlanNode): Partial<Figures> {
    if (isEngine(node)) {
      const { rowsIn, rowsOut, keys, stateBytes, lateRows } = engineMeta(this.job, node);
      return { rowsIn, rowsOut, keys, stateBytes, lateRows };
    }
    const isSink = node.kind === 'sink' || node.kind === 'call';
    return { rowsIn: this.into(node, node.inputs[0]).rows, rowsOut: isSink ? null : this.rowsOut(node) };
  }

  private rowsOut(node: PlanNode): number {
    if (!COUNTING.has(node.kind)) return this.into(node, node.inputs[0]).rows;
    const { execution } = this;
    const away = execution.dispatchers.get(node.id)?.placement.rowsAway.get(node.id) ?? 0;
    return execution.copies(node.id).reduce((sum, { counts }) => sum + counts.rowsOut, away);
  }
}
