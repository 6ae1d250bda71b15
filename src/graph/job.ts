/**
 * A submitted graph and its life cycle. Changes of state take turns, so two of them never interleave. A fault or a
 * drop does not wait for its turn to halt the graph, since the change under way may be waiting for the graph.
 */
import { randomUUID } from 'node:crypto';
import { messageOf, OrcaError } from '../base/errors.js';
import { Deferred, ignore } from '../base/promises.js';
import { placeOf } from '../catalog/names.js';
import type { Tables } from '../catalog/tables.js';
import { defaultCheckpointConfig, type CheckpointConfig, type SubmitOptions } from './checkpoint-config.js';
import type { Plan } from './plan.js';
import { Execution } from './run/execution.js';
import { Run, startInputs } from './run/run.js';
import { Fault, type Action } from './run/step.js';

/** Where a graph is in its life. `error` is a fault that may pass, and `failed` one that will not by itself. */
export type GraphStatus = 'building' | 'running' | 'stopped' | 'error' | 'failed' | 'destroying' | 'destroyed';

export class Job {
  readonly place: string;
  id: string = randomUUID();
  createTime: number;
  status: GraphStatus = 'building';
  failure: OrcaError | undefined;
  /** True until `idle` has reported the failure. */
  isFailureNew = false;
  config: CheckpointConfig;
  run: Run | undefined;
  private ending = new Deferred();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly plan: Plan,
    private readonly tables: Tables,
    options: SubmitOptions,
  ) {
    const { onChange: _, ...config } = options;
    this.place = placeOf('graph', plan.fqn);
    this.createTime = tables.environment.clock.now();
    this.config = { ...defaultCheckpointConfig(false), ...config };
  }

  configure(config: Partial<CheckpointConfig>): void {
    this.config = { ...this.config, ...config };
  }

  launch(): Promise<void> {
    return this.inTurn(() => this.build());
  }

  start(): Promise<void> {
    return this.inTurn(async () => {
      if (this.status === 'running') return;
      this.expect('started', ['stopped']);
      await this.build();
    });
  }

  async stop(): Promise<void> {
    await this.refuseOwnCall('stop it');
    return this.inTurn(async () => {
      if (this.status === 'stopped') return;
      this.expect('stopped', ['running']);
      await this.guarded(() => this.run!.stop());
      this.status = 'stopped';
    });
  }

  resubmit(): Promise<void> {
    return this.inTurn(async () => {
      this.expect('resubmitted', ['failed', 'destroyed']);
      if (this.status === 'destroyed') [this.id, this.createTime] = [randomUUID(), this.tables.environment.clock.now()];
      this.ending = new Deferred();
      await this.build();
    });
  }

  drop(): Promise<void> {
    if (this.status !== 'destroyed') this.status = 'destroying';
    const halted = this.halt(new OrcaError('INVALID_STATE', `${this.place} has been dropped`));
    return this.inTurn(async () => {
      await halted;
      this.discardRun();
      this.status = 'destroyed';
    });
  }

  /** The runtime is closing, and has drained the graph. */
  close(): Promise<void> {
    return this.inTurn(async () => {
      try {
        if (this.status === 'running') await this.guarded(() => this.run!.stop());
        if (this.status === 'running') this.status = 'stopped';
      } finally {
        await this.halt(new OrcaError('CLOSED', `the runtime was closed before ${this.place} had finished`));
      }
    });
  }

  async finished(): Promise<void> {
    await this.refuseOwnCall('wait for its end');
    const isOver = this.status === 'running' && this.run!.feeder.isFinished;
    const waitsForNothing = !this.plan.feeds.some(({ source }) => source.bounded);
    return isOver || (waitsForNothing && this.status === 'stopped') ? this.run!.runner.drain() : this.ending.promise;
  }

  async endInput(): Promise<void> {
    await this.refuseOwnCall('end its input');
    this.expect('ended', ['running']);
    const { execution, runner } = this.run!;
    const written = runner.outputs.tables;
    const tables = execution.inputs.filter(({ table }) => !written.includes(table)).map(({ table }) => table.fqn);
    await runner.request({ kind: 'end', tables, sources: execution.ended?.sources ?? [] });
    await runner.drain();
    this.expect('ended', ['running']);
  }

  /** Has the graph take a step after the appends so far. */
  request(action: Action): Promise<unknown> {
    if (this.failure) throw this.failure;
    this.expect('changed', action.kind === 'command' ? ['running', 'stopped'] : ['running']);
    return this.run!.runner.request(action);
  }

  /** A function that the graph is waiting for cannot in turn wait for the graph. */
  async refuseOwnCall(what: string): Promise<void> {
    const call = this.tables.environment.calls.current;
    if (!call || call.caller.graph !== this.run?.execution.graph) return;
    // A function that has returned by now is not waiting.
    await Promise.resolve();
    if (!call.isActive) return;
    throw new OrcaError(
      'INVALID_STATE',
      `${this.place} is waiting for this function, which therefore cannot ${what}. Use a subscriber or a timerEngine`,
    );
  }

  expect(verb: string, allowed: readonly GraphStatus[]): void {
    if (allowed.includes(this.status)) return;
    const reason = this.failure ? ` (${this.failure.message})` : '';
    const message = `${this.place} is ${this.status}${reason}, and can be ${verb} only when ${allowed.join(' or ')}`;
    throw new OrcaError('INVALID_STATE', message);
  }

  private async build(): Promise<void> {
    this.status = 'building';
    this.failure = undefined;
    this.isFailureNew = false;
    this.run ??= this.createRun();
    await this.guarded(() => this.run!.start());
    if (this.status === 'building') this.status = 'running';
  }

  private createRun(): Run {
    const execution = new Execution(this.plan, this.tables, this.tables.environment.clock.now());
    startInputs(execution);
    const run: Run = new Run(execution, `graph ${this.id}`, undefined, {
      finished: () => this.ending.resolve(),
      failed: (error) => this.run === run && this.fail(error),
    });
    return run;
  }

  private discardRun(): void {
    this.run?.release();
    this.run = undefined;
  }

  /** What goes wrong in the action fails the graph, and is reported to the caller. */
  private async guarded(action: () => Promise<void>): Promise<void> {
    try {
      await action();
    } catch (error) {
      this.fail(error);
      this.isFailureNew = false;
      throw this.failure ?? (error instanceof Fault ? error.cause : error);
    }
  }

  private fail(error: unknown): void {
    if (!['building', 'running', 'stopped'].includes(this.status)) return;
    const [place, cause] = error instanceof Fault ? [` in ${error.place}`, error.cause] : ['', error];
    this.failure = new OrcaError('GRAPH_FAILED', `${this.place} failed${place}: ${messageOf(cause)}`, { cause });
    this.isFailureNew = true;
    this.status = 'failed';
    const halted = this.halt(this.failure);
    void this.inTurn(() => halted);
    this.tables.environment.warn(this.failure);
  }

  private async halt(reason: OrcaError): Promise<void> {
    this.ending.reject(reason);
    await this.run?.halt(reason);
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.turn.then(change);
    this.turn = result.catch(ignore);
    return result;
  }
}
