import type { Step } from '../../graph/run/step.js';
import type { TaskStatistics } from './contract.js';
import { greater, type StepKey } from './order.js';
import type { Rows } from './rows.js';

/** What passes between two operators in one run: whole steps, in order, and after them perhaps the end of input. */
export interface Flow {
  readonly rows?: Rows;
  readonly end?: StepKey;
}

export interface Moment {
  /** The clock, and whether this was done before a crash, as the operators of one process are told them. */
  readonly step: Step;
  /** The key of what timers give. */
  readonly timerKey: StepKey;
}

/** One operator of one task. Its output depends only on its state and on the arguments of `run`. */
export interface Operator {
  /** Called in every run, whether or not the inputs have rows. */
  run(inputs: readonly Flow[], moment: Moment): Flow | Promise<Flow>;
  deadline?(): number | undefined;
  statistics?(): Omit<TaskStatistics['engines'][number], 'node' | 'label'>;
  save?(): unknown;
  load?(saved: never): void;
}

/** An operator with several inputs ends with the last of them. */
export class Endings {
  /** By input. */
  ends: readonly (StepKey | undefined)[] = [];

  /** The end, in the one run in which it comes. */
  note(inputs: readonly Flow[]): StepKey | undefined {
    if (inputs.every(({ end }) => !end)) return undefined;
    this.ends = inputs.map(({ end }, input) => end ?? this.ends[input]);
    return this.ends.includes(undefined) ? undefined : (this.ends as StepKey[]).reduce(greater);
  }
}
