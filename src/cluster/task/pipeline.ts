/** The operators of one task. A run passes through each of them once, in order. */
import { Consumer } from '../../catalog/backpressure.js';
import { placeOf } from '../../catalog/names.js';
import { UserCaller, UserCalls } from '../../catalog/user-calls.js';
import type { Plan, PlanNode } from '../../graph/plan.js';
import { callOperator, mapOperator, UdfOperator } from '../../graph/run/function-operators.js';
import { Fault, failureOf } from '../../graph/run/step.js';
import { attachVariables } from '../../graph/shared/handles.js';
import type { StoredRow } from '../../graph/shared/row-store.js';
import { Variables } from '../../graph/shared/variables.js';
import { topicOf, type ClusterPlan, type Stage, type StageOperator } from '../plan/cluster-plan.js';
import { BeaconOperator } from './beacon-operator.js';
import type { TaskOutput, TaskSettings, TaskStatistics } from './contract.js';
import { EngineRunner } from './engine-runner.js';
import { functionOperator, mapRows, Timer } from './node-operators.js';
import type { Flow, Moment, Operator } from './operator.js';
import { Outbox } from './outbox.js';
import { concatRows } from './merge.js';
import { constantWord } from './order.js';
import { TableOperator } from './table-operator.js';

export interface TaskSetup {
  readonly plan: Plan;
  readonly cluster: ClusterPlan;
  readonly stage: Stage;
  readonly task: number;
  readonly settings: TaskSettings;
}

export interface SavedPipeline {
  readonly startTime: number;
  readonly operators: readonly unknown[];
  readonly variables: readonly (readonly StoredRow[])[];
}

export class Pipeline {
  readonly outboxes: Outbox[] = [];
  readonly timers: Timer[] = [];
  readonly sinks: TaskOutput['sinks'][number][] = [];
  private readonly operators: Operator[] = [];
  private readonly calls = new UserCalls();
  private readonly variables: Variables;
  private received: readonly Flow[] = [];

  constructor(
    private readonly setup: TaskSetup,
    private readonly startTime: number,
  ) {
    this.variables = new Variables(setup.stage.holdsVariables ? setup.plan.variables : [], this.calls);
    attachVariables(this.variables);
    for (const operator of setup.stage.operators) this.operators.push(this.create(operator));
  }

  /** `received` is by input of the stage. */
  async run(received: readonly Flow[], moment: Moment): Promise<void> {
    const { plan, stage } = this.setup;
    const flows: Flow[] = [];
    this.received = received;
    for (const [position, { inputs, label }] of stage.operators.entries()) {
      try {
        const flow = this.operators[position].run(
          inputs.map((input) => flows[input]),
          moment,
        );
        flows.push(flow instanceof Promise ? await flow : flow);
      } catch (error) {
        throw failureOf(`${placeOf('graph', plan.fqn)} failed`, new Fault(label, error));
      }
    }
    this.received = [];
  }

  /** The earliest time at which an engine wants a tick, or Infinity. */
  deadline(): number {
    return this.operators.reduce((least, operator) => Math.min(least, operator.deadline?.() ?? Infinity), Infinity);
  }

  statistics(): TaskStatistics['engines'] {
    return this.setup.stage.operators.flatMap((operator, position) => {
      const figures = this.operators[position].statistics?.();
      return figures && 'node' in operator ? { node: operator.node, label: operator.label, ...figures } : [];
    });
  }

  save(): SavedPipeline {
    const { startTime, operators, variables } = this;
    return {
      startTime,
      operators: operators.map((operator) => operator.save?.()),
      variables: variables.definitions.map(({ name }) => variables.store(name).all()),
    };
  }

  load(saved: SavedPipeline): void {
    const { operators, variables } = this;
    operators.forEach((operator, position) => operator.load?.(saved.operators[position] as never));
    variables.definitions.forEach(({ name }, i) => variables.store(name).load(saved.variables[i]));
  }

  private create(operator: StageOperator): Operator {
    const { plan, cluster, stage, task, settings } = this.setup;
    switch (operator.kind) {
      case 'receive': {
        const input = stage.inputs.findIndex(
          ({ topic, reads }) => topic === operator.topic && reads === operator.reads,
        );
        return { run: () => this.received[input] };
      }
      case 'send': {
        const outbox = new Outbox(topicOf(cluster, operator.topic), task, settings.maxMessageBytes);
        this.outboxes.push(outbox);
        return outbox;
      }
      case 'table':
        return new TableOperator(plan.tables.find(({ fqn }) => fqn === operator.table)!.definition, operator.waves);
      case 'engine':
        return new EngineRunner(plan, operator, this.startTime);
      case 'beacon':
        return new BeaconOperator(operator.fields, operator.beacon);
      case 'node':
        return this.createNode(plan.nodes[operator.node], operator);
    }
  }

  private createNode(node: PlanNode, { inputs, label }: StageOperator): Operator {
    const { task, settings } = this.setup;
    const caller = new UserCaller(this.calls, new Consumer());
    switch (node.kind) {
      case 'map':
        return functionOperator(mapOperator(node, caller));
      case 'call':
        return functionOperator(callOperator(node, caller, () => {}));
      case 'udfEngine':
        this.variables.engines.set(caller, label);
        return functionOperator(new UdfOperator(node, caller, this.variables));
      case 'lateRows': {
        const engine = this.operators[inputs[0]] as EngineRunner;
        return { run: ([{ end }]) => ({ rows: concatRows(engine.late[node.port]), end }) };
      }
      case 'sync':
        return mapRows((rows) => ({ ...rows, path: [constantWord(task, rows.batch.length)] }));
      case 'sink':
        return mapRows(({ batch }, { step }) => void (step.isRepeat || this.sinks.push({ sink: node.sink, batch })));
      default:
        if (node.kind === 'timerEngine' && task === 0) this.timers.push(new Timer(node, settings.warn));
        return mapRows((rows) => rows);
    }
  }
}
