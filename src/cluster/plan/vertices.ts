/** Turns a graph's plan into vertices, each after its inputs, and refuses the nodes that cannot run on a cluster. */
import { OrcaError, within } from '../../base/errors.js';
import { catalogOf, placeOf, shortName } from '../../catalog/names.js';
import type { TableDefinition } from '../../catalog/table-definition.js';
import { columnIndex } from '../../data/schema.js';
import { copiesOf, labelOf, nodesOf, type NodeOf, type Plan, type PlanNode } from '../../graph/plan.js';
import { engineVertex } from './engine-vertex.js';
import type { CheckedOptions, Connectors } from './options.js';
import { checkLink, checkTable, wavesOf } from './table-rules.js';
import { NO_COLUMNS, SAME_COLUMNS, type Need, type Vertex } from './vertex.js';

export class Vertices {
  readonly all: Vertex[] = [];
  readonly notes = new Set<string>();
  private readonly ofNodes = new Map<number, Vertex>();
  private readonly ofTables = new Map<string, Vertex>();
  private readonly waves: Map<string, number[]>;

  constructor(
    private readonly plan: Plan,
    private readonly options: CheckedOptions,
    private readonly connectors: Connectors,
  ) {
    this.waves = wavesOf(plan);
    for (const node of plan.nodes) if (node.kind !== 'write') this.ofNode(node.id);
    for (const { fqn } of plan.tables) this.ofTable(fqn);
  }

  private add(vertex: Vertex): Vertex {
    this.all.push(vertex);
    return vertex;
  }

  private writersOf(table: string): NodeOf<'write'>[] {
    return nodesOf(this.plan.nodes, 'write').filter((node) => node.table === table);
  }

  private isBounded(table: string): boolean {
    const feeds = this.plan.feeds.filter((feed) => feed.table === table);
    const above = this.writersOf(table).flatMap(({ tables }) => tables);
    if (feeds.length + above.length === 0) return false;
    return feeds.every(({ source }) => source.bounded) && above.every((other) => this.isBounded(other));
  }

  private ofTable(table: string): Vertex {
    if (!this.ofTables.has(table)) this.ofTables.set(table, this.createTable(table));
    return this.ofTables.get(table)!;
  }

  /**
   * A plain table that the graph does not write is just a topic. Any other is an operator that publishes what it
   * accepts.
   */
  private createTable(table: string): Vertex {
    const { plan } = this;
    const { definition } = plan.tables.find(({ fqn }) => fqn === table)!;
    within(placeOf('table', table), () => checkTable(definition));
    const common = { label: `table ${shortName(table)}`, fields: definition.fields, copyOf: SAME_COLUMNS };
    const source = (topic: string): Vertex =>
      this.add({ ...common, work: { kind: 'source', table, topic }, inputs: [], need: { kind: 'any' } });
    const inputs = this.writersOf(table).map((writer) => this.ofNode(writer.inputs[0]));
    if (inputs.length === 0 && definition.kind === 'plain') return source(table);
    if (inputs.length === 0 || plan.feeds.some((feed) => feed.table === table)) {
      inputs.push(source(`${plan.fqn}.${catalogOf(table) === catalogOf(plan.fqn) ? shortName(table) : table}.inbox`));
    }
    const work = { kind: 'table', table, waves: this.waves.get(table) ?? [] } as const;
    const vertex = this.add({ ...common, work, inputs, need: tableNeed(definition, inputs.length) });
    this.add({ ...common, work: { kind: 'send', topic: table }, inputs: [vertex], need: { kind: 'any' } });
    return vertex;
  }

  private ofNode(id: number): Vertex {
    if (this.ofNodes.has(id)) return this.ofNodes.get(id)!;
    const node = this.plan.nodes[id];
    let vertex: Vertex;
    if (node.kind === 'read') {
      within(placeOf('table', node.table), () => checkLink(node.config, this.writersOf(node.table).length > 0));
      vertex = this.ofTable(node.table);
    } else {
      const inputs = node.inputs.map((input) => this.ofNode(input));
      vertex = this.add(within(labelOf(node), () => this.createNode(node, inputs)));
      if (node.partition && node.kind !== 'parallelize') vertex.need = { kind: 'copy', count: copiesOf(node) };
    }
    this.ofNodes.set(id, vertex);
    return vertex;
  }

  private createNode(node: Exclude<PlanNode, { kind: 'read' }>, inputs: Vertex[]): Vertex {
    const label = labelOf(node);
    const base = { label, fields: node.fields, inputs, work: { kind: 'node', node: node.id } } as const;
    const single = (why: string): Vertex => ({ ...base, need: { kind: 'one', why }, copyOf: NO_COLUMNS });
    switch (node.kind) {
      case 'engine':
        return engineVertex(node, inputs, {
          broadcast: this.options.broadcast,
          isBounded: node.tables.every((table) => this.isBounded(table)),
          hasLateRows: nodesOf(this.plan.nodes, 'lateRows').some((late) => late.inputs[0] === node.id),
          note: (text) => this.notes.add(text),
        });
      case 'gather': {
        this.notes.add(`${label}: subscription.throttle goes by the worker's clock`);
        const work = { kind: 'engine', node: node.id, order: 'task', isStepwise: true, pathWords: 0 } as const;
        return { ...single('subscription.batchSize counts the rows of all keys'), work };
      }
      case 'map':
      case 'udfEngine':
        return single('its function is given whole batches');
      case 'call':
        this.notes.add(`${label}: its function runs on a worker, and after a failure is given some batches again`);
        return single('its function is given whole batches');
      case 'timerEngine':
        this.notes.add(`${label}: its function runs on the worker that has the first task of its stage`);
        return { ...base, need: { kind: 'any' }, copyOf: SAME_COLUMNS };
      case 'lateRows':
        return { ...base, need: { kind: 'any' }, copyOf: NO_COLUMNS, unordered: 'late rows have no order across keys' };
      case 'parallelize': {
        const need = { kind: 'copy', count: copiesOf(node), column: columnIndex(node.fields, node.column) } as const;
        return { ...base, need, copyOf: SAME_COLUMNS };
      }
      case 'sync':
        return { ...base, need: { kind: 'any' }, copyOf: NO_COLUMNS };
      case 'sink':
        return { ...base, need: this.sinkNeed(node), copyOf: NO_COLUMNS };
      case 'write':
        throw new TypeError('a write is part of its table');
    }
  }

  private sinkNeed({ sink, fields }: NodeOf<'sink'>): Need {
    const found = this.connectors.transactional(sink);
    if (!found) {
      const cause = "it cannot take part in the job's Kafka transactions, and a task may move to another machine";
      throw new OrcaError('UNSUPPORTED', `${cause}. Use kafkaSink, or write to a table and subscribe to that`);
    }
    const { keyColumn } = found;
    return keyColumn === undefined ? { kind: 'any' } : { kind: 'key', columns: [[columnIndex(fields, keyColumn)]] };
  }
}

function tableNeed({ kind, keyColumns }: TableDefinition, writers: number): Need {
  if (kind !== 'plain') return { kind: 'key', columns: new Array<readonly number[]>(writers).fill(keyColumns) };
  return writers > 1 ? { kind: 'one', why: 'it has several writers and no key' } : { kind: 'any' };
}
