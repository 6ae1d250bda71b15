/** A graph while it is being described. Every call is checked when it is made, and one that throws adds nothing. */
import { OrcaError, show, within } from '../../base/errors.js';
import { catalogOf, placeOf, qualify, shortName, type NameKind } from '../../catalog/names.js';
import { redefineTable, type TableDefinition } from '../../catalog/table-definition.js';
import type { Tables } from '../../catalog/tables.js';
import type { FunctionRegistry } from '../../formula/registry.js';
import { planGather } from '../gather.js';
import { copiesOf, isEngine, labelOf, nodesOf, type Warmup } from '../plan.js';
import type { Feed, Flow, Operation, Plan, PlanNode } from '../plan.js';
import type { VariableDefinition } from '../shared/variables.js';
import { requireMovable } from '../threads/sections.js';
import type { GraphConfig, LinkConfig } from './config.js';

/** What the builder asks of the runtime. */
export interface BuildContext {
  readonly tables: Tables;
  readonly functions: FunctionRegistry;
  /** Throws if another graph has an engine of that name. */
  checkEngineName(engine: string, graph: string): void;
}

export class Draft {
  readonly place: string;
  readonly nodes: PlanNode[] = [];
  readonly feeds: Feed[] = [];
  config: GraphConfig = {};
  warmup: Warmup | undefined;
  isSubmitted = false;
  private readonly tables = new Map<string, TableDefinition>();
  readonly variables: VariableDefinition[] = [];

  constructor(
    readonly context: BuildContext,
    readonly fqn: string,
  ) {
    this.place = placeOf('graph', fqn);
  }

  /** Runs one builder call. */
  call<T>(method: string, action: () => T): T {
    return within(`${this.place}, ${method}`, () => {
      if (this.isSubmitted) throw new OrcaError('INVALID_STATE', 'the graph is submitted, and can change no more');
      return action();
    });
  }

  qualify(kind: NameKind, name: unknown): string {
    return qualify(catalogOf(this.fqn), kind, name);
  }

  /** Adds a node whose output is like its first input, but for `flow`. */
  add(operation: Operation, inputs: readonly PlanNode[], flow: Partial<Flow> = {}): PlanNode {
    const [{ fields, isChangelog, partition } = flow as Flow] = inputs;
    const tables = [...new Set(inputs.flatMap((input) => input.tables))];
    const position = { id: this.nodes.length, inputs: inputs.map(({ id }) => id) };
    this.nodes.push({ fields, isChangelog, partition, tables, ...flow, ...operation, ...position });
    return this.nodes[position.id];
  }

  definitionOf(table: string): TableDefinition | undefined {
    return this.tables.get(table) ?? this.context.tables.find(table)?.definition;
  }

  /** Throws if `declare` would. */
  checkTable(table: string, declared: TableDefinition): TableDefinition {
    const known = this.tables.get(table);
    const merged = known ? within(placeOf('table', table), () => redefineTable(known, declared)) : declared;
    this.context.tables.check(table, merged);
    return merged;
  }

  declare(table: string, declared: TableDefinition): void {
    this.tables.set(table, this.checkTable(table, declared));
  }

  read(table: string, config: LinkConfig = {}): PlanNode {
    const { fields, kind } = this.tables.get(table)!;
    const flow = { fields, isChangelog: kind === 'changelog', partition: undefined, tables: [table] };
    return this.add({ kind: 'read', table, config }, [], flow);
  }

  write(input: PlanNode, table: string, definition: TableDefinition): void {
    if (this.dependsOn(input, table)) {
      throw new OrcaError('INVALID_GRAPH', `the stream comes from ${placeOf('table', table)}, so this makes a cycle`);
    }
    this.declare(table, definition);
    this.add({ kind: 'write', table }, [input]);
  }

  nameEngine(id: number, name: unknown): void {
    const node = this.nodes[id];
    const fqn = this.qualify('engine', name);
    this.context.tables.checkCatalog(catalogOf(fqn));
    if (!isEngine(node)) throw new OrcaError('INVALID_GRAPH', 'it must come straight after an engine');
    if (node.name) throw new OrcaError('INVALID_GRAPH', `the engine is named "${shortName(node.name)}" already`);
    if (this.nodes.some((other) => other.name === fqn)) {
      throw new OrcaError('ALREADY_EXISTS', `the graph has an engine named ${show(name)} already`);
    }
    this.context.checkEngineName(fqn, this.fqn);
    this.nodes[id] = { ...node, name: fqn };
  }

  addVariable(variable: VariableDefinition): void {
    if (this.variables.some(({ name }) => name === variable.name)) {
      throw new OrcaError('ALREADY_EXISTS', `the graph has a shared variable named "${variable.name}" already`);
    }
    this.variables.push(variable);
  }

  /** Refuses what only the whole graph can show to be wrong. */
  check(): void {
    if (this.tables.size === 0) throw new OrcaError('INVALID_GRAPH', 'the graph is empty. Start it with a source');
    const open = this.nodes.find((node) => node.partition && !this.isUsed(node));
    if (open) throw new OrcaError('INVALID_GRAPH', `${labelOf(open)} is parallel, and no sync() follows it`);
    requireMovable(this);
  }

  /** The plan so far: without the table reads that lead nowhere, and with each link's settings applied. */
  toPlan(): Plan {
    const nodes: PlanNode[] = [];
    const moved = new Map<number, number>();
    const push = (node: PlanNode, inputs: number[]): number =>
      nodes.push(Object.freeze({ ...node, id: nodes.length, inputs: Object.freeze(inputs) })) - 1;
    for (const node of this.nodes) {
      if (node.kind !== 'read') {
        const inputs = node.inputs.map((input) => moved.get(input)!);
        moved.set(node.id, push(node, inputs));
      } else if (this.isUsed(node)) {
        const config = this.linkConfig(node.table, node.config);
        const read = push({ ...node, config }, []);
        const engine = planGather(node.fields, config);
        moved.set(node.id, engine ? push({ ...node, kind: 'gather', engine }, [read]) : read);
      }
    }
    return Object.freeze({
      fqn: this.fqn,
      nodes: Object.freeze(nodes),
      tables: Object.freeze([...this.tables].map(([fqn, definition]) => ({ fqn, definition }))),
      feeds: Object.freeze([...this.feeds]),
      variables: Object.freeze([...this.variables]),
      config: Object.freeze(this.config),
      functions: this.context.functions,
      ...(this.warmup && { warmup: this.warmup }),
    });
  }

  private linkConfig(table: string, local: LinkConfig): LinkConfig {
    // What a buffer held before the graph began is the output of another run, and is not worked through again.
    const isBuffer = nodesOf(this.nodes, 'write').some((write) => write.table === table);
    return { ...this.config, ...(isBuffer && { 'subscription.sourceOffset': -1 }), ...local };
  }

  private isUsed({ id }: PlanNode): boolean {
    return this.nodes.some(({ inputs }) => inputs.includes(id));
  }

  private dependsOn(node: PlanNode, table: string, seen = new Set<string>()): boolean {
    return node.tables.some((upstream) => {
      if (upstream === table) return true;
      if (seen.has(upstream)) return false;
      seen.add(upstream);
      const writers = nodesOf(this.nodes, 'write').filter((write) => write.table === upstream);
      return writers.some((writer) => this.dependsOn(writer, table, seen));
    });
  }
}

/** Refuses a stream that is between `parallelize` and `sync`. */
export function requireMerged(node: PlanNode): void {
  if (!node.partition) return;
  throw new OrcaError('INVALID_GRAPH', `the stream is in ${copiesOf(node)} parallel copies. Call sync() first`);
}
