/** A plan as the user drew it: tables, engines and connectors, and the edges between them. */
import { catalogOf, shortName } from '../catalog/names.js';
import { toSchema, type Schema } from '../data/schema.js';
import { copiesOf, isEngine, typeOf, type Plan, type PlanNode } from './plan.js';

/** A table, engine, function or connector of a graph. */
export interface GraphNode {
  readonly id: number;
  /** `'table'`, `'source'`, or the method that declared the node. */
  readonly type: string;
  /** The full name of a table or named engine, or a connector's name. */
  readonly name: string | undefined;
  readonly isEngine: boolean;
  /** The columns that leave it. */
  readonly schema: Schema;
  readonly copies: number;
  /** An engine's options, with their defaults filled in. */
  readonly options?: unknown;
}

export interface Topology {
  /** Of the graph. */
  readonly fqn: string;
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly { readonly from: number; readonly to: number }[];
}

export function topologyOf(plan: Plan): Topology {
  const nodes: GraphNode[] = [];
  const edges: { from: number; to: number }[] = [];
  const add = (node: Omit<GraphNode, 'id'>): number => nodes.push({ id: nodes.length, ...node }) - 1;
  const tables = new Map<string, number>();
  for (const { fqn, definition } of plan.tables) {
    tables.set(fqn, add({ type: 'table', name: fqn, isEngine: false, schema: toSchema(definition.fields), copies: 1 }));
  }
  for (const { table, source, onBadMessage } of plan.feeds) {
    const { schema } = nodes[tables.get(table)!];
    const from = add({ type: 'source', name: source.name, isEngine: false, schema, copies: 1 });
    edges.push({ from, to: tables.get(table)! });
    if (typeof onBadMessage === 'object') edges.push({ from, to: tables.get(onBadMessage.deadLetter)! });
  }
  const vertexOf: number[] = [];
  for (const node of plan.nodes) {
    const to = node.kind === 'read' || node.kind === 'write' ? tables.get(node.table)! : add(describe(node));
    vertexOf.push(to);
    for (const input of node.inputs) edges.push({ from: vertexOf[input], to });
  }
  return { fqn: plan.fqn, nodes, edges };
}

function describe(node: PlanNode): Omit<GraphNode, 'id'> {
  return {
    type: typeOf(node),
    name: node.kind === 'sink' ? node.sink.name : node.name,
    isEngine: isEngine(node),
    schema: toSchema(node.fields),
    copies: copiesOf(node),
    ...(node.kind === 'engine' && { options: node.shownOptions }),
    ...(node.kind === 'parallelize' && { options: { columnName: node.column } }),
  };
}

export function captions({ fqn, nodes }: Topology): string[] {
  const plain = nodes.map(({ type, name, isEngine, copies }) => {
    const isLocal = name && (type === 'table' || isEngine) && catalogOf(name) === catalogOf(fqn);
    const shown = isLocal ? shortName(name) : name;
    return (type === 'table' ? shown! : shown ? `${type} ${shown}` : type) + (copies > 1 ? ` x${copies}` : '');
  });
  // Nodes that would look alike are numbered.
  const seen = new Map<string, number>();
  return plain.map((caption) => {
    if (plain.indexOf(caption) === plain.lastIndexOf(caption)) return caption;
    seen.set(caption, (seen.get(caption) ?? 0) + 1);
    return `${caption} #${seen.get(caption)}`;
  });
}

export function toText(topology: Topology): string {
  const { nodes, edges } = topology;
  const names = captions(topology);
  const alone = nodes.filter(({ id }) => !edges.some(({ from, to }) => from === id || to === id));
  return [...edges.map(({ from, to }) => `${names[from]} -> ${names[to]}`), ...alone.map(({ id }) => names[id])].join(
    '\n',
  );
}

export function toDot(topology: Topology): string {
  const { nodes, edges } = topology;
  const names = captions(topology);
  const lines = [
    'rankdir=LR;',
    ...nodes.map(
      ({ id, type }) => `n${id} [label=${JSON.stringify(names[id])}, shape=${type === 'table' ? 'cylinder' : 'box'}];`,
    ),
    ...edges.map(({ from, to }) => `n${from} -> n${to};`),
  ];
  return `digraph "${topology.fqn}" {\n${lines.map((line) => `  ${line}\n`).join('')}}`;
}

export function toMermaid(topology: Topology): string {
  const { nodes, edges } = topology;
  const names = captions(topology).map((name) => name.replace(/["#&<>`\n\r]/g, (mark) => `#${mark.charCodeAt(0)};`));
  const lines = [
    ...nodes.map(({ id, type }) => (type === 'table' ? `n${id}[("${names[id]}")]` : `n${id}["${names[id]}"]`)),
    ...edges.map(({ from, to }) => `n${from} --> n${to}`),
  ];
  return ['flowchart LR', ...lines].join('\n  ');
}
