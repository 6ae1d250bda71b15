/**
 * A submitted graph and its life cycle. Changes of state take turns, so two of them never interleave. A fault or a
 * drop does not wait for its turn to halt the graph, since the change under way may be waiting for the graph.
 */
import { OrcaError } from '../base/errors.js';
import { Deferred, ignore } from '../base/promises.js';
import type { Environment } from '../catalog/environment.js';
import { placeOf } from '../catalog/names.js';
import type { CheckpointConfig } from './checkpoint-config.js';
import type { Plan } from './plan.js';
import type { Run } from './run/run.js';
import { failureOf, Fault, type Action } from './run/step.js';
import type { Submission } from './submission.js';

/** Where a graph is in its life. `error` is a fault that may pass, and `failed` one that will not by itself. */
export type GraphStatus = 'building' | 'running' | 'stopped' | 'error' | 'failed' | 'destroying' | 'destroyed';

const MOST_RETRIES = 10;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 60_000;

export class Job {
  readonly place: string;
  readonly plan: Plan;
  failure: OrcaError | undefined;
  /** True until a caller has been told of the failure. */
  isFailureNew = false;
  /** How often it has gone into `error` or `failed` in this process. */
  failureCount = 0;
  run: Run | undefined;
  private readonly environment: Environment;
  private ending = new Deferred();
  private turn: Promise<unknown> = Promise.resolve();
  /** The rebuilds since the last good checkpoint. Undefined while a caller waits, who is told of a fault instead. */
  private retries: number | undefined;
  private cancelRetry: (() => void) | undefined;

  constructor(
    readonly submission: Submission,
    public status: GraphStatus = 'building',
  ) {
    this.plan = submission.plan;
    this.place = placeOf('graph', this.plan.fqn);
    this.environment = submission.tables.environment;
  }

  /** The plan, which a graph that is known from the directory alone does not have. */
  definition(): Plan {
    if (this.submission.isDormant) this.expect('read', []);
    return this.plan;
  }

  configure(config: Partial<CheckpointConfig>): void {
    this.submission.config = { ...this.submission.config, ...config };
    this.run?.keeper?.reschedule();
  }

  /** The first start. `before` is the job of this name that it takes over from. */
  launch(before: Job | undefined): Promise<void> {
    return this.inTurn(async () => {
      await before?.retire();
      await this.build();
    });
  }

  start(): Promise<void> {
    return this.inTurn(async () => {
      if (this.status === 'running') return;
      this.expect('started', ['stopped']);
      this.environment.checkStarting();
      await this.build();
    });
  }

  async stop(): Promise<void> {
    if (this.environment.calls.current) await this.refuseOwnCall('stop it');
    return this.inTurn(async () => {
      if (this.status === 'stopped') return;
      this.expect('stopped', ['running']);
      await this.pause();
    });
  }

  resubmit(): Promise<void> {
    return this.inTurn(async () => {
      this.expect('resubmitted', ['failed', 'error', 'destroyed']);
      this.environment.checkStarting();
      if (this.status === 'destroyed') this.submission.renew();
      if (this.status !== 'error') this.ending = new Deferred();
      await this.build();
    });
  }

  drop(): Promise<void> {
    if (this.status !== 'destroyed') this.status = 'destroying';
    this.isFailureNew = false;
    const halted = this.halt(new OrcaError('INVALID_STATE', `${this.place} has been dropped`));
    return this.inTurn(async () => {
      await halted;
      this.discardRun();
      await this.submission.destroy();
      this.status = 'destroyed';
    });
  }

  /** The runtime is closing, and has drained the graph. */
  close(): Promise<void> {
    return this.inTurn(async () => {
      try {
        if (this.status === 'running') await this.pause();
      } finally {
        await this.halt(new OrcaError('CLOSED', `the runtime was closed before ${this.place} had finished`));
        await this.submission.close();
      }
    });
  }

  async finished(): Promise<void> {
    await this.refuseOwnCall('wait for its end');
    await this.turn;
    if (this.submission.isDormant) this.expect('waited for', []);
    const isOver = (this.status === 'running' || this.status === 'stopped') && this.run!.feeder.isFinished;
    await (isOver ? this.run!.runner.drain() : this.ending.promise).finally(
      () => (this.isFailureNew &&= this.status === 'error'),
    );
  }

  async endInput(): Promise<void> {
    if (this.environment.calls.current) await this.refuseOwnCall('end its input');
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
    const call = this.environment.calls.current;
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
    if (this.submission.isDormant && verb !== 'purged') {
      throw new OrcaError(
        'INVALID_STATE',
        `${this.place} is from an earlier run. Define it and submit it to resume it`,
      );
    }
    if (allowed.includes(this.status)) return;
    const reason = this.failure ? ` (${this.failure.message})` : '';
    const message = `${this.place} is ${this.status}${reason}, and can be ${verb} only when ${allowed.join(' or ')}`;
    throw new OrcaError('INVALID_STATE', message);
  }

  private retire(): Promise<void> {
    return this.inTurn(async () => {
      await this.halt(new OrcaError('INVALID_STATE', `${this.place} has been submitted anew`));
      this.discardRun();
    });
  }

  private async pause(): Promise<void> {
    this.retries = undefined;
    await this.guarded(() => this.run!.stop());
    if (this.status === 'running') this.status = 'stopped';
  }

  private async build(retries?: number): Promise<void> {
    this.cancelRetry?.();
    // After a fault, a graph with files goes back to them. One in memory tries the failed step again.
    if (this.failure && this.submission.files) this.discardRun();
    [this.status, this.failure, this.isFailureNew, this.retries] = ['building', undefined, false, retries];
    await this.guarded(async () => {
      this.run ??= await this.submission.createRun({
        finished: () => this.ending.resolve(),
        failed: (error) => this.fail(error),
        saved: () => (this.retries &&= 0),
      });
      if (this.status !== 'building') throw new OrcaError('INVALID_STATE', `${this.place} has been dropped`);
      await this.run.start();
    });
    if (this.status !== 'building') return;
    this.status = 'running';
    this.retries ??= 0;
    if (this.run!.feeder.isFinished) this.run!.runner.drain().then(this.ending.resolve, ignore);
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
      this.isFailureNew = this.retries !== undefined;
      throw this.failure ?? (error instanceof Fault ? error.cause : error);
    }
  }

  private fail(error: unknown): void {
    if (!['building', 'running', 'stopped'].includes(this.status)) return;
    const { retries, environment } = this;
    // Before there is a run, the error is about the saved state, and says all.
    const isRefusal = !this.run && retries === undefined && error instanceof OrcaError;
    const failure = (this.failure = isRefusal ? error : failureOf(`${this.place} failed`, error));
    const code = error instanceof OrcaError && error.code;
    // What a dead thread held can be had again from the files alone.
    const mayPass = code === 'IO_FAILED' || (code === 'THREAD_FAILED' && this.submission.files !== undefined);
    const willRetry = mayPass && retries !== undefined && retries < MOST_RETRIES;
    this.isFailureNew = true;
    this.failureCount++;
    this.status = willRetry ? 'error' : 'failed';
    const halted = willRetry ? this.run?.halt(failure) : this.halt(failure);
    void this.inTurn(async () => halted);
    if (!isRefusal) environment.warn(failure);
    if (!willRetry) return;
    const time = environment.clock.now() + Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** retries);
    const retry = async (): Promise<unknown> => this.status === 'error' && this.build(retries + 1).catch(ignore);
    this.cancelRetry = environment.clock.schedule(time, () => void this.inTurn(retry));
  }

  private async halt(reason: OrcaError): Promise<void> {
    this.cancelRetry?.();
    this.submission.building?.abort(reason);
    if (this.status === 'error') this.status = 'failed';
    // It may have resolved already, and those who ask from now on must hear of this.
    this.ending.reject(reason);
    (this.ending = new Deferred()).reject(reason);
    await this.run?.halt(reason);
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.turn.then(change);
    this.turn = result.catch(ignore);
    return result;
  }
}
