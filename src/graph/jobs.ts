import { OrcaError, show, within } from '../base/errors.js';
import { allOrFirstError } from '../base/promises.js';
import { catalogOf, placeOf, shortName } from '../catalog/names.js';
import { notFound, type Tables } from '../catalog/tables.js';
import type { FunctionRegistry } from '../formula/registry.js';
import { HistoryTables } from '../partitioned/tables.js';
import { Queries } from '../sql/queries.js';
import type { BuildContext } from './builder/draft.js';
import type { SubmitOptions } from './checkpoint-config.js';
import { Job } from './job.js';
import type { Plan, PlanNode } from './plan.js';
import { Submission } from './submission.js';

/** A graph whose state is in its files can go on under a new definition. */
function isReplaceable({ status, submission }: Job): boolean {
  if (status === 'failed' || status === 'error') return submission.files !== undefined;
  return status === 'destroyed' || (status === 'stopped' && submission.isDormant);
}

/** The submitted graphs of a runtime, by full name, and the rules that hold between them. */
export class Jobs implements BuildContext {
  /** A runtime that only plans graphs may borrow another's. */
  history: HistoryTables;
  readonly queries: Queries;
  private readonly jobs = new Map<string, Job>();

  constructor(
    readonly tables: Tables,
    readonly functions: FunctionRegistry,
  ) {
    this.history = new HistoryTables(tables);
    this.queries = new Queries(tables, this.history);
  }

  /** True while some graph has work that will go on by itself. */
  get isBusy(): boolean {
    return this.all().some(({ run }) => run?.runner.isBusy);
  }

  all(catalog?: string): Job[] {
    return [...this.jobs.values()].filter(({ plan }) => catalog === undefined || catalogOf(plan.fqn) === catalog);
  }

  get(fqn: string): Job {
    this.tables.checkCatalog(catalogOf(fqn));
    const job = this.jobs.get(fqn);
    if (job) return job;
    throw notFound('graph', fqn, this.jobs.keys());
  }

  /** The graphs, other than dropped ones, that use the table. */
  usersOf(table: string): Job[] {
    return this.live().filter(({ plan }) => plan.tables.some(({ fqn }) => fqn === table));
  }

  engine(fqn: string): { job: Job; node: PlanNode } {
    this.tables.checkCatalog(catalogOf(fqn));
    const engines = this.live().flatMap((job) => job.plan.nodes.map((node) => ({ job, node })));
    const found = engines.find(({ node }) => node.name === fqn);
    if (found) return found;
    const names = engines.flatMap(({ node }) => node.name ?? []);
    throw notFound('engine', fqn, names);
  }

  checkEngineName(engine: string, graph: string): void {
    const owner = this.live().find(({ plan }) => plan.fqn !== graph && plan.nodes.some(({ name }) => name === engine));
    if (owner) throw new OrcaError('ALREADY_EXISTS', `${owner.place} has an engine named ${show(shortName(engine))}`);
  }

  /** Lists the graphs of a catalog in the directory, which wait for the program to submit them again. */
  load(catalog: string): void {
    for (const fqn of this.tables.store!.namesIn(catalog, 'graph').filter((name) => !this.jobs.has(name))) {
      const submission = Submission.load(this.tables, fqn);
      if (submission) this.jobs.set(fqn, new Job(submission, submission.isDestroyed ? 'destroyed' : 'stopped'));
    }
  }

  /** Checks the plan against everything else, creates its tables and starts it. */
  submit(plan: Plan, options: SubmitOptions): { job: Job; launched: Promise<void> } {
    const old = this.jobs.get(plan.fqn);
    if (old && !isReplaceable(old)) {
      const remedy = old.status === 'stopped' ? 'Start it with startStreamGraph, drop it' : 'Drop it';
      throw new OrcaError('ALREADY_EXISTS', `a graph of this name is ${old.status}. ${remedy}, or use another name`);
    }
    this.prepare(plan);
    const job = new Job(new Submission(plan, this.tables, options, old?.submission));
    this.jobs.set(plan.fqn, job);
    const launched = job.launch(old).catch((error: unknown) => {
      // It has not got as far as a run, so the graph is still what it was.
      if (!job.run && job.status === 'failed' && old) this.jobs.set(plan.fqn, old);
      else if (!job.run && job.status === 'failed') this.jobs.delete(plan.fqn);
      throw error;
    });
    return { job, launched };
  }

  async resubmit(job: Job): Promise<void> {
    if (job.status === 'destroying') await job.drop();
    if (job.status === 'destroyed' && !job.submission.isDormant) within(job.place, () => this.prepare(job.plan));
    await job.resubmit();
  }

  async drop(job: Job, includeTables: boolean): Promise<void> {
    const names = includeTables ? job.plan.tables.map(({ fqn }) => fqn) : [];
    for (const table of names) within(job.place, () => this.checkUnused(table, [job]));
    await job.drop();
    for (const table of names) if (this.tables.find(table)) await this.dropTable(table);
  }

  purge(job: Job): void {
    job.expect('purged', ['destroyed']);
    job.submission.files?.remove();
    this.jobs.delete(job.plan.fqn);
  }

  async dropTable(fqn: string): Promise<void> {
    const table = this.tables.get(fqn);
    this.checkUnused(fqn, []);
    await this.tables.drop(table);
  }

  async dropCatalog(name: string): Promise<void> {
    const { tables, history } = this;
    tables.checkCatalog(name);
    const jobs = this.all(name);
    const own = tables.all(name);
    for (const { fqn } of own) within(`catalog "${name}"`, () => this.checkUnused(fqn, jobs));
    for (const table of history.all(name)) history.checkUnused(table, name);
    await Promise.all(jobs.map((job) => job.drop()));
    for (const job of jobs) this.purge(job);
    for (const table of own) await tables.drop(table);
    for (let table; (table = history.occupant((fqn) => catalogOf(fqn) === name));) await history.drop(table);
    tables.dropCatalog(name);
  }

  /** Rejects if a graph fails, or has failed and no call has said so yet. */
  async idle(): Promise<void> {
    for (const job of this.all()) await job.refuseOwnCall('wait until the runtime is idle');
    for (const { run } of this.running()) await run?.feeder.settle();
    await this.drain();
    const failed = this.all().filter(({ isFailureNew }) => isFailureNew);
    for (const job of failed) job.isFailureNew = false;
    if (failed.length > 0) throw failed[0].failure!;
  }

  /** Stops the sources, works off what they have appended, and stops every graph. */
  async close(): Promise<void> {
    this.tables.environment.closing.abort(new OrcaError('CLOSED', 'the runtime is closed'));
    await Promise.all(this.all().map(async ({ run }) => run?.feeder.stop()));
    for (let rounds = this.all().reduce((sum, { plan }) => sum + plan.nodes.length, 1); rounds > 0; rounds--) {
      await this.drain();
      const gathering = this.running().filter(({ run }) => run!.execution.isGathering);
      if (gathering.length === 0) break;
      await Promise.allSettled(gathering.map(async (job) => job.request({ kind: 'release' })));
    }
    await allOrFirstError(this.all().map((job) => job.close()));
  }

  /** Each round takes the rows through one more graph of a chain. Rows that keep coming cannot hold it up for ever. */
  private async drain(): Promise<void> {
    const { environment } = this.tables;
    for (let rounds = this.jobs.size + 1; rounds > 0; rounds--) {
      for (const table of this.tables.all()) await table.settle();
      const draining = this.running().map(({ run }) => run!.runner.drain());
      const { sequence } = environment;
      await Promise.allSettled(draining);
      if (draining.length === 0 || (sequence === environment.sequence && this.isCaughtUp())) return;
    }
  }

  private isCaughtUp(): boolean {
    return this.running().every(({ run }) => run!.execution.inputs.every(({ offset, table }) => offset >= table.end));
  }

  private running(): Job[] {
    return this.all().filter(({ status }) => status === 'running');
  }

  private live(): Job[] {
    return this.all().filter(({ status }) => status !== 'destroyed');
  }

  /** Checks the plan against everything else, and creates its tables. */
  prepare(plan: Plan): void {
    this.tables.environment.checkStarting();
    this.tables.checkCatalog(catalogOf(plan.fqn));
    for (const { name } of plan.nodes) if (name) this.checkEngineName(name, plan.fqn);
    for (const { fqn, definition } of plan.tables) this.tables.check(fqn, definition);
    for (const { fqn, definition } of plan.tables) this.tables.declare(fqn, definition);
  }

  checkUnused(table: string, except: readonly Job[]): void {
    const user = this.usersOf(table).find((job) => !except.includes(job));
    if (!user) return;
    throw new OrcaError('IN_USE', `${placeOf('table', table)} is used by ${user.plan.fqn}. Drop that graph first`);
  }
}
