/** The graph as the planner sees it: tables are operators like any other, and each says what it needs of its input. */
import type { Fields } from '../../data/schema.js';
import type { Work } from './cluster-plan.js';

/** Positions in fields. */
export type Columns = readonly number[];

export type Need =
  /** It has no state, and runs wherever the rows of its first input are. */
  | { readonly kind: 'any' }
  | { readonly kind: 'one'; readonly why: string }
  /** By input, the columns whose equal values must meet in one task. */
  | { readonly kind: 'key'; readonly columns: readonly Columns[] }
  /** It lies in a parallel section, or with `column` begins one. */
  | { readonly kind: 'copy'; readonly count: number; readonly column?: number };

export interface Vertex {
  readonly label: string;
  readonly fields: Fields;
  /** A `source` is a topic that rows are appended to, and belongs to no stage. */
  work:
    Work | { readonly kind: 'source'; readonly table: string; readonly topic: string } | { readonly kind: 'forward' };
  inputs: Vertex[];
  need: Need;
  /** The inputs from this one on are given to every task whole, and why. */
  broadcast?: { readonly from: number; readonly why: string };
  /** Why the order of its rows of different keys is known only within a task, if that is so. */
  unordered?: string;
  /** The output column that always holds the value of this input column, or -1. */
  copyOf(port: number, column: number): number;
}

export const SAME_COLUMNS: Vertex['copyOf'] = (_, column) => column;
export const NO_COLUMNS: Vertex['copyOf'] = () => -1;

export function consumersOf(vertices: readonly Vertex[], vertex: Vertex): [consumer: Vertex, port: number][] {
  return vertices.flatMap((consumer) =>
    consumer.inputs.flatMap((input, port): [Vertex, number][] => (input === vertex ? [[consumer, port]] : [])),
  );
}

/** Where these input columns are in the output, if all of them are. */
export function carried(vertex: Vertex, port: number, columns: Columns | undefined): Columns | undefined {
  const copies = columns?.map((column) => vertex.copyOf(port, column));
  return copies?.includes(-1) ? undefined : copies;
}

export function isBroadcast({ broadcast }: Vertex, port: number): boolean {
  return broadcast !== undefined && port >= broadcast.from;
}

export function namesAt(fields: Fields, columns: Columns): string {
  return columns.map((column) => fields[column].name).join(', ');
}
