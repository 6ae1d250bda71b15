/** A worker's part in one job: it keeps its place in the group, and starts and releases tasks as it is told. */
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { messageOf, OrcaError } from '../../base/errors.js';
import { Deferred, ignore, unlessAborted } from '../../base/promises.js';
import { KafkaCluster, withCluster } from '../../brokers/kafka/cluster.js';
import { encodeAssignment, encodeSubscription } from '../../brokers/kafka/consumer-protocol.js';
import { noteOfAssignment, noteOfSubscription } from '../../brokers/kafka/consumer-protocol.js';
import { GroupMember, type GroupRole } from '../../brokers/kafka/group.js';
import type { MemberDescription } from '../../brokers/kafka/protocol.js';
import { catalogOf, placeOf } from '../../catalog/names.js';
import type { Plan } from '../../graph/plan.js';
import { maxBatchBytesOf, topicsReadBy } from '../job/connectors.js';
import { CLUSTER_FORMAT, inputsOf, keyOf, NAMES, readersOf, taskName, tasksOf } from '../job/record.js';
import type { JobRecord, TaskDefinition } from '../job/record.js';
import { Registry } from '../job/registry.js';
import { encodeReport, publishReports } from '../job/reports.js';
import { assign, type Claim, type Share } from './assignment.js';
import type { WorkerEvent, WorkerSettings } from './options.js';
import { localDirOf, TaskRunner, type TaskHost } from './task-runner.js';

const REPORT_INTERVAL = 500;
const PARTING_TIMEOUT = 5000;

export class JobRunner implements TaskHost, GroupRole {
  /** Resolves at the first assignment. */
  readonly joined = new Deferred();
  /** Rejects on a fault that no task can recover from. The worker must then stop. */
  readonly broken = new Deferred<never>();
  readonly readers: ReadonlyMap<string, readonly number[]>;
  readonly maxBatchBytes: number;
  private readonly tasks: readonly TaskDefinition[];
  private readonly connections = new AbortController();
  private readonly member: GroupMember;
  private readonly runners = new Map<number, TaskRunner>();
  private share: Share;
  private generation = -1;
  /** The tasks that the group takes this worker to hold. */
  private claimed: readonly number[] = [];
  private isStopping = false;
  private readonly unpublished = new Map<number, string>();
  private readonly published = new Map<number, string>();

  constructor(
    readonly plan: Plan,
    readonly job: JobRecord,
    readonly settings: WorkerSettings,
    name: string,
  ) {
    [this.tasks, this.readers] = [tasksOf(job.plan), readersOf(job.plan)];
    this.maxBatchBytes = maxBatchBytesOf(plan, job);
    this.share = { name, tasks: [], awaited: [] };
    const { signal } = this.connections;
    const { sessionTimeout } = settings;
    const group = {
      groupId: NAMES.group(plan.fqn),
      protocol: `orcastream-${CLUSTER_FORMAT}-${job.id}`,
      sessionTimeout,
    };
    this.member = new GroupMember(new KafkaCluster(settings, signal), group, this);
    void this.stayInGroup();
    // On connections of its own, since a JoinGroup holds up whatever is sent after it.
    void this.keepReporting(signal);
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    this.reconcile();
    await Promise.all([...this.runners.values()].map(({ ended }) => ended));
    // A member learns its id from the answer to its first JoinGroup, and cannot leave without it.
    const answered = Promise.race([this.joined.promise, this.broken.promise]);
    await unlessAborted(answered, AbortSignal.timeout(PARTING_TIMEOUT)).catch(ignore);
    this.connections.abort();
    await withCluster(this.settings, AbortSignal.timeout(PARTING_TIMEOUT), (cluster) => this.publish(cluster)).catch(
      ignore,
    );
    await this.member.leave();
  }

  subscription(): Buffer {
    const { dir } = this.settings;
    const { name, awaited } = this.share;
    const copied =
      dir === undefined ? [] : this.tasks.filter((task) => existsSync(localDirOf(dir, this.plan.fqn, task)));
    const held = (this.claimed = [...this.runners.keys()]);
    const claim: Claim = { name, generation: this.generation, held, awaited, copied: copied.map(({ id }) => id) };
    return encodeSubscription(topicsReadBy(this.plan, this.job), claim);
  }

  assign(members: readonly MemberDescription[]): Buffer[] {
    const claims = members.map(({ memberMetadata }) => noteOfSubscription<Claim>(memberMetadata)!);
    return assign(
      this.tasks.map(({ stage }) => stage),
      claims,
    ).map((share) => {
      const partitions = share.tasks.flatMap((id) =>
        inputsOf(this.job.plan, this.tasks[id]).filter((input) => this.readers.get(keyOf(input))![0] === id),
      );
      return encodeAssignment(partitions, share);
    });
  }

  assigned(assignment: Buffer, generation: number): void {
    const before = this.share.tasks;
    [this.share, this.generation] = [noteOfAssignment<Share>(assignment)!, generation];
    const { tasks, awaited } = this.share;
    const names = tasks.map((id) => taskName(this.tasks[id])).join(' ') || 'none';
    if (String(tasks) !== String(before) || tasks.length + awaited.length === 0) {
      this.emit({
        type: 'assigned',
        message: `assigned tasks: ${names}`,
        figures: { tasks: tasks.length, generation },
      });
    }
    // Another worker may have reported on these tasks meanwhile.
    this.published.clear();
    this.reconcile();
    this.joined.resolve();
  }

  evicted(): void {
    this.emit({ type: 'evicted', message: 'the group has gone on without this worker, which joins again' });
  }

  warn(error: unknown): void {
    this.emit({ type: 'warning', message: messageOf(error) });
  }

  confirm(signal: AbortSignal): Promise<void> {
    return this.member.confirm(signal);
  }

  async checkJob(cluster: KafkaCluster): Promise<void> {
    const { fqn } = this.plan;
    const now = (await Registry.read(cluster, catalogOf(fqn))).findJob(fqn);
    if (now?.id === this.job.id && !now.isDropped) return;
    const error = new OrcaError('INVALID_STATE', `${placeOf('graph', fqn)} has been dropped since this worker started`);
    this.broken.reject(error);
    throw error;
  }

  emit(event: Omit<WorkerEvent, 'graph'>): void {
    try {
      this.settings.onEvent?.({ graph: this.plan.fqn, ...event });
    } catch (cause) {
      this.broken.reject(new OrcaError('USER_FUNCTION_FAILED', `onEvent threw: ${messageOf(cause)}`, { cause }));
    }
  }

  private reconcile(): void {
    const wanted = new Set(this.isStopping ? [] : this.share.tasks);
    for (const [id, runner] of this.runners) if (!wanted.has(id)) runner.release();
    for (const id of wanted) if (!this.runners.has(id)) this.start(id);
    const isSettled = [...this.runners.values()].every(({ isReleasing }) => !isReleasing);
    if (isSettled && !this.isStopping && this.claimed.some((id) => !wanted.has(id))) this.member.rejoin();
  }

  private start(id: number): void {
    const runner = new TaskRunner(this, this.tasks[id]);
    this.runners.set(id, runner);
    void runner.ended.then(() => {
      if (this.isStopping) this.note(id, runner);
      this.runners.delete(id);
      this.reconcile();
    });
  }

  /** An outage of any length is waited out, once the worker has been in the group. */
  private async stayInGroup(): Promise<void> {
    for (;;) {
      const error = await this.member.run().catch((reason: unknown) => reason);
      if (this.connections.signal.aborted) return;
      if (this.generation < 0 || (error as OrcaError).code !== 'IO_FAILED') return this.broken.reject(error);
      this.warn(error);
      await setTimeout(REPORT_INTERVAL);
    }
  }

  private async keepReporting(signal: AbortSignal): Promise<void> {
    const cluster = new KafkaCluster(this.settings, signal);
    while (await setTimeout(REPORT_INTERVAL, true, { signal }).catch(ignore)) {
      for (const [id, runner] of this.runners) if (!runner.isReleasing) this.note(id, runner);
      await this.publish(cluster).catch((error: unknown) => signal.aborted || this.warn(error));
    }
  }

  private note(id: number, runner: TaskRunner): void {
    const text = encodeReport({ job: this.job.id, worker: this.share.name, ...runner.report() });
    if (text !== this.published.get(id)) this.unpublished.set(id, text);
  }

  private async publish(cluster: KafkaCluster): Promise<void> {
    const texts = new Map(this.unpublished);
    this.unpublished.clear();
    if (texts.size > 0) await publishReports(cluster, this.plan.fqn, texts);
    for (const [id, text] of texts) this.published.set(id, text);
  }
}
