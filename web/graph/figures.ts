/** The figures of a graph, from its counters. */
import type { GraphDescription, GraphStats } from '../../src/protocol/index.js';
import { Rates } from '../api/rates.js';
import { request } from '../api/request.js';
import { ago, sum } from '../base/format.js';

export interface GraphName {
  readonly catalog: string;
  readonly graph: string;
}

export interface LiveGraph extends GraphStats {
  /** Of `input` and `output`, and of the counters that `edgeCounter` and `nodeCounter` name. */
  readonly rates: Rates;
}

export const edgeCounter = (index: number): string => `edge ${index}`;
export const nodeCounter = (id: number, side: 'in' | 'out'): string => `${side} ${id}`;

export const lagOf = ({ tasks }: GraphDescription): number => sum(tasks.map(({ lag }) => lag));

/** A busy graph always has some lag. It is behind when that is more than a second's work. */
export const isBehind = (lag: number | null, rate: number | undefined): boolean => (lag ?? 0) > (rate ?? 0);

export const checkpointAge = ({ checkpointAgeMs }: GraphDescription): string =>
  checkpointAgeMs === null ? 'None' : ago(checkpointAgeMs);

export async function readGraph(name: GraphName, signal: AbortSignal, previous?: LiveGraph): Promise<LiveGraph> {
  const stats = await request('graphStats', name, { signal });
  const rates = previous?.graph.id === stats.graph.id ? previous.rates : new Rates();
  return { ...stats, rates: rates.with(stats.time, countersOf(stats)) };
}

function* countersOf(stats: GraphStats): Iterable<[string, number]> {
  const { nodes, edges } = stats;
  for (const [index, { rows }] of edges.entries()) yield [edgeCounter(index), rows];
  for (const { id, rowsIn, rowsOut } of nodes) {
    if (rowsIn !== null) yield [nodeCounter(id, 'in'), rowsIn];
    if (rowsOut !== null) yield [nodeCounter(id, 'out'), rowsOut];
  }
  yield* totalsOf(stats);
}

/** Input is what the graph has read from tables that it does not write. Output is what it gave to tables and sinks. */
function totalsOf({ nodes, edges }: GraphStats): [string, number][] {
  const types = new Map(nodes.map(({ id, type }) => [id, type]));
  const writes = edges.filter(
    ({ from, to }) => types.get(from) !== 'source' && ['table', 'sink'].includes(types.get(to)!),
  );
  const written = new Set(writes.map(({ to }) => to));
  // A table with several readers counts once.
  const read = new Map<number, number>();
  for (const { from, rows } of edges) {
    if (types.get(from) === 'table' && !written.has(from)) read.set(from, Math.max(rows, read.get(from) ?? 0));
  }
  return [
    ['input', sum([...read.values()])],
    ['output', sum(writes.map(({ rows }) => rows))],
  ];
}
