import { OrcaError } from '../../base/errors.js';
import { catalogOf, shortName } from '../../catalog/names.js';
import type { Job } from '../../graph/job.js';
import type { CheckpointJob } from '../../graph/recovery/graph-files.js';
import type { Checkpoint, GraphDescription, GraphStats } from '../../protocol/index.js';
import type { Catalog } from '../../runtime/catalog.js';
import { graphMeta } from '../../runtime/meta.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { BackendGraph, Parsed } from '../backend.js';
import { figuresOf } from './figures.js';

const CHANGES = {
  start: 'startStreamGraph',
  stop: 'stopStreamGraph',
  resubmit: 'resubmitStreamGraph',
  purge: 'purgeStreamGraphRecords',
} as const;

export class RuntimeGraph implements BackendGraph {
  private readonly catalog: Catalog;
  private readonly fqn: string;

  constructor(
    private readonly runtime: Runtime,
    private readonly job: Job,
  ) {
    this.fqn = job.plan.fqn;
    this.catalog = runtime.catalog(catalogOf(this.fqn));
  }

  describe(): GraphDescription {
    const { reason, createTime, tasks, sources, ...meta } = graphMeta(this.runtime.jobs, this.job);
    const saved = this.lastSaved?.finishedTimeStamp;
    return {
      ...meta,
      name: shortName(this.fqn),
      reason: reason ?? null,
      failures: this.job.failureCount,
      createTime: createTime.toISOString(),
      checkpointAgeMs: saved ? Math.max(0, Math.round(this.now - saved.getTime())) : null,
      tasks: tasks.map((task) => ({ ...task, stage: 0, partition: 0, owner: null })),
      sources: sources.map((source) => ({ ...source, position: source.position ?? null })),
    };
  }

  stats(): GraphStats {
    return { time: Date.now(), graph: this.describe(), ...figuresOf(this.runtime.jobs, this.job) };
  }

  change(verb: keyof typeof CHANGES): Promise<void> {
    return this.catalog[CHANGES[verb]](this.fqn);
  }

  drop(options: { includeTables: boolean }): Promise<void> {
    return this.catalog.dropStreamGraph(this.fqn, options);
  }

  checkpoints(): Checkpoint[] {
    return this.catalog.getOrcaCheckpointJobInfo(this.fqn).map(describeCheckpoint);
  }

  async takeCheckpoint(): Promise<Checkpoint> {
    const { job } = this;
    if (!job.submission.files) throw new OrcaError('INVALID_STATE', 'a runtime without a dir takes no checkpoints');
    job.expect('checkpointed', ['running']);
    const taken = await job.run!.keeper!.takeNow();
    if (taken?.status === 'SUCCESS' || taken?.status === 'PURGED') return describeCheckpoint(taken);
    const isCut = !taken || taken.status === 'CANCELED';
    const message = `${job.place} was not checkpointed: ${taken?.extra ?? 'the graph has stopped'}`;
    throw new OrcaError(isCut ? 'INVALID_STATE' : 'IO_FAILED', message);
  }

  configureCheckpoints(change: Parsed<'configureCheckpoints'>): Promise<void> {
    return this.catalog.setOrcaCheckpointConfig(this.fqn, change);
  }

  private get now(): number {
    return this.runtime.jobs.tables.environment.clock.now();
  }

  private get lastSaved(): CheckpointJob | undefined {
    return this.job.submission.files?.jobs.findLast(({ status }) => status === 'SUCCESS');
  }
}

function describeCheckpoint(job: CheckpointJob): Checkpoint {
  return {
    ...job,
    createdTimeStamp: job.createdTimeStamp.toISOString(),
    finishedTimeStamp: job.finishedTimeStamp?.toISOString() ?? null,
    extra: job.extra ?? null,
    pauseMs: job.pauseMs ?? null,
  };
}
