/**
 * Gives each vertex a stage. It joins the stage of an input whose rows lie as it needs them, unless the stages would
 * then wait for each other in a circle. Any other input comes through a topic.
 */
import type { Routing } from './cluster-plan.js';
import { carried, consumersOf, isBroadcast, namesAt, SAME_COLUMNS, type Columns, type Vertex } from './vertex.js';

/** How a stream's rows lie over tasks or partitions. Without a routing, nothing is known but their number. */
export interface Spread {
  readonly count: number;
  readonly routing?: Routing;
}

/** How one input reaches a vertex. */
export interface Link {
  /** True when the rows lie as needed already. */
  readonly fits: boolean;
  /** The topic that brings them otherwise. */
  readonly spread: Required<Spread>;
  readonly reads: 'own' | 'all';
}

export interface Place {
  /** Of the output. */
  readonly spread: Spread;
  readonly links: readonly Link[];
  /** Vertices of one stage share this vertex. */
  stage: Vertex;
  readonly reasons: readonly string[];
}

const WHOLE = { count: 1, routing: { by: 'key', columns: [] } } as const;

export class Placement {
  /** Each after its inputs. A source is not among them. */
  readonly places = new Map<Vertex, Place>();
  private readonly forwarders = new Map<Vertex, Vertex>();

  /** `sources` holds the spreads that the user chose, and gains the others. With `isOneStage`, all is one task. */
  constructor(
    private readonly vertices: readonly Vertex[],
    private readonly partitions: number,
    readonly sources: Map<Vertex, Required<Spread>>,
    private readonly isOneStage: boolean,
  ) {
    for (const vertex of vertices) if (vertex.work.kind !== 'source') this.place(vertex);
    for (const vertex of vertices)
      if (vertex.work.kind === 'source' && !sources.has(vertex)) sources.set(vertex, WHOLE);
  }

  /** True when an input comes from within the stage, and needs no topic. */
  isLocal(vertex: Vertex, port: number): boolean {
    const { links, stage } = this.places.get(vertex)!;
    return links[port].fits && this.places.get(vertex.inputs[port])?.stage === stage;
  }

  private spreadOf(vertex: Vertex): Spread | undefined {
    return this.places.get(vertex)?.spread ?? this.sources.get(vertex);
  }

  private place(vertex: Vertex): void {
    const wanted = this.wantedSpreads(vertex);
    const links = vertex.inputs.map((_, port) => this.link(vertex, port, wanted[port]));
    const { count, routing } = wanted[0];
    const columns = routing?.by === 'key' ? carried(vertex, 0, routing.columns) : undefined;
    const spread: Spread = { count, routing: columns && { by: 'key', columns } };
    const place = { spread, links, stage: vertex, reasons: reasonsOf(vertex, wanted, links) };
    const stages = vertex.inputs.flatMap((input, port) =>
      links[port].fits ? (this.places.get(input)?.stage ?? []) : [],
    );
    if (this.isOneStage) stages.push(...[...this.places.values()].slice(0, 1).map(({ stage }) => stage));
    this.places.set(vertex, place);
    for (const group of [stages, ...stages.map((stage) => [stage])]) if (this.tryJoining(vertex, group)) break;
  }

  /** By input. */
  private wantedSpreads(vertex: Vertex): Spread[] {
    const { need, inputs } = vertex;
    if (need.kind === 'one') return inputs.map(() => WHOLE);
    if (need.kind === 'copy') {
      const { count, column } = need;
      return inputs.map(() => ({ count, routing: column === undefined ? undefined : { by: 'copy', column } }));
    }
    if (need.kind === 'any') return [this.spreadOf(inputs[0]) ?? this.spreadAhead(vertex, 0) ?? WHOLE];
    // A part of the key will do, if an input is spread by that already.
    const parts = need.columns.map((columns, port) => this.partsOf(inputs[port], columns)).find(Boolean);
    return need.columns.map((columns) => this.byKey(parts?.map((part) => columns[part]) ?? columns));
  }

  private partsOf(input: Vertex, key: Columns): number[] | undefined {
    const { count, routing } = this.spreadOf(input) ?? {};
    if (count !== this.partitions || routing?.by !== 'key' || routing.columns.length === 0) return undefined;
    const parts = routing.columns.map((column) => key.indexOf(column));
    return parts.includes(-1) ? undefined : parts;
  }

  private byKey(columns: Columns): Required<Spread> {
    return { count: this.partitions, routing: { by: 'key', columns } };
  }

  /** For a source that has no spread yet: by the first key that an operator behind this input needs. */
  private spreadAhead(vertex: Vertex, port: number): Required<Spread> | undefined {
    const { need, inputs } = vertex;
    if (isBroadcast(vertex, port)) return undefined;
    if (need.kind === 'key') return this.byKey(need.columns[port]);
    if (need.kind !== 'any') return undefined;
    for (const [consumer, side] of consumersOf(this.vertices, vertex.work.kind === 'beacon' ? inputs[0] : vertex)) {
      const routing = consumer === vertex ? undefined : this.spreadAhead(consumer, side)?.routing;
      if (routing?.by !== 'key') continue;
      if (vertex.work.kind === 'beacon') return this.byKey(routing.columns);
      const columns = routing.columns.map((column) =>
        inputs[0].fields.findIndex((_, i) => vertex.copyOf(0, i) === column),
      );
      if (!columns.includes(-1)) return this.byKey(columns);
    }
    return undefined;
  }

  private link(vertex: Vertex, port: number, wanted: Spread | undefined): Link {
    const input = vertex.inputs[port];
    const isSource = input.work.kind === 'source';
    const isWhole = isBroadcast(vertex, port) || (wanted!.count === 1 && vertex.need.kind !== 'any');
    if (isWhole && isSource) return { fits: true, spread: WHOLE, reads: 'all' };
    if (isBroadcast(vertex, port)) return { fits: false, spread: WHOLE, reads: 'all' };
    const { count, routing } = wanted!;
    if (isSource && !this.sources.has(input)) this.sources.set(input, { count, routing: routing! });
    const actual = this.spreadOf(input)!;
    const fits = actual.count === count && (count === 1 || !routing || isSame(actual.routing, routing));
    if (isSource && !fits) vertex.inputs[port] = this.forwarderOf(input);
    return { fits, spread: { count, routing: fits ? { by: 'task' } : routing! }, reads: count === 1 ? 'all' : 'own' };
  }

  /** Reads a source as it lies, for those that need it otherwise. */
  private forwarderOf(source: Vertex): Vertex {
    if (!this.forwarders.has(source)) {
      const { label, fields } = source;
      const need = { kind: 'any' } as const;
      this.forwarders.set(source, {
        label,
        fields,
        work: { kind: 'forward' },
        inputs: [source],
        need,
        copyOf: SAME_COLUMNS,
      });
      this.place(this.forwarders.get(source)!);
    }
    return this.forwarders.get(source)!;
  }

  private tryJoining(vertex: Vertex, stages: readonly Vertex[]): boolean {
    const moved = [...this.places.values()].filter(({ stage }) => stage === vertex || stages.includes(stage));
    const before = moved.map(({ stage }) => stage);
    for (const place of moved) place.stage = before[0];
    if (!this.isInCircle(before[0])) return true;
    moved.forEach((place, i) => (place.stage = before[i]));
    return false;
  }

  private isInCircle(start: Vertex): boolean {
    const upstream = new Set<Vertex>();
    const visit = (stage: Vertex): void => {
      for (const [vertex, place] of this.places) {
        if (place.stage !== stage) continue;
        vertex.inputs.forEach((input, port) => {
          const above = this.places.get(input)?.stage;
          if (!above || this.isLocal(vertex, port) || upstream.has(above)) return;
          upstream.add(above);
          visit(above);
        });
      }
    };
    visit(start);
    return upstream.has(start);
  }
}

function isSame(a: Routing | undefined, b: Routing): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

function reasonsOf(
  { label, need, inputs, broadcast, work }: Vertex,
  wanted: readonly Spread[],
  links: readonly Link[],
): string[] {
  const reasons = broadcast ? [`${label}: ${broadcast.why}`] : [];
  if (work.kind === 'forward') return [`${label} is needed by another key than it is partitioned by`];
  if (work.kind === 'beacon') return ['the tasks of an engine must know some times of all keys, which are picked here'];
  if (need.kind === 'one') return [`${label} runs as one task: ${need.why}`];
  if (need.kind === 'copy' && need.column !== undefined)
    return [`${label} makes a task of each of its ${need.count} copies`];
  if (need.kind !== 'key') return reasons;
  const keys = wanted.map(({ routing }, port) =>
    namesAt(inputs[port].fields, (routing as { columns: Columns }).columns),
  );
  const how = links.slice(0, keys.length).every(({ fits }) => fits)
    ? 'as its input is partitioned'
    : 'so its input is repartitioned';
  return [`${label} works by ${[...new Set(keys)].join(' and ')}, ${how}`, ...reasons];
}
