/** The state of a graph: its place in its tables, and an operator for each copy of each node. It runs nothing itself. */
import { createHash } from 'node:crypto';
import { OrcaError } from '../../base/errors.js';
import { Consumer } from '../../catalog/backpressure.js';
import type { Environment } from '../../catalog/environment.js';
import { placeOf } from '../../catalog/names.js';
import type { Tables } from '../../catalog/tables.js';
import { UserCaller } from '../../catalog/user-calls.js';
import { toBatch } from '../../data/batch.js';
import { columnIndex, findColumn } from '../../data/schema.js';
import { rowsFrom } from '../../data/temporal/row-times.js';
import { copiesOf, labelOf, nodesOf, type Cut, type NodeOf, type Plan, type PlanNode } from '../plan.js';
import { Variables } from '../shared/variables.js';
import { Dispatcher } from '../threads/dispatcher.js';
import { Placement } from '../threads/placement.js';
import { Resident } from '../threads/resident.js';
import { sectionsOf } from '../threads/sections.js';
import { counted, EngineOperator, type EngineLike } from './engine-operator.js';
import { callOperator, mapOperator, UdfOperator } from './function-operators.js';
import { Input } from './input.js';
import { Partitioner } from './partition.js';
import { SinkOperator } from './sink-operator.js';
import {
  Fault,
  PASS,
  type CommandAction,
  type EndAction,
  type Operator,
  type Output,
  type RowsAction,
} from './step.js';
import { TimerOperator } from './timer-operator.js';

export class Execution {
  readonly environment: Environment;
  readonly graph = new Consumer();
  readonly inputs: Input[] = [];
  /** By node, then by copy. */
  readonly operators: Operator[][] = [];
  readonly variables: Variables;
  /** Of the parallel sections that can move to worker threads. They stay on this thread unless they are opened. */
  readonly placements: Placement[] = [];
  /** By the id of each node of those sections, their exits included. */
  readonly dispatchers = new Map<number, Dispatcher>();
  /** The number of the last step that was completed. */
  step = 0;
  /** The latest end of input. */
  ended: EndAction | undefined;
  /** Where its warm-up on history ended. */
  cuts: readonly Cut[] = [];
  /** Writes the journal. Called before a row leaves the runtime. */
  record: () => void = () => {};
  /** Fails the graph from outside a step. */
  failed: (fault: Error) => void = () => {};
  private timed: (EngineOperator | Resident)[] | undefined;

  /** `now` is the time of the last step. `seed` tells the streams of new sinks from those of any other start. */
  constructor(
    readonly plan: Plan,
    readonly tables: Tables,
    public now: number,
    private readonly seed: string,
  ) {
    this.environment = tables.environment;
    this.variables = new Variables(plan.variables, this.environment.calls);
    this.placeSections();
    for (const node of plan.nodes) this.operators.push(this.createOperators(node));
  }

  /** Makes the engines that no checkpoint has loaded, so that the submit pays for that and hears of a refusal. */
  compile(): void {
    for (const { id } of nodesOf(this.plan.nodes, 'engine')) for (const copy of this.copies(id)) copy.size();
  }

  /** True when rows may be waiting for a `batchSize`. */
  get isGathering(): boolean {
    return nodesOf(this.plan.nodes, 'gather').some(({ id }) => this.copies(id)[0].size().stateBytes > 0);
  }

  /** The earliest time at which an engine wants a tick, or Infinity. */
  deadline(): number {
    this.timed ??= this.operators
      .filter(([first]) => first instanceof EngineOperator && first.engine.deadline !== undefined)
      .flat() as (EngineOperator | Resident)[];
    let earliest = Infinity;
    for (const { deadline } of this.timed) earliest = Math.min(earliest, deadline);
    return earliest;
  }

  /** The copies of an engine node. */
  copies(id: number): EngineLike[] {
    return this.operators[id] as EngineLike[];
  }

  /** Gets the state that worker threads hold, so that every operator can `save`. Call it between steps. */
  async fetchState(): Promise<void> {
    for (const { away } of this.placements) await away?.fetchState();
  }

  /**
   * Every copy has the same rules, so a command that is wrong is refused by the first, before any has changed. Gives a
   * promise if copies are on worker threads.
   */
  command({ engine, name, args }: CommandAction, now: number): unknown {
    const node = this.plan.nodes.find((candidate) => candidate.name === engine)!;
    return this.commandNode(node, name, args, now);
  }

  /** Gives an engine the value that its replaceable option has in the plan. */
  revise(id: number): unknown {
    const node = this.plan.nodes[id] as NodeOf<'engine'>;
    const { option, command } = node.engine.replaceable!;
    return this.commandNode(node, command, [(node.options as Record<string, unknown>)[option]], this.now);
  }

  private commandNode(node: PlanNode, name: string, args: readonly unknown[], now: number): unknown {
    const rowsOf = name === 'warmup' ? this.warmUpRows(node, args[0]) : undefined;
    const copies = this.copies(node.id);
    const apply = (copy: number): unknown => {
      const rows = rowsOf?.(copy);
      if (rowsOf && !rows) return undefined;
      return copies[copy].commands![name](...((rows ? [rows, now] : args) as never[]));
    };
    const dispatcher = this.dispatchers.get(node.id);
    if (dispatcher?.placement.away)
      return dispatcher.command({ node, name, args: rowsOf ? [now] : args, rowsOf }, apply);
    return copies.map((_, copy) => apply(copy))[0];
  }

  /** Each copy's part of the rows. */
  private warmUpRows(node: PlanNode, data: unknown): (copy: number) => Output {
    const { fields, partition } = this.plan.nodes[node.inputs[0]];
    const batch = toBatch(fields, data);
    if (!partition) return () => (batch.length > 0 ? batch : undefined);
    const column = findColumn(fields, partition.column);
    if (column < 0) {
      throw new OrcaError('INVALID_STATE', `its input lacks "${partition.column}", which picks a row's parallel copy`);
    }
    const partitioner = new Partitioner(column, partition.count);
    return (copy) => (batch.length > 0 ? partitioner.part(batch, copy) : undefined);
  }

  private placeSections(): void {
    const { plan, environment } = this;
    const owner = { environment, place: placeOf('graph', plan.fqn), failed: (error: Error) => this.failed(error) };
    for (const section of sectionsOf(plan)) {
      if (section.obstacle) continue;
      const dispatcher = new Dispatcher(new Placement(section, owner), environment);
      this.placements.push(dispatcher.placement);
      for (const { id } of [...section.nodes, ...section.exits]) this.dispatchers.set(id, dispatcher);
    }
  }

  /** Any copy of an engine but the first may be away, if its section can move. */
  private house({ id }: PlanNode, copy: number, create: () => EngineLike): Operator {
    const placement = this.dispatchers.get(id)?.placement;
    if (!placement || copy === 0) return create();
    const resident = new Resident(create);
    placement.residents[copy].push(resident);
    return resident;
  }

  private createOperators(node: PlanNode): Operator[] {
    const each = (create: (copy: number) => Operator): Operator[] =>
      Array.from({ length: copiesOf(node) }, (_, copy) => create(copy));
    switch (node.kind) {
      case 'read': {
        const input = this.inputOf(node);
        return [
          { run: ({ action }) => (action.kind === 'rows' && action.input === input ? this.admit(action) : undefined) },
        ];
      }
      case 'write':
        return [PASS];
      case 'sync':
        return [counted(PASS)];
      case 'engine':
      case 'gather':
        return each((copy) => this.house(node, copy, () => new EngineOperator(node, this.now)));
      case 'lateRows':
        return this.operators[node.inputs[0]].map((engine) =>
          counted({ run: () => (engine as EngineOperator | Resident).late[node.port] }),
        );
      case 'parallelize': {
        const dispatcher = this.dispatchers.get(node.id);
        if (dispatcher) {
          const entry = dispatcher.placement.section.entries.indexOf(node);
          return each((copy) => ({ run: () => dispatcher.partAtHome(entry, copy) }));
        }
        const partitioner = new Partitioner(columnIndex(node.fields, node.column), copiesOf(node));
        return each((copy) => ({ run: (_step, batch) => batch && partitioner.part(batch, copy) }));
      }
      case 'map':
        return each(() => counted(mapOperator(node, this.newCaller())));
      case 'udfEngine':
        return each((copy) => this.house(node, copy, () => this.udfOperator(node, copy)));
      case 'timerEngine': {
        const place = `${placeOf('graph', this.plan.fqn)}, ${labelOf(node)}`;
        return each((copy) => new TimerOperator(node, this.environment, place, copy === 0));
      }
      case 'call':
        return [callOperator(node, this.newCaller(), () => this.record())];
      case 'sink':
        return [this.sinkOperator(node)];
    }
  }

  private admit({ input, batch }: RowsAction): Output {
    for (const { table, timing, time } of this.cuts)
      if (table === input.table.fqn) batch = rowsFrom(batch, timing, time);
    return batch.length > 0 ? batch : undefined;
  }

  /** Reads of one table from one start share an input, and so get an append in the same step. */
  private inputOf({ table, config }: NodeOf<'read'>): Input {
    const start = config['subscription.sourceOffset'] ?? -3;
    const others = this.inputs.filter((input) => input.table.fqn === table);
    const same = others.find((input) => input.start === start);
    if (same) return same;
    const input = new Input(numbered(table, others.length), this.tables.get(table), start, this.graph);
    this.inputs.push(input);
    return input;
  }

  private udfOperator(node: NodeOf<'udfEngine'>, copy: number): UdfOperator {
    const caller = this.newCaller();
    this.variables.engines.set(caller, node.partition ? `copy ${copy} of ${labelOf(node)}` : labelOf(node));
    return new UdfOperator(node, caller, this.variables);
  }

  private sinkOperator(node: NodeOf<'sink'>): Operator {
    const { sink, fields, tables } = node;
    const id = sinkId(this.plan, node);
    return new SinkOperator({
      sink,
      tables,
      id,
      streamId: createHash('sha256').update(`${this.seed} ${id}`).digest('hex').slice(0, 32),
      schema: fields.map(({ name, type }) => [name, type]),
      clock: this.environment.clock,
      caller: this.newCaller(),
      record: () => this.record(),
      failed: (error) => this.failed(new Fault(labelOf(node), error)),
    });
  }

  private newCaller(): UserCaller {
    return new UserCaller(this.environment.calls, this.graph);
  }
}

export function sinkId({ fqn, nodes }: Plan, { id, sink }: NodeOf<'sink'>): string {
  const twins = nodesOf(nodes, 'sink').filter((other) => other.id < id && other.sink.name === sink.name);
  return numbered(`${fqn}/${sink.name}`, twins.length);
}

function numbered(name: string, earlier: number): string {
  return earlier === 0 ? name : `${name}#${earlier + 1}`;
}
