/**
 * The backfills of one server. They start in the order in which they were asked for, and one that writes a table never
 * runs beside another that uses it. The list is in memory alone: a backfill commits whole or not at all and can be run
 * again, so there is nothing that a restart would have to resume.
 */
import { randomUUID } from 'node:crypto';
import { OrcaError, show } from '../base/errors.js';
import { Deferred } from '../base/promises.js';
import { Backfill, planOf } from '../history/backfill/backfill.js';
import type { BackfillProgress } from '../history/backfill/options.js';
import type { Limits, ResponseOf } from '../protocol/index.js';
import type { Catalog } from '../runtime/catalog.js';
import type { Parsed, Receipt } from './backend.js';
import { errorBodyOf, full, Refusal } from './http/refusal.js';
import type { Log } from './log.js';

type State = ResponseOf<'getBackfill'>;

const KEPT_ENDED = 1000;

export class BackfillJob {
  readonly state: State;
  readonly ended = new Deferred();
  private readonly controller = new AbortController();
  private readonly written: readonly string[];
  private readonly used: readonly string[];
  /** Called again when its turn comes, since the tables may be others by then. It holds the plan, and goes at the end. */
  private prepare: (() => Backfill) | undefined;

  constructor(
    readonly catalog: Catalog,
    { graph, ...options }: Parsed<'startBackfill'>,
    readonly receipt: Receipt | undefined,
  ) {
    const onProgress = (progress: BackfillProgress): void => void Object.assign(this.state, progress);
    const { signal } = this.controller;
    const plan = planOf(catalog, graph);
    this.prepare = () => new Backfill(catalog.jobs, plan, { ...options, signal, onProgress });
    const backfill = this.prepare();
    this.written = backfill.outputs.map(({ fqn }) => fqn);
    this.used = [...this.written, ...backfill.inputs.flatMap(({ holder }) => ('fqn' in holder ? holder.fqn : []))];
    this.state = {
      id: randomUUID(),
      ...backfill.heading,
      ...{ status: 'queued', progress: 0, rowsRead: 0, outputs: [], error: null },
      createTime: this.now,
      endTime: null,
    };
  }

  get isOpen(): boolean {
    return this.state.endTime === null;
  }

  conflictsWith(other: BackfillJob): boolean {
    return (
      this.written.some((table) => other.used.includes(table)) ||
      other.written.some((table) => this.used.includes(table))
    );
  }

  async run(log: Log): Promise<void> {
    this.state.status = 'running';
    try {
      const { rowsRead, outputs } = await this.prepare!().run();
      this.end({ status: 'succeeded', progress: 1, rowsRead, outputs: [...outputs] });
    } catch (error) {
      if (!(error instanceof OrcaError)) log('error', 'backfill', { id: this.state.id, error: (error as Error).stack });
      const body = errorBodyOf(error);
      this.end({ status: body.code === 'CANCELLED' ? 'cancelled' : 'failed', error: body });
    }
  }

  /** One that has begun to commit still succeeds. */
  cancel(): Promise<void> {
    this.controller.abort();
    const error = { code: 'CANCELLED', message: 'the backfill was cancelled before it began' } as const;
    if (this.state.status === 'queued') this.end({ status: 'cancelled', error });
    return this.ended.promise;
  }

  private get now(): string {
    return new Date(this.catalog.jobs.tables.environment.clock.now()).toISOString();
  }

  private end(outcome: Partial<State>): void {
    Object.assign(this.state, outcome, { endTime: this.now });
    this.prepare = undefined;
    this.ended.resolve();
  }
}

export class Backfills {
  private jobs: BackfillJob[] = [];
  private isClosed = false;

  constructor(
    private readonly limits: Limits,
    private readonly log: Log,
  ) {}

  all(catalog: Catalog): BackfillJob[] {
    return this.jobs.filter((job) => job.catalog.name === catalog.name);
  }

  get(catalog: Catalog, id: string): BackfillJob {
    const job = this.all(catalog).find(({ state }) => state.id === id);
    if (job) return job;
    const why = `A server remembers its latest ${KEPT_ENDED}, and none from before its start. It is safe to start one again`;
    throw new OrcaError('NOT_FOUND', `catalog "${catalog.name}" has no backfill ${show(id)}. ${why}`);
  }

  start(catalog: Catalog, request: Parsed<'startBackfill'>, receipt: Receipt | undefined): BackfillJob {
    if (this.isClosed) throw new OrcaError('CLOSED', 'the server is closing');
    const earlier = receipt && this.all(catalog).find((job) => job.receipt?.key === receipt.key);
    if (earlier && earlier.receipt!.body === receipt.body) return earlier;
    if (earlier)
      throw new Refusal(
        422,
        'ALREADY_EXISTS',
        'this idempotency key was used for another backfill. Use a new key for each',
      );
    const job = new BackfillJob(catalog, request, receipt);
    if (this.jobs.filter(({ state }) => state.status === 'queued').length >= this.limits.queuedBackfills) {
      throw full(this.limits, 'queuedBackfills', 'backfills that wait');
    }
    this.jobs.push(job);
    void job.ended.promise.then(() => this.schedule());
    this.schedule();
    return job;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.jobs.map((job) => job.cancel()));
  }

  private schedule(): void {
    const forgotten = new Set(this.jobs.filter(({ isOpen }) => !isOpen).slice(0, -KEPT_ENDED));
    this.jobs = this.jobs.filter((job) => !forgotten.has(job));
    const open = this.jobs.filter(({ isOpen }) => isOpen);
    let room = this.limits.backfills - open.filter(({ state }) => state.status === 'running').length;
    for (const [position, job] of open.entries()) {
      if (room <= 0) return;
      if (job.state.status !== 'queued' || open.slice(0, position).some((other) => other.conflictsWith(job))) continue;
      room--;
      void job.run(this.log);
    }
  }
}
