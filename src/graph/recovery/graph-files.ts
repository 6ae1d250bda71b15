/** A graph's directory: its record, its checkpoints, and for each checkpoint the journal of the steps after it. */
import { join } from 'node:path';
import { OrcaError } from '../../base/errors.js';
import type { LoggedTable } from '../../catalog/logged-table.js';
import type { Tables } from '../../catalog/tables.js';
import type { Disk } from '../../storage/disk.js';
import { directoryOf } from '../../storage/layout.js';
import { readStateHeader } from '../../storage/state-file.js';
import type { CheckpointConfig } from '../checkpoint-config.js';
import type { Topology } from '../topology.js';
import { StepJournal } from './journal.js';
import type { CheckpointHeader } from './snapshot.js';

/** What is known of a graph that the program has not submitted again. */
export interface GraphRecord {
  readonly id: string;
  readonly createTime: number;
  readonly isDestroyed: boolean;
  readonly config: CheckpointConfig;
  readonly topology: Topology;
}

/** One checkpoint, under way or past. */
export interface CheckpointJob {
  readonly checkpointId: number;
  /** The id of the graph. */
  readonly jobId: string;
  readonly createdTimeStamp: Date;
  finishedTimeStamp: Date | undefined;
  /** `ERROR` is a fault of the disk or a sink, `FAILED` a timeout, and `PURGED` a success that has been deleted. */
  status: 'RUNNING' | 'SUCCESS' | 'ERROR' | 'FAILED' | 'CANCELED' | 'PURGED';
  /** Why it did not succeed. */
  extra: string | undefined;
  /** How long it held the graph up. Undefined for one from before the runtime was opened. */
  pauseMs: number | undefined;
}

type Kind = 'checkpoint' | 'journal';

const LISTED_JOBS = 100;

export class GraphFiles {
  readonly disk: Disk;
  readonly directory: string;
  readonly journal: StepJournal;
  /** Oldest first. */
  jobs: CheckpointJob[] = [];
  /** The checkpoints that recovery could use, oldest first. */
  retained: CheckpointHeader[] = [];
  private lastId = 0;

  constructor(
    private readonly tables: Tables,
    private readonly fqn: string,
  ) {
    this.disk = tables.store!.disk;
    this.directory = directoryOf(tables.store!.root, 'graph', fqn);
    this.journal = new StepJournal(this.disk);
  }

  /** Learns what the directory holds, when the runtime opens. Undefined if it holds no graph. */
  open(): GraphRecord | undefined {
    this.disk.tidy(this.directory);
    const record = this.disk.readJson<GraphRecord>(join(this.directory, 'graph.json'));
    if (!record || record.isDestroyed) return record;
    this.lastId = Math.max(0, ...this.ids('checkpoint'), ...this.ids('journal'));
    this.retained = this.ids('checkpoint').flatMap((id) => this.headerOf(id) ?? []);
    for (const { id, time } of this.retained) {
      this.addJob(id, record.id, time, { status: 'SUCCESS', finishedTimeStamp: new Date(time) });
    }
    this.pin();
    return record;
  }

  writeRecord(record: GraphRecord): void {
    this.disk.makeDirectory(this.directory);
    this.disk.writeJson(join(this.directory, 'graph.json'), record);
  }

  path(kind: Kind, id: number): string {
    return join(this.directory, `${String(id).padStart(10, '0')}.${kind}`);
  }

  /** Rising. */
  ids(kind: Kind): number[] {
    return this.disk
      .list(this.directory)
      .filter((name) => /^\d{10}\./.test(name) && name.endsWith(`.${kind}`))
      .map((name) => Number.parseInt(name, 10));
  }

  startJob(jobId: string, time: number): CheckpointJob {
    return this.addJob(++this.lastId, jobId, time, {});
  }

  /** Deletes every checkpoint but these, and the journals that only older ones needed. */
  retain(headers: CheckpointHeader[]): void {
    const isKept = (id: number): boolean => headers.some((header) => header.id === id);
    const newest = headers.at(-1)?.id ?? Infinity;
    for (const id of this.ids('checkpoint'))
      if (!isKept(id) && id < newest) this.disk.remove(this.path('checkpoint', id));
    for (const id of this.ids('journal'))
      if (id < (headers[0]?.id ?? Infinity)) this.disk.remove(this.path('journal', id));
    for (const job of this.jobs) if (job.status === 'SUCCESS' && !isKept(job.checkpointId)) job.status = 'PURGED';
    this.retained = headers;
    this.pin();
  }

  /** Deletes the graph's state, and leaves its record. */
  wipe(): void {
    this.journal.discard();
    this.retain([]);
    this.jobs = [];
  }

  remove(): void {
    this.disk.removeDirectory(this.directory);
  }

  private addJob(checkpointId: number, jobId: string, time: number, facts: Partial<CheckpointJob>): CheckpointJob {
    const unknown = { finishedTimeStamp: undefined, extra: undefined, pauseMs: undefined };
    const job = {
      checkpointId,
      jobId,
      createdTimeStamp: new Date(time),
      status: 'RUNNING',
      ...unknown,
      ...facts,
    } as const;
    const isListed = ({ status }: CheckpointJob, index: number): boolean =>
      status === 'SUCCESS' || status === 'RUNNING' || index > this.jobs.length - LISTED_JOBS;
    this.jobs = [...this.jobs.filter(isListed), job];
    return job;
  }

  /** A damaged checkpoint is reported when the graph is submitted. */
  private headerOf(id: number): CheckpointHeader | undefined {
    try {
      return readStateHeader(this.path('checkpoint', id));
    } catch (error) {
      if (error instanceof OrcaError && error.code === 'INVALID_FILE') return undefined;
      throw error;
    }
  }

  /** Keeps retention from deleting rows that the oldest checkpoint would read. */
  private pin(): void {
    const inputs = this.retained.flatMap((header) => header.inputs);
    for (const table of this.tables.all() as LoggedTable[]) {
      const offsets = inputs.filter((input) => input.table === table.fqn).map(({ offset }) => offset);
      table.upkeep.pin(this.fqn, offsets.length > 0 ? Math.min(...offsets) : undefined);
    }
  }
}
