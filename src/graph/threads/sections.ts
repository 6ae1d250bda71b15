/** Finds the parallel sections of a plan, and says which of them can move to worker threads. */
import { OrcaError, show } from '../../base/errors.js';
import { copiesOf, labelOf, nodesOf, type NodeOf, type Plan, type PlanNode } from '../plan.js';
import { originOf } from './import-functions.js';

type Graph = Pick<Plan, 'nodes' | 'variables'>;

/** The nodes from a `parallelize` to its `sync`. A join gives a section several entries, and a fork several exits. */
export interface Section {
  readonly label: string;
  readonly copies: number;
  /** In the order of the plan, with the entries and without the exits. */
  readonly nodes: readonly PlanNode[];
  readonly entries: readonly NodeOf<'parallelize'>[];
  readonly exits: readonly NodeOf<'sync'>[];
  /** True when the user insists on threads. */
  readonly mustMove: boolean;
  /** Why it cannot leave the main thread. */
  readonly obstacle: string | undefined;
}

const REMEDY = 'Load it with importFunctions';

export function sectionsOf(graph: Graph): Section[] {
  const groups = groupsOf(graph.nodes);
  return [...new Set(groups.values())].map((group) => {
    const nodes = [...group].sort((a, b) => a.id - b.id);
    const entries = nodesOf(nodes, 'parallelize');
    const [first] = entries;
    return {
      label: `parallelize by ${first.column} after ${labelOf(first).split(' after ')[1]}`,
      copies: copiesOf(first),
      nodes,
      entries,
      exits: nodesOf(graph.nodes, 'sync').filter(({ inputs }) => groups.get(inputs[0]) === group),
      mustMove: entries.some(({ threads }) => threads === 'always'),
      obstacle: obstacleOf(graph, nodes, groups),
    };
  });
}

/** Refuses a section that must move and cannot. */
export function requireMovable(graph: Graph): void {
  const stuck = sectionsOf(graph).find(({ mustMove, obstacle }) => mustMove && obstacle);
  if (stuck) throw new OrcaError('INVALID_GRAPH', `${stuck.label} has threads: 'always', but ${stuck.obstacle}`);
}

/** For each parallel node, by id, all the parallel nodes that it is connected with. */
function groupsOf(nodes: readonly PlanNode[]): Map<number, Set<PlanNode>> {
  const groups = new Map<number, Set<PlanNode>>();
  for (const node of nodes.filter(({ partition }) => partition)) {
    const before = node.kind === 'parallelize' ? [] : node.inputs.flatMap((input) => [...groups.get(input)!]);
    const group = new Set([...before, node]);
    for (const { id } of group) groups.set(id, group);
  }
  return groups;
}

function obstacleOf(graph: Graph, nodes: readonly PlanNode[], groups: Map<number, Set<PlanNode>>): string | undefined {
  const entries = nodesOf(nodes, 'parallelize');
  if (entries.some(({ threads }) => threads === 'never')) return "it has threads: 'never'";
  if (copiesOf(nodes[0]) === 1) return 'it has only one copy';
  for (const node of nodes) {
    const tie = tieOf(node, graph);
    if (tie) return `${labelOf(node)} ${tie}`;
  }
  return feedsItself(graph, entries, groups) ? 'one of its inputs comes from one of its outputs' : undefined;
}

/** What holds a node on the main thread. */
function tieOf(node: PlanNode, { variables }: Graph): string | undefined {
  switch (node.kind) {
    case 'engine': {
      const closure = node.called.find((func) => !originOf(func));
      if (closure) return `calls ${show(closure.name)}, which is a closure. ${REMEDY}`;
      const callback = Object.entries(node.options as object).find(([, value]) => typeof value === 'function');
      return callback && `has a ${callback[0]}`;
    }
    case 'map':
    case 'udfEngine':
      if (!originOf(node.func)) return `is a closure. ${REMEDY}`;
      return node.kind === 'udfEngine' && variables.length > 0 ? "can reach the graph's shared variables" : undefined;
    case 'timerEngine':
      return 'calls a function on a timer. Put it outside the section';
    default:
      return undefined;
  }
}

/** A thread gets all of a step's inputs at once, so each output of any section depends on all of its inputs. */
function feedsItself({ nodes }: Graph, entries: readonly PlanNode[], groups: Map<number, Set<PlanNode>>): boolean {
  const upstream = new Set(entries.flatMap(({ inputs }) => inputs));
  for (const id of upstream) {
    for (const node of groups.get(id) ?? [nodes[id]]) for (const input of node.inputs) upstream.add(input);
  }
  return [...upstream].some((id) => groups.get(id)?.has(entries[0]));
}
