import { messageOf, OrcaError } from '../../base/errors.js';
import { placeOf } from '../../catalog/names.js';

import { Feeder } from '../feed/feeder.js';
import { labelOf } from '../plan.js';
import type { CheckpointJob } from '../recovery/graph-files.js';
import type { Execution } from './execution.js';
import { Runner, type Journal } from './runner.js';
import { Fault, type Operator } from './step.js';

/** What a run with a directory does about recovery. */
export interface Keeper {
  readonly journal: Journal;
  /** The operators are open. Repeats the journal if that is due, and starts taking checkpoints. */
  start(run: Run): Promise<void>;
  stepped(): void;
  /** The settings have changed. */
  reschedule(): void;
  /** Takes a checkpoint of the running graph, and gives its record whether or not it succeeded. */
  takeNow(): Promise<CheckpointJob | undefined>;
  /** The graph is between steps. Saves it, and waits until that is on the disk. */
  stop(): Promise<void>;
  /** Saves nothing more. Resolves when no write is under way. */
  halt(): Promise<void>;
}

export interface RunEvents {
  finished(): void;
  failed(error: unknown): void;
}

/** A graph's state together with what moves it: the runner, the sources, and the connections to its tables. */
export class Run {
  readonly runner: Runner;
  readonly feeder: Feeder;
  private controller = new AbortController();
  private readonly stopListening: (() => void)[];

  constructor(
    readonly execution: Execution,
    writerKey: string,
    readonly keeper: Keeper | undefined,
    events: RunEvents,
  ) {
    const failed = (error: unknown): void => void (this.controller.signal.aborted || events.failed(error));
    this.runner = new Runner(execution, writerKey, keeper?.journal, { stepped: () => keeper?.stepped(), failed });
    this.feeder = new Feeder(this.runner, { ...events, failed });
    execution.failed = failed;
    execution.record = () => {
      try {
        keeper?.journal.record();
      } catch (error) {
        // The fault is the disk's, and not that of the sink that asked.
        failed(error);
        throw error;
      }
    };
    for (const input of execution.inputs) input.table.readers.add(input);
    this.stopListening = execution.inputs.map(({ table }) => table.listen(this.runner.wake));
  }

  async start(): Promise<void> {
    if (this.controller.signal.aborted) this.controller = new AbortController();
    const { signal } = this.controller;
    await this.each((operator) => (signal.throwIfAborted(), operator.open?.(signal)));
    for (const placement of this.execution.placements) await (signal.throwIfAborted(), placement.open());
    signal.throwIfAborted();
    await this.keeper?.start(this);
    signal.throwIfAborted();
    this.runner.start();
    if (!signal.aborted) this.feeder.start();
  }

  /** Stops after the step under way, with all state kept. */
  async stop(): Promise<void> {
    const fed = this.feeder.stop();
    this.runner.pause();
    await fed;
    await this.runner.between(async () => {
      await (this.keeper ? this.keeper.stop() : this.flush());
      await this.each((operator) => operator.close?.());
    });
  }

  /** Has the sinks make their rows durable. Call it between steps. */
  flush(): Promise<void> {
    return this.each((operator) => operator.flush?.());
  }

  /** Stops at once. Resolves when the connectors have been let go. */
  async halt(reason: OrcaError): Promise<void> {
    const { execution } = this;
    this.controller.abort(reason);
    this.runner.halt(reason);
    // A graph in memory that has failed may go on later, with the state that its threads hold.
    if (this.keeper || reason.code !== 'GRAPH_FAILED') this.releaseThreads();
    const closing = execution.operators.flat().map(async (operator) => operator.close?.());
    for (const result of await Promise.allSettled([...closing, this.feeder.stop(), this.keeper?.halt()])) {
      if (result.status === 'fulfilled') continue;
      const message = `${placeOf('graph', execution.plan.fqn)}, while closing: ${messageOf(result.reason)}`;
      execution.environment.warn(new OrcaError('USER_FUNCTION_FAILED', message, { cause: result.reason }));
    }
  }

  /** Lets go of the tables, for good. */
  release(): void {
    this.releaseThreads();
    for (const stop of this.stopListening) stop();
    for (const input of this.execution.inputs) {
      input.table.readers.remove(input);
      input.table.readerMoved();
    }
  }

  private releaseThreads(): void {
    for (const placement of this.execution.placements) placement.release();
  }

  private async each(action: (operator: Operator) => void | Promise<void>): Promise<void> {
    const { plan, operators } = this.execution;
    for (const node of plan.nodes) {
      try {
        for (const operator of operators[node.id]) await action(operator);
      } catch (error) {
        throw new Fault(labelOf(node), error);
      }
    }
  }
}
