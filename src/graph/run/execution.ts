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
import { copiesOf, labelOf, nodesOf, type NodeOf, type Plan, type PlanNode } from '../plan.js';
import { Variables } from '../shared/variables.js';
import { EngineOperator, type EngineLike } from './engine-operator.js';
import { callOperator, mapOperator, UdfOperator } from './function-operators.js';
import { Input } from './input.js';
import { Partitioner } from './partition.js';
import { SinkOperator } from './sink-operator.js';
import { Fault, type CommandAction, type EndAction, type Operator, type Output } from './step.js';
import { TimerOperator } from './timer-operator.js';

const PASS: Operator = { run: (_step, batch) => batch };

export class Execution {
  readonly environment: Environment;
  readonly graph = new Consumer();
  readonly inputs: Input[] = [];
  /** By node, then by copy. */
  readonly operators: Operator[][] = [];
  readonly variables: Variables;
  /** The number of the last step that was completed. */
  step = 0;
  /** The latest end of input. */
  ended: EndAction | undefined;
  /** Writes the journal. Called before a row leaves the runtime. */
  record: () => void = () => {};
  /** Fails the graph from outside a step. */
  failed: (fault: Fault) => void = () => {};
  private readonly timed: EngineOperator[];

  /** `now` is the time of the last step. `seed` tells the streams of new sinks from those of any other start. */
  constructor(
    readonly plan: Plan,
    readonly tables: Tables,
    public now: number,
    private readonly seed: string,
  ) {
    this.environment = tables.environment;
    this.variables = new Variables(plan.variables, this.environment.calls);
    for (const node of plan.nodes) this.operators.push(this.createOperators(node));
    this.timed = this.operators
      .flat()
      .filter((operator) => operator instanceof EngineOperator)
      .filter(({ engine }) => engine.deadline !== undefined);
  }

  /** True when rows may be waiting for a `batchSize`. */
  get isGathering(): boolean {
    return nodesOf(this.plan.nodes, 'gather').some(({ id }) => this.copies(id)[0].size().stateBytes > 0);
  }

  /** The earliest time at which an engine wants a tick, or Infinity. */
  deadline(): number {
    let earliest = Infinity;
    for (const { engine } of this.timed) earliest = Math.min(earliest, engine.deadline!() ?? Infinity);
    return earliest;
  }

  /** The copies of an engine node. */
  copies(id: number): EngineLike[] {
    return this.operators[id] as EngineLike[];
  }

  /** Every copy has the same rules, so a command that is wrong is refused by the first, before any has changed. */
  command({ engine, name, args }: CommandAction, now: number): unknown {
    const node = this.plan.nodes.find((candidate) => candidate.name === engine)!;
    if (name === 'warmup') return this.warmUp(node, args[0], now);
    return this.copies(node.id).map(({ commands }) => commands![name](...(args as never[])))[0];
  }

  private warmUp(node: PlanNode, data: unknown, now: number): void {
    const { fields, partition } = this.plan.nodes[node.inputs[0]];
    const batch = toBatch(fields, data);
    let partOf: (copy: number) => Output = () => batch;
    if (partition) {
      const column = findColumn(fields, partition.column);
      if (column < 0) {
        throw new OrcaError(
          'INVALID_STATE',
          `its input lacks "${partition.column}", which picks a row's parallel copy`,
        );
      }
      const partitioner = new Partitioner(column, partition.count);
      partOf = (copy) => partitioner.part(batch, copy);
    }
    this.copies(node.id).forEach(({ commands }, copy) => {
      const part = partOf(copy);
      if (part?.length) commands!.warmup(part as never, now as never);
    });
  }

  private createOperators(node: PlanNode): Operator[] {
    const each = (create: (copy: number) => Operator): Operator[] =>
      Array.from({ length: copiesOf(node) }, (_, copy) => create(copy));
    switch (node.kind) {
      case 'read': {
        const input = this.inputOf(node);
        return [{ run: ({ action }) => (action.kind === 'rows' && action.input === input ? action.batch : undefined) }];
      }
      case 'write':
      case 'sync':
        return [PASS];
      case 'engine':
      case 'gather':
        return each(() => new EngineOperator(node, this.now));
      case 'lateRows':
        return this.operators[node.inputs[0]].map((engine) => ({
          run: () => (engine as EngineOperator).late[node.port],
        }));
      case 'parallelize': {
        const partitioner = new Partitioner(columnIndex(node.fields, node.column), copiesOf(node));
        return each((copy) => ({ run: (_step, batch) => batch && partitioner.part(batch, copy) }));
      }
      case 'map':
        return each(() => mapOperator(node, this.newCaller()));
      case 'udfEngine':
        return each((copy) => this.udfOperator(node, copy));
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

  private udfOperator(node: NodeOf<'udfEngine'>, copy: number): Operator {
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
