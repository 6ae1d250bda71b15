import { OrcaError } from '../../base/errors.js';
import { withoutUpdates } from '../../catalog/table.js';
import { concatBatches, type Batch } from '../../data/batch.js';
import type { Engine } from '../../engines/engine.js';
import type { NodeOf } from '../plan.js';
import { endsAt, type Operator, type Output, type Step } from './step.js';

/** The rows that have passed one copy of an engine. */
export class Counts {
  rowsIn = 0;
  rowsOut = 0;
  lateRows = 0;
}

/** An operator without state, which now counts the rows that it emits. The count is not saved. */
export function counted(operator: Operator): Operator & { readonly counts: Counts } {
  const counts = new Counts();
  const count = (output: Output): Output => {
    if (output) counts.rowsOut += output.length;
    return output;
  };
  return {
    ...operator,
    counts,
    run(step, left, right) {
      const output = operator.run(step, left, right);
      return output instanceof Promise ? output.then(count) : count(output);
    },
  };
}

/** An operator that can be named, asked and changed. */
export interface EngineLike extends Operator, Pick<Engine, 'commands' | 'queries' | 'size'> {
  readonly counts: Counts;
}

interface Saved {
  readonly state: unknown;
  readonly counts: Counts;
  readonly hasEnded: boolean;
  readonly startTime: number;
}

/** The one adapter between steps and engines. */
export class EngineOperator implements EngineLike {
  readonly counts = new Counts();
  /** What the engine dropped in the latest step, by port. */
  readonly late: Output[] = [undefined, undefined];
  /** True when no rows have come since the last `end`. */
  hasEnded = false;
  private made: Engine | undefined;

  constructor(
    private readonly node: NodeOf<'engine' | 'gather'>,
    private startTime: number,
  ) {}

  /** Made at its first use, since `load` makes its own and compiling takes long. */
  get engine(): Engine {
    return (this.made ??= this.create(this.startTime));
  }

  get commands(): Engine['commands'] {
    return this.engine.commands;
  }

  get queries(): Engine['queries'] {
    return this.engine.queries;
  }

  /** Infinity when it wants no tick. */
  get deadline(): number {
    return this.engine.deadline?.() ?? Infinity;
  }

  size(): ReturnType<Engine['size']> {
    return this.engine.size();
  }

  run(step: Step, left: Output, right: Output): Output {
    const { engine } = this;
    this.late[0] = this.late[1] = undefined;
    let output = engine.deadline ? this.tick(step.now) : undefined;
    if (left?.length) output = join(output, this.push(left, 0, step.now));
    if (right?.length) output = join(output, this.push(right, 1, step.now));
    if (!this.hasEnded && this.isEnd(step)) {
      output = join(output, engine.end?.(step.now));
      this.hasEnded = true;
    }
    if (output) this.counts.rowsOut += output.length;
    return output;
  }

  close(): void {
    this.made?.suspend?.();
  }

  save(): Saved {
    const { hasEnded, startTime } = this;
    return { state: this.engine.save(), counts: { ...this.counts }, hasEnded, startTime };
  }

  load(saved: Saved): void {
    const engine = this.create(saved.startTime);
    engine.load(saved.state);
    this.made = engine;
    this.startTime = saved.startTime;
    this.hasEnded = saved.hasEnded;
    Object.assign(this.counts, saved.counts);
  }

  private create(startTime: number): Engine {
    return this.node.engine.create({
      startTime,
      late: (rows, port) => {
        this.counts.lateRows += rows.length;
        this.late[port] = join(this.late[port], withoutUpdates(rows));
      },
    });
  }

  private isEnd(step: Step): boolean {
    return step.action.kind === 'release' ? this.node.kind === 'gather' : endsAt(step, this.node.tables);
  }

  private push(batch: Batch, port: number, now: number): Output {
    const output = this.engine.push(batch, port, now);
    this.counts.rowsIn += batch.length;
    this.hasEnded = false;
    return output;
  }

  private tick(now: number): Output {
    const outputs: Batch[] = [];
    for (let deadline = this.engine.deadline!(); deadline !== undefined && deadline <= now;) {
      const output = this.engine.tick!(deadline);
      if (output) outputs.push(output);
      const next = this.engine.deadline!();
      if (next === deadline) throw new OrcaError('INVALID_STATE', `its deadline stays at ${deadline} after the tick`);
      deadline = next;
    }
    return outputs.length > 1 ? concatBatches(outputs[0].fields, outputs) : outputs[0];
  }
}

/** The rows of both, as one batch. */
export function join(first: Output, second: Output): Output {
  return first && second ? concatBatches(first.fields, [first, second]) : (first ?? second);
}
