import type { Batch } from '../../../data/batch.js';
import type { EngineContext } from '../../engine.js';
import { KeyedEngine, type KeyedPlan } from '../shared/keyed-engine.js';
import { KeyedKernel } from './keyed-kernel.js';
import { OutputRows, type OutputPlan } from './output-rows.js';
import { RowLoop, type LoopOptions } from './row-loop.js';

export interface LoopPlan extends KeyedPlan, LoopOptions, OutputPlan {}

/** The base of the engines whose rows pass through a `RowLoop`. Each ends its constructor by compiling that. */
export abstract class LoopEngine<Plan extends LoopPlan> extends KeyedEngine<Plan> {
  protected readonly kernel: KeyedKernel;
  protected readonly loop: RowLoop;
  protected readonly output: OutputRows;
  /** The clock of the append under way. */
  protected now = 0;

  constructor(plan: Plan, context: EngineContext) {
    super(plan, context);
    this.kernel = new KeyedKernel(this.heap, this.keys, plan.time.axis);
    this.loop = new RowLoop(this.kernel, this.arrivals, plan);
    this.output = new OutputRows(this.kernel, plan);
  }

  causes(): Int32Array {
    return this.output.causes();
  }

  /** Ends a call: gives its output, and frees what it has left unused. */
  protected finish(): Batch | undefined {
    const batch = this.output.take();
    this.kernel.close();
    return batch;
  }
}
