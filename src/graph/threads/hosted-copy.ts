import { Subject, type Subscription } from 'rxjs';
import { Consumer } from '../../catalog/backpressure.js';
import { UserCaller, type UserCalls } from '../../catalog/user-calls.js';
import { Deferred } from '../../base/promises.js';
import type { PlanNode } from '../plan.js';
import { counted, EngineOperator, type Counts, type EngineLike } from '../run/engine-operator.js';
import { mapOperator, UdfOperator } from '../run/function-operators.js';
import { lower, type Lowered } from '../run/lower.js';
import { PASS, type Operator, type Output, type Step } from '../run/step.js';
import { Variables } from '../shared/variables.js';
import { hasState, isCounted } from './protocol.js';

/** One copy of a section on a worker thread. It has the operators and the lowering that it would have at home. */
export class HostedCopy {
  readonly engines: EngineLike[];
  /** Of each counted node. The host takes them with each reply. */
  readonly counts: Counts[] = [];
  private readonly operators: Operator[][] = [];
  private readonly steps = new Subject<Step>();
  private readonly lowered: Lowered;
  private subscription: Subscription | undefined;
  private attempt = 0;
  private inputs: readonly Output[] = [];
  private outcome: { outputs: Output[] } | { error: unknown } | undefined;
  private waiter: Deferred<Output[]> | undefined;

  constructor(
    private readonly nodes: readonly PlanNode[],
    private readonly calls: UserCalls,
    states: readonly unknown[],
  ) {
    for (const node of nodes) {
      const operator = this.createOperator(node);
      const counter = isCounted(node) ? counted(operator) : undefined;
      if (counter) this.counts.push(counter.counts);
      this.operators.push([counter ?? operator]);
    }
    this.engines = nodes.filter(hasState).map(({ id }) => this.operators[id][0] as EngineLike);
    this.engines.forEach((engine, i) => engine.load!(states[i]));
    this.lowered = lower({ plan: { nodes }, operators: this.operators }, this.steps, () => this.attempt);
  }

  /** Takes a batch an entry, and gives one an exit. After a failure, the same step may be tried again. */
  run(step: Step, inputs: readonly Output[]): Output[] | Promise<Output[]> {
    this.subscription ??= this.lowered.completions.subscribe({ next: this.complete, error: this.fail });
    this.inputs = inputs;
    this.outcome = this.waiter = undefined;
    this.steps.next(step);
    const outcome = this.outcome as HostedCopy['outcome'];
    if (!outcome) return (this.waiter = new Deferred()).promise;
    if ('error' in outcome) throw outcome.error;
    return outcome.outputs;
  }

  private readonly complete = (ends: readonly { readonly batch: Output }[]): void => {
    const outputs = ends.map(({ batch }) => batch);
    this.outcome = { outputs };
    this.waiter?.resolve(outputs);
  };

  private readonly fail = (error: unknown): void => {
    this.attempt++;
    this.subscription = undefined;
    this.outcome = { error };
    this.waiter?.reject(error);
  };

  private createOperator(node: PlanNode): Operator {
    const caller = (): UserCaller => new UserCaller(this.calls, new Consumer());
    switch (node.kind) {
      case 'read': {
        const entry = this.nodes.filter(({ kind }) => kind === 'read').indexOf(node);
        return { run: () => this.inputs[entry] };
      }
      case 'engine':
        return new EngineOperator(node, 0);
      case 'lateRows':
        return { run: () => (this.operators[node.inputs[0]][0] as EngineOperator).late[node.port] };
      case 'map':
        return mapOperator(node, caller());
      case 'udfEngine':
        return new UdfOperator(node, caller(), new Variables([], this.calls));
      default:
        return PASS;
    }
  }
}
