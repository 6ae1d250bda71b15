/** The nodes that call a function of the user's with each batch. */
import { within } from '../../base/errors.js';
import { withoutUpdates } from '../../catalog/table.js';
import type { UserCaller } from '../../catalog/user-calls.js';
import { toBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import type { EngineSize } from '../../engines/engine.js';
import type { NodeOf } from '../plan.js';
import type { UdfContext } from '../shared/types.js';
import type { Variables } from '../shared/variables.js';
import { Counts, type EngineLike } from './engine-operator.js';
import type { Operator, Output, Step } from './step.js';

function outputOf(fields: Fields, result: unknown): Output {
  if (result === undefined || result === null) return undefined;
  const batch = within('its result', () => toBatch(fields, result));
  return batch.length > 0 ? withoutUpdates(batch) : undefined;
}

export function mapOperator({ func, fields }: NodeOf<'map'>, caller: UserCaller): Operator {
  return {
    run(_step, batch) {
      if (!batch) return undefined;
      const result = caller.call(() => func(batch));
      return result instanceof Promise ? result.then((rows) => outputOf(fields, rows)) : outputOf(fields, result);
    },
    close: () => caller.release(),
  };
}

/** `record` writes the journal, by which recovery knows that every step before this one has had its call. */
export function callOperator({ func }: NodeOf<'call'>, caller: UserCaller, record: () => void): Operator {
  return {
    run(step, batch) {
      if (!batch || step.isRepeat) return undefined;
      record();
      const result = caller.call(() => func(batch));
      return result instanceof Promise ? result.then(() => undefined) : undefined;
    },
    close: () => caller.release(),
  };
}

export class UdfOperator implements EngineLike {
  readonly counts = new Counts();
  private signal: AbortSignal | undefined;

  constructor(
    private readonly node: NodeOf<'udfEngine'>,
    private readonly caller: UserCaller,
    private readonly variables: Variables,
  ) {}

  open(signal: AbortSignal): void {
    this.signal = signal;
  }

  run({ now }: Step, batch: Output): Output | Promise<Output> {
    if (!batch) return undefined;
    const { signal, node } = this;
    const context: UdfContext = { now, orcaObj: this.orcaObj };
    const result = this.caller.call(() => node.func(batch, context));
    if (!(result instanceof Promise)) return this.finish(batch, result);
    return result.then((rows) => (signal?.aborted ? undefined : this.finish(batch, rows)));
  }

  /** A call that threw, or that is given up here, leaves the variables as they were before it. */
  close(): void {
    this.variables.finish(this.caller, false);
    this.caller.release();
  }

  size(): EngineSize {
    return this.variables.sizeWrittenBy(this.caller);
  }

  save(): Counts {
    return { ...this.counts };
  }

  load(saved: Counts): void {
    Object.assign(this.counts, saved);
  }

  private readonly orcaObj = <Variable>(name: string): Variable => this.variables.definition(name).handle as Variable;

  private finish(batch: Batch, result: unknown): Output {
    const output = outputOf(this.node.fields, result);
    this.variables.finish(this.caller, true);
    this.counts.rowsIn += batch.length;
    this.counts.rowsOut += output?.length ?? 0;
    return output;
  }
}
