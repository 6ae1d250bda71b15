/**
 * Runs one task for as long as it is assigned to this worker. Each run takes over the task's transactional id, and only
 * then reads its state, so whoever holds the id has everything that was committed, and nobody else can commit.
 *
 * The id is taken only just after the group has confirmed the assignment, so a worker that was fenced does not fence
 * back. A pause between those two requests can still fence the rightful owner once. That one then restores and goes on.
 */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import { withCluster, type KafkaCluster } from '../../brokers/kafka/cluster.js';
import { TransactionalProducer } from '../../brokers/kafka/producer.js';
import { LONGEST_BLOCK } from '../../brokers/kafka/stand-in.js';
import type { Plan } from '../../graph/plan.js';
import { keyOf, NAMES, taskName, type JobRecord, type TaskDefinition } from '../job/record.js';
import type { TaskReport } from '../job/reports.js';
import { LocalCopy } from '../state/chunks.js';
import { StateStore, type Saved } from '../state/store.js';
import { Alarm, CommitLoop } from './commit-loop.js';
import type { WorkerEvent, WorkerSettings } from './options.js';
import { SourceWork } from './source-work.js';
import { StageWork } from './stage-work.js';
import { sharedNeeds, trimInputs } from './trim.js';
import type { Work } from './work.js';

/** It may be long, since the next owner aborts what a dead one left open. It must outlast a step that blocks. */
const TRANSACTION_TIMEOUT = LONGEST_BLOCK + 60_000;
/** A task that is being released and commits nothing for this long is dropped. Its next owner repeats the rest. */
const RELEASE_PATIENCE = 20_000;
const RETRY_DELAY = { first: 500, longest: 60_000 };

/** What the tasks of one job share in a worker. */
export interface TaskHost {
  readonly plan: Plan;
  readonly job: JobRecord;
  readonly settings: WorkerSettings;
  readonly readers: ReadonlyMap<string, readonly number[]>;
  readonly maxBatchBytes: number;
  /** Resolves just after the group has confirmed the assignment. */
  confirm(signal: AbortSignal): Promise<void>;
  /** Throws if the job has been dropped. */
  checkJob(cluster: KafkaCluster): Promise<void>;
  emit(event: Omit<WorkerEvent, 'graph'>): void;
}

export function localDirOf(dir: string, graph: string, task: TaskDefinition): string {
  return join(dir, graph, taskName(task));
}

export class TaskRunner {
  /** Resolves, and never rejects, when the task has been let go. */
  readonly ended: Promise<void>;
  private status: TaskReport['status'] = 'restoring';
  private reason: string | undefined;
  private work: Work | undefined;
  private store: StateStore | undefined;
  private failures = 0;
  private readonly releasing = new AbortController();
  private readonly dropping = new AbortController();
  private patience: NodeJS.Timeout | undefined;
  private trimming = Promise.resolve();

  constructor(
    private readonly host: TaskHost,
    private readonly task: TaskDefinition,
  ) {
    this.ended = this.supervise();
  }

  get isReleasing(): boolean {
    return this.releasing.signal.aborted;
  }

  report(): Omit<TaskReport, 'job' | 'worker'> {
    const { status, reason, work } = this;
    const manifest = this.store?.manifest;
    const needs = manifest && sharedNeeds(this.host, manifest.needs);
    return { status, reason, figures: work?.figures(), snapshotTime: manifest?.time, needs };
  }

  release(): void {
    if (this.isReleasing) return;
    this.releasing.abort();
    if (this.status !== 'running') this.dropping.abort();
    else this.patience = setTimeout(() => this.dropping.abort(), RELEASE_PATIENCE);
  }

  private async supervise(): Promise<void> {
    const { signal } = this.dropping;
    while (!this.isReleasing) {
      const run = withCluster(this.host.settings, signal, (cluster) => this.run(cluster));
      // A user's function may never return.
      await unlessAborted(run, signal).catch((error: unknown) => this.recover(error));
    }
    clearTimeout(this.patience);
    const wasSaved = this.status === 'running' && !signal.aborted;
    this.emit('released', wasSaved ? 'committed, saved and let go' : 'let go');
    this.status = 'released';
  }

  private async recover(error: unknown): Promise<void> {
    if (this.dropping.signal.aborted) return;
    if (error instanceof OrcaError && error.code === 'FENCED') {
      this.status = 'restoring';
      this.emit(
        'fenced',
        'fenced: another worker has taken it over, or its transaction timed out. Its work is discarded',
      );
      return;
    }
    [this.status, this.reason] = ['failed', messageOf(error)];
    const delay = Math.min(RETRY_DELAY.first * 2 ** this.failures++, RETRY_DELAY.longest);
    this.emit('failed', `failed, and starts again in ${delay / 1000} s: ${this.reason}`);
    await sleep(delay, undefined, { signal: this.releasing.signal }).catch(ignore);
  }

  private async run(cluster: KafkaCluster): Promise<void> {
    const { host, task } = this;
    const { graph } = host.job.plan;
    const producer = new TransactionalProducer(cluster, {
      transactionalId: NAMES.transactions(graph, task),
      transactionTimeout: TRANSACTION_TIMEOUT,
      compression: 'none',
      maxBatchBytes: host.maxBatchBytes,
    });
    await producer.takeOver(() => host.confirm(this.releasing.signal));
    const startedAt = performance.now();
    const { dir } = host.settings;
    const local = dir === undefined ? undefined : new LocalCopy(localDirOf(dir, graph, task), this.warn);
    const store = (this.store = new StateStore(cluster, producer, graph, task.id, local));
    let loop: CommitLoop | undefined;
    try {
      await host.checkJob(cluster);
      const restored = this.start(cluster, store, await store.restore());
      if (!(await (loop = restored.loop).catchUp())) return;
      this.announce(restored.figures, performance.now() - startedAt);
      await loop.run();
      await this.trimming;
    } catch (error) {
      await loop?.committing;
      // A successor trims the input and the journal, so a task that has been replaced can fail in other ways first.
      throw (await producer.isFenced()) ? new OrcaError('FENCED', messageOf(error)) : error;
    }
  }

  private start(cluster: KafkaCluster, store: StateStore, saved: Saved): { loop: CommitLoop; figures: RestoreFigures } {
    const { host, task } = this;
    const { plan, job, settings, readers } = host;
    const alarm = new Alarm();
    const context = { plan, job, cluster, saved, wake: alarm.ring, warn: this.warn };
    const work = (this.work =
      task.kind === 'stage'
        ? new StageWork(context, task, (place) => readers.get(keyOf(place))![0] === task.id)
        : new SourceWork(context, task.origin));
    const committed = (hasSnapshot: boolean): void => this.committed(cluster, store, hasSnapshot);
    const signals = { release: this.releasing.signal, closed: cluster.signal };
    const parts = { work, store, alarm, settings, groupId: NAMES.group(plan.fqn), committed, ...signals };
    const { bytes = 0, fetchedBytes = 0 } = saved.snapshot ?? {};
    const entries = saved.entries.length;
    // The work has loaded it, and holds on to the context.
    saved.snapshot = undefined;
    return { loop: new CommitLoop(parts, entries > 0), figures: { bytes, fetchedBytes, entries } };
  }

  private announce(figures: RestoreFigures, elapsed: number): void {
    const { bytes, fetchedBytes, entries } = figures;
    const milliseconds = Math.round(elapsed);
    const from = `a snapshot of ${bytes} bytes, ${fetchedBytes} of them from Kafka, and ${entries} steps after it`;
    this.status = 'running';
    this.emit('restored', `restored in ${milliseconds} ms from ${from}`, { ...figures, milliseconds });
  }

  private committed(cluster: KafkaCluster, store: StateStore, hasSnapshot: boolean): void {
    this.patience?.refresh();
    if (!hasSnapshot) return;
    // A fault that comes again does so before the next snapshot, though not always before the next commit.
    [this.failures, this.reason] = [0, undefined];
    const { needs, chunks } = store.manifest!;
    this.emit('snapshot', `saved a snapshot of ${chunks.length} chunks`, { chunks: chunks.length });
    this.trimming = this.trimming
      .then(() => store.trimJournal())
      .then(() => trimInputs(cluster, this.host, this.task.id, needs))
      .catch((error: unknown) => void (cluster.signal.aborted || this.warn(error)));
  }

  private readonly warn = (error: unknown): void => this.emit('warning', messageOf(error));

  private emit(type: WorkerEvent['type'], message: string, figures?: WorkerEvent['figures']): void {
    this.host.emit({ type, task: taskName(this.task), message, ...(figures && { figures }) });
  }
}

type RestoreFigures = Record<'bytes' | 'fetchedBytes' | 'entries', number>;
