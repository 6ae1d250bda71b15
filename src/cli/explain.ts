/** How `explain` presents a plan. */
import { placeOf } from '../catalog/names.js';
import { nodesOf, type Plan } from '../graph/plan.js';
import { captions, toDot, toMermaid, topologyOf, toText, type GraphNode } from '../graph/topology.js';
import { plainValue, printable } from './command.js';
import type { PlannedGraph } from './pipeline.js';

export function described({ plan, options }: PlannedGraph): object {
  return { ...topologyOf(plan), config: plan.config, submitOptions: options };
}

export function drawn(plan: Plan, format: 'text' | 'dot' | 'mermaid'): string {
  const topology = topologyOf(plan);
  if (format !== 'text') return (format === 'dot' ? toDot : toMermaid)(topology);
  const names = captions(topology);
  const sections = topology.nodes
    .filter(({ type, isEngine }) => type === 'table' || isEngine)
    .map((node) => section(`${node.type === 'table' ? 'table ' : ''}${names[node.id]}`, detailsOf(plan, node)));
  return [section(placeOf('graph', plan.fqn), toText(topology).split('\n')), ...sections].join('\n\n');
}

function section(title: string, lines: readonly string[]): string {
  return [title, ...lines.map((line) => `  ${line}`)].map(printable).join('\n');
}

/** An engine shows the options that it was given, and a table its kind and columns. */
function detailsOf(plan: Plan, { type, name, schema, options }: GraphNode): string[] {
  const columns = Object.entries(schema)
    .map(([column, type]) => `${column} ${type}`)
    .join(', ');
  if (type === 'table') {
    const { kind, keyColumns, fields } = plan.tables.find(({ fqn }) => fqn === name)!.definition;
    return kind === 'plain' ? [columns] : [columns, `${kind} by ${keyColumns.map((i) => fields[i].name).join(', ')}`];
  }
  const given = nodesOf(plan.nodes, 'engine').find((node) => node.shownOptions === options)?.givenOptions ?? [];
  const shown = Object.entries(options ?? {}).filter(([option]) => given.includes(option));
  return [...shown.map(([option, value]) => `${option}: ${JSON.stringify(value, plainValue)}`), `gives ${columns}`];
}
