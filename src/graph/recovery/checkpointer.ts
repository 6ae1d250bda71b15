/**
 * Takes a graph's checkpoints. The graph pauses only while its state is copied; the copy is written while it runs on.
 * A checkpoint counts from its rename, and that comes after every row that it accounts for is on the disk.
 */
import { messageOf, OrcaError } from '../../base/errors.js';
import { allOrFirstError, Deferred } from '../../base/promises.js';
import { placeOf } from '../../catalog/names.js';
import { withSpareMemory } from '../../data/spare-memory.js';
import { stateFrames } from '../../storage/state-file.js';
import type { CheckpointConfig } from '../checkpoint-config.js';
import type { Keeper, Run } from '../run/run.js';
import { Fault } from '../run/step.js';
import type { CheckpointJob, GraphFiles } from './graph-files.js';
import type { Identity } from './identity.js';
import { prepareMemory } from './prepare-memory.js';
import type { Replay } from './replay.js';
import { cutOf, takeSnapshot, type CheckpointHeader, type Snapshot } from './snapshot.js';

/** The graph that is saved. */
export interface Owner {
  readonly id: string;
  config(): CheckpointConfig;
  failed(error: unknown): void;
  /** A periodic checkpoint has succeeded. */
  saved(): void;
}

/** What has to be done before the graph takes new steps. */
export interface Resumption {
  readonly replay: Replay | undefined;
  /** True when the older checkpoints are of another definition, and so can be fallen back on no more. */
  readonly isChanged: boolean;
  /** The nodes that take the program's value of their replaceable option, once the steps have been repeated. */
  readonly revised?: readonly number[];
}

interface Cut {
  readonly place: Pick<CheckpointHeader, 'step' | 'now' | 'inputs'>;
  readonly snapshot: Snapshot;
}

export class Checkpointer implements Keeper {
  private run!: Run;
  private isActive = false;
  /** The step of the newest checkpoint that has been started and has not failed. */
  private savedStep = -1;
  private lastStart = -Infinity;
  private lastEnd = -Infinity;
  private failures = 0;
  private cancelTimer: (() => void) | undefined;
  private readonly underWay = new Set<CheckpointJob>();
  private readonly writes = new Set<Promise<unknown>>();
  private isHalted = false;
  private nextEnd: Deferred | undefined;

  /** Without a `resumption`, the newest checkpoint is the graph as it stands. */
  constructor(
    private readonly files: GraphFiles,
    private readonly owner: Owner,
    private readonly identities: readonly (Identity | undefined)[],
    private resumption: Resumption | undefined,
  ) {}

  get journal(): GraphFiles['journal'] {
    return this.files.journal;
  }

  async start(run: Run): Promise<void> {
    const { resumption } = this;
    if (!this.run) this.savedStep = run.execution.step;
    this.run = run;
    this.resumption = undefined;
    if (resumption) {
      if (resumption.replay) run.runner.repeat(resumption.replay[Symbol.iterator]());
      const done = run.runner.between(() => this.resume(resumption));
      run.runner.start();
      await done;
    }
    this.lastStart = run.execution.environment.clock.now();
    this.isActive = true;
    this.reschedule();
  }

  stepped(): void {
    if (!this.cancelTimer) this.reschedule();
  }

  /** A graph that has taken no step since its last checkpoint needs no other. */
  reschedule(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const { enable, interval, minIntervalBetweenCkpt, maxConcurrentCheckpoints } = this.owner.config();
    if (!this.isActive || !enable || this.underWay.size >= maxConcurrentCheckpoints) return;
    const { step, environment } = this.run.execution;
    if (step === this.savedStep) return;
    const due = Math.max(this.lastStart + interval, this.lastEnd + minIntervalBetweenCkpt);
    this.cancelTimer = environment.clock.schedule(due, () => void this.takePeriodic());
  }

  async takeNow(): Promise<CheckpointJob | undefined> {
    while (this.underWay.size >= this.owner.config().maxConcurrentCheckpoints) {
      await (this.nextEnd ??= new Deferred()).promise;
    }
    if (!this.isActive) return undefined;
    const taken = this.takePeriodic();
    const job = [...this.underWay].at(-1);
    await taken;
    return job;
  }

  async stop(): Promise<void> {
    await this.cancelAll();
    if (this.run.execution.step === this.files.retained.at(-1)?.step) await this.run.flush();
    else await this.take((cut) => cut());
  }

  async halt(): Promise<void> {
    this.isHalted = true;
    await this.cancelAll();
  }

  private async cancelAll(): Promise<void> {
    this.isActive = false;
    this.reschedule();
    for (const job of this.underWay) this.end(job, 'CANCELED', 'the graph has stopped');
    await Promise.allSettled(this.writes);
  }

  /** Runs between the last repeated step and the first new one. */
  private async resume({ replay, isChanged, revised = [] }: Resumption): Promise<void> {
    const { execution, runner } = this.run;
    const { outputs } = runner;
    for (const table of outputs.tables) await table.settle();
    const reached = Math.max(execution.step, ...outputs.tables.map((table) => outputs.lastStepIn(table)));
    const hasLost = replay?.lostAt !== undefined || reached > execution.step;
    if (hasLost) {
      const message = `its steps after step ${execution.step} cannot be repeated, since the disk has lost their record or their input`;
      this.warn(new OrcaError('INVALID_FILE', `${message}. Its tables may hold rows that came of them`));
    }
    // New steps must have new numbers, or the tables would take their rows for ones that they have.
    execution.step = reached;
    // This needs no record in the journal, since no step is taken until the checkpoint is on the disk.
    for (const node of revised) await execution.revise(node);
    await this.take((cut) => cut(), isChanged || hasLost);
  }

  private async takePeriodic(): Promise<void> {
    const { runner, execution } = this.run;
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    try {
      await this.take(async (cut) => {
        const spare = await execution.environment.track(prepareMemory(execution));
        return runner.between(() => cut(spare));
      });
      this.failures = 0;
      this.owner.saved();
    } catch (error) {
      if (!this.isActive) return;
      if (error instanceof Fault) return this.owner.failed(error);
      if (!(error instanceof Superseded)) this.countFailure(error);
    }
    this.reschedule();
  }

  private countFailure(cause: unknown): void {
    const error = new OrcaError('IO_FAILED', `a checkpoint failed: ${messageOf(cause)}`, { cause });
    this.savedStep = -1;
    if (++this.failures > this.owner.config().consecutiveFailures) this.owner.failed(error);
    else this.warn(error);
  }

  /** `align` runs the cut at a moment between two steps. */
  private async take(
    align: (cut: (spare?: Uint8Array) => Promise<Cut>) => Promise<Cut>,
    standsAlone = false,
  ): Promise<void> {
    const { environment } = this.run.execution;
    const { timeout, alignedTimeout } = this.owner.config();
    const start = (this.lastStart = environment.clock.now());
    const job = this.files.startJob(this.owner.id, start);
    this.underWay.add(job);
    const timers: (() => void)[] = [];
    const expiry = new Promise<never>((_, reject) => {
      const expire = (limit: number, what: string): (() => void) =>
        environment.clock.schedule(start + limit, () => {
          this.end(job, 'FAILED', `${what} took more than ${limit} ms`);
          reject(this.reasonOf(job));
        });
      timers.push(expire(alignedTimeout, 'the step under way'), expire(timeout, 'it'));
    });
    const work = async (): Promise<void> => {
      const cut = await align((spare) => (timers[0](), this.cut(job, spare)));
      const writing = environment.track(this.write(job, cut, standsAlone));
      this.writes.add(writing);
      await writing.finally(() => this.writes.delete(writing));
    };
    try {
      await Promise.race([work(), expiry]);
    } catch (error) {
      this.end(job, 'ERROR', messageOf(error instanceof Fault ? error.cause : error));
      throw job.status === 'CANCELED' ? this.reasonOf(job) : error;
    } finally {
      for (const cancel of timers) cancel();
    }
  }

  private async cut(job: CheckpointJob, spare: Uint8Array | undefined): Promise<Cut> {
    const { execution } = this.run;
    const start = performance.now();
    this.checkRunning(job);
    await this.run.flush();
    await execution.fetchState();
    this.checkRunning(job);
    this.journal.begin(this.files.path('journal', job.checkpointId));
    const cut = {
      place: cutOf(execution),
      snapshot: withSpareMemory(spare, () => takeSnapshot(execution, this.identities)),
    };
    this.savedStep = execution.step;
    job.pauseMs = performance.now() - start;
    return cut;
  }

  private async write(job: CheckpointJob, { place, snapshot }: Cut, standsAlone: boolean): Promise<void> {
    const { files, run } = this;
    const { outputs } = run.runner;
    const tables = new Set([...run.execution.inputs.map(({ table }) => table), ...outputs.tables]);
    await allOrFirstError([...tables].map(async (table) => table.sync()));
    const header: CheckpointHeader = {
      id: job.checkpointId,
      time: job.createdTimeStamp.getTime(),
      ...place,
      outputs: outputs.tables.map((table) => ({
        table: table.fqn,
        step: Math.min(place.step, outputs.lastStepIn(table)),
      })),
    };
    const check = (): void => this.checkRunning(job);
    await files.disk.writeFile(
      files.path('checkpoint', header.id),
      checked(stateFrames(header, snapshot), check),
      check,
    );
    check();
    this.end(job, 'SUCCESS', undefined);
    for (const other of this.underWay)
      if (other.checkpointId < header.id) this.end(other, 'CANCELED', 'a newer one succeeded');
    const headers = standsAlone ? [header] : [...files.retained, header];
    files.retain(headers.slice(-this.owner.config().maxRetainedCheckpoints));
  }

  private checkRunning(job: CheckpointJob): void {
    if (this.isHalted) this.end(job, 'CANCELED', 'the graph has stopped');
    if (job.status !== 'RUNNING') throw this.reasonOf(job);
  }

  private reasonOf({ status, extra }: CheckpointJob): OrcaError {
    return new (status === 'CANCELED' ? Superseded : OrcaError)('IO_FAILED', extra ?? status);
  }

  private end(job: CheckpointJob, status: CheckpointJob['status'], extra: string | undefined): void {
    if (!this.underWay.delete(job)) return;
    this.lastEnd = this.run.execution.environment.clock.now();
    Object.assign(job, { status, extra, finishedTimeStamp: new Date(this.lastEnd) });
    this.nextEnd?.resolve();
    this.nextEnd = undefined;
  }

  private warn({ code, message, cause }: OrcaError): void {
    const { plan, environment } = this.run.execution;
    environment.warn(new OrcaError(code, `${placeOf('graph', plan.fqn)}: ${message}`, { cause }));
  }
}

/** A checkpoint that was cancelled, which is no failure. */
class Superseded extends OrcaError {}

async function* checked<T>(items: AsyncIterable<T>, check: () => void): AsyncGenerator<T> {
  for await (const item of items) {
    check();
    yield item;
  }
}
