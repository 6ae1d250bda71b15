/** One query, from its text to its last rows. However it ends, it gives back its process and its snapshots at once. */
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { OrcaError } from '../base/errors.js';
import { Deferred, ignore } from '../base/promises.js';
import { Table } from '../catalog/table.js';
import type { Tables } from '../catalog/tables.js';
import { Batch } from '../data/batch.js';
import type { HistoryTables } from '../partitioned/tables.js';
import type { Request, Steps, TableName } from './messages.js';
import { findTable } from './names.js';
import { cancelled, type SqlOptions } from './options.js';
import type { Param } from './params.js';
import type { ProcessPool } from './pool.js';
import type { QueryProcess } from './process.js';
import { HistorySource, listing, StreamSource } from './sources.js';

const BATCH_ROWS = 65_536;

export interface Order extends SqlOptions {
  readonly catalog: string;
  readonly text: string;
  readonly params: readonly Param[];
  /** Given for a query from outside, which then reaches nothing but its tables. */
  readonly resultBytes?: number;
  /** No more rows than these are wanted. */
  readonly mostRows?: number;
}

export interface Surroundings {
  readonly tables: Tables;
  readonly history: HistoryTables;
  readonly pool: ProcessPool;
}

export class Query {
  private readonly spillDirectory = join(tmpdir(), `orcastream-sql-${randomUUID()}`);
  private readonly stopped = new Deferred<never>();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly snapshots: HistorySource['snapshot'][] = [];
  private process: QueryProcess | undefined;
  private stoppedBy: OrcaError | undefined;
  private released: Promise<void> | undefined;

  constructor(
    private readonly around: Surroundings,
    private readonly order: Order,
  ) {
    const { signal, timeoutMs } = order;
    if (signal?.aborted) throw cancelled(signal);
    signal?.addEventListener('abort', this.cancel);
    if (timeoutMs === undefined) return;
    const message = `the query took more than ${timeoutMs} ms`;
    this.timer = setTimeout(() => void this.stop(new OrcaError('TIMED_OUT', message)), timeoutMs).unref();
  }

  /** Starts once it is its turn. Gives at least one batch. */
  async *batches(turn: Promise<void> | undefined): AsyncGenerator<Batch, void> {
    try {
      await Promise.race([turn, this.stopped.promise]);
      const names = await this.call('parse', this.request());
      if (names === 'all') {
        yield listing(this.allTables(this.order.catalog));
        return;
      }
      await this.start(names);
      for (let left = this.order.mostRows ?? Infinity, isLast = false; left > 0 && !isLast;) {
        const part = await this.call('next', Math.min(left, BATCH_ROWS));
        const batch = new Batch(part.fields, part.columns);
        [left, isLast] = [left - batch.length, part.isLast];
        yield batch;
      }
    } catch (error) {
      // The files of a table that has been dropped are missing, which is not the cause.
      if (!this.stoppedBy) for (const snapshot of this.snapshots) snapshot.checkOpen();
      throw this.stoppedBy ?? error;
    } finally {
      await this.release();
    }
  }

  stop(reason: OrcaError): Promise<void> {
    this.stopped.reject((this.stoppedBy ??= reason));
    return this.release();
  }

  private readonly cancel = (): void => void this.stop(cancelled(this.order.signal!));

  private readonly checkRunning = (): void => {
    if (this.stoppedBy) throw this.stoppedBy;
  };

  private request(): Request {
    const { text, params, resultBytes, threads = this.around.tables.environment.maxThreads } = this.order;
    const { memoryBytes = Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 4) } = this.order;
    const { spillDirectory } = this;
    const reach = resultBytes === undefined ? { directory: process.cwd(), spillDirectory } : { resultBytes };
    return { text, params, threads, memoryBytes, reach };
  }

  private async start(names: readonly TableName[]): Promise<void> {
    this.checkRunning();
    const all = this.allTables();
    const named = names.map((name) => findTable(all, this.order.catalog, name));
    const tables = [...new Set(named)];
    // All in one turn of the event loop, and so of one instant.
    const sources = tables.map((table) =>
      table instanceof Table ? new StreamSource(table) : new HistorySource(table),
    );
    for (const source of sources) if (source instanceof HistorySource) this.snapshots.push(source.snapshot);
    const meanings = named.map((table) => tables.indexOf(table));
    const needs = await this.call('plan', { tables: sources.map(({ shape }) => shape), meanings });
    for (const [table, source] of sources.entries()) {
      if (!(source instanceof StreamSource)) continue;
      for await (const columns of source.portions(needs[table], this.checkRunning))
        await this.call('load', { table, columns });
    }
    const files = sources.map((source, i) =>
      source instanceof HistorySource ? source.filesOf(needs[i].partitions ?? []) : [],
    );
    await this.call('run', files);
  }

  private allTables(catalog?: string): (Table | ReturnType<HistoryTables['get']>)[] {
    const { tables, history } = this.around;
    return [...tables.all(catalog).filter(({ closedBy }) => !closedBy), ...history.all(catalog)];
  }

  private call<Step extends keyof Steps>(
    step: Step,
    input: Parameters<Steps[Step]>[0],
  ): Promise<ReturnType<Steps[Step]>> {
    this.checkRunning();
    return (this.process ??= this.around.pool.take()).call(step, input);
  }

  private release(): Promise<void> {
    return (this.released ??= this.giveBack());
  }

  private async giveBack(): Promise<void> {
    const { process, order } = this;
    clearTimeout(this.timer);
    order.signal?.removeEventListener('abort', this.cancel);
    if (process) await this.around.pool.giveBack(process);
    for (const snapshot of this.snapshots) snapshot.release();
    // DuckDB removes the folder only when it ends in good order.
    if (process) await rm(this.spillDirectory, { recursive: true, force: true }).catch(ignore);
  }
}
