/** Where the nodes and edges of a graph go. It depends on the graph's shape alone, so live figures move nothing. */
import { Graph, layout, type EdgeLabel, type GraphLabel, type NodeLabel } from '@dagrejs/dagre';
import type { GraphStats } from '../../src/protocol/index.js';

export type Flow = 'right' | 'down';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Layout extends Size {
  readonly flow: Flow;
  /** The middle of each node, by id, in the order of the flow. */
  readonly nodes: ReadonlyMap<number, Point>;
  /** In the order of the graph's edges. */
  readonly edges: readonly { readonly path: string; readonly label: Point }[];
}

type Shape = Pick<GraphStats, 'nodes' | 'edges'>;

export const NODE: Size = { width: 196, height: 50 };
const LABEL: Size = { width: 64, height: 20 };
const SPACING = { nodesep: 22, ranksep: 48 };
/** Left before a node for the head of an arrow. */
const ARROW = 7;

export const shapeOf = ({ nodes, edges }: Shape): string =>
  JSON.stringify([nodes.map(({ id }) => id), edges.map(({ from, to }) => [from, to])]);

export function layOut({ nodes, edges }: Shape, flow: Flow): Layout {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  graph.setGraph({ rankdir: flow === 'right' ? 'LR' : 'TB', ...SPACING });
  for (const { id } of nodes) graph.setNode(String(id), { ...NODE });
  // Backwards, since dagre then puts branches in the order in which they were declared.
  for (const [i, { from, to }] of [...edges.entries()].reverse()) {
    graph.setEdge(String(from), String(to), { ...LABEL, labelpos: 'c' }, String(i));
  }
  layout(graph);

  const middleOf = (id: number): Point => graph.node(String(id)) as Point;
  const [along, across] = flow === 'right' ? (['x', 'y'] as const) : (['y', 'x'] as const);
  const placed = nodes.map(({ id }) => [id, middleOf(id)] as const);
  return {
    flow,
    width: Math.max(graph.graph().width!, 1),
    height: Math.max(graph.graph().height!, 1),
    nodes: new Map(placed.sort(([, a], [, b]) => a[along] - b[along] || a[across] - b[across])),
    edges: edges.map(({ from, to }, i) => {
      const edge = graph.edge(String(from), String(to), String(i));
      const route = [middleOf(from), ...edge.points!.slice(1, -1), middleOf(to)];
      return { path: curveThrough(route, along), label: edge as Point };
    }),
  };
}

/** From the side of one node to the side of another, running with the flow at every point between. */
function curveThrough(route: Point[], along: 'x' | 'y'): string {
  const half = (along === 'x' ? NODE.width : NODE.height) / 2;
  const moved = (point: Point, toward: Point, by: number): Point => ({
    ...point,
    [along]: point[along] + Math.sign(toward[along] - point[along]) * by,
  });
  const points = [
    moved(route[0], route[1], half),
    ...route.slice(1, -1),
    moved(route.at(-1)!, route.at(-2)!, half + ARROW),
  ];
  const text = ({ x, y }: Point): string => `${x} ${y}`;
  const curves = points.slice(1).map((end, i) => {
    const reach = Math.abs(end[along] - points[i][along]) * 0.9;
    return `C${text(moved(points[i], end, reach))} ${text(moved(end, points[i], reach))} ${text(end)}`;
  });
  return `M${text(points[0])}${curves.join('')}`;
}

/** The node that an arrow key leads to: the nearest on that side, by preference straight ahead. */
export function neighbourOf({ nodes }: Layout, id: number, way: Point): number | undefined {
  const from = nodes.get(id)!;
  const costs = [...nodes].flatMap(([other, { x, y }]) => {
    const ahead = (x - from.x) * way.x + (y - from.y) * way.y;
    const aside = Math.abs((x - from.x) * way.y + (y - from.y) * way.x);
    return ahead > 0 ? [{ other, cost: ahead + 3 * aside }] : [];
  });
  return costs.sort((a, b) => a.cost - b.cost).at(0)?.other;
}
