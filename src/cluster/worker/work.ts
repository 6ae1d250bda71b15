import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import type { PartitionWrite } from '../../brokers/kafka/producer.js';
import type { Place } from '../../brokers/kafka/protocol.js';
import type { Plan } from '../../graph/plan.js';
import type { JobRecord } from '../job/record.js';
import type { TaskFigures } from '../job/reports.js';
import type { Saved } from '../state/store.js';

/** What one transaction commits. */
export interface Output {
  readonly writes: readonly PartitionWrite[];
  readonly entries: readonly unknown[];
  /** For the job's group, where they show the lag. A restore does not use them. */
  readonly offsets: readonly Place[];
  committed?(): Promise<void>;
}

/** What a task does between its commits. One call is under way at a time. */
export interface Work {
  /** True while the journal is being done again, when there is nothing to take or save. */
  readonly isRepeating: boolean;
  /** `'urgent'` when it does no more until its output is taken. */
  readonly output: 'none' | 'some' | 'urgent';
  /** Handles what has arrived, and waits for nothing else. False if there was nothing. */
  step(): Promise<boolean>;
  /** The clock time at which a step has work even if nothing arrives. */
  deadline(): number | undefined;
  take(): Promise<Output>;
  /** Called after `take`. `needs` tells from where the input must be kept for that state. */
  save(): { readonly state: unknown; readonly needs: readonly Place[] };
  /** Asked until it gives true, with steps in between, once the task is to be let go. */
  canStop(): boolean;
  figures(): TaskFigures;
}

export interface WorkContext {
  readonly plan: Plan;
  readonly job: JobRecord;
  /** Its signal aborts when the work is of no further use. */
  readonly cluster: KafkaCluster;
  readonly saved: Saved;
  /** To be called when something has arrived. */
  readonly wake: () => void;
  readonly warn: (error: unknown) => void;
}

/** Holds the outcome of something that runs beside the steps, for a later step to take. */
export class Arrivals<T> {
  private readonly outcomes: (() => T)[] = [];

  constructor(private readonly wake: () => void) {}

  expect(promise: Promise<T>): void {
    const arrive = (outcome: () => T): void => {
      this.outcomes.push(outcome);
      this.wake();
    };
    promise.then(
      (value) => arrive(() => value),
      (error: unknown) =>
        arrive(() => {
          throw error;
        }),
    );
  }

  /** Throws the first failure. */
  take(): T[] {
    return this.outcomes.splice(0).map((outcome) => outcome());
  }
}
