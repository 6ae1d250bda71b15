import { OrcaError, within } from '../base/errors.js';
import { promised } from '../base/promises.js';
import { catalogOf, placeOf, qualify } from '../catalog/names.js';
import { appendTo, handleOf, readChangelog, type ReadOptions, type StreamTable } from '../catalog/stream-table.js';
import { defineTable } from '../catalog/table-definition.js';
import type { KeyedTableOptions, LatestKeyedTableOptions } from '../catalog/table-definition.js';
import type { TableKind, TableOptions } from '../catalog/table-definition.js';
import type { Table } from '../catalog/table.js';
import type { Batch, BatchInput } from '../data/batch.js';
import type { SchemaOf } from '../data/row-types.js';
import { parseSchema, type Schema, type SchemaInput } from '../data/schema.js';
import { StreamGraph, type DropOptions } from '../graph/builder/stream-graph.js';
import { parseCheckpointConfig, type CheckpointConfig } from '../graph/checkpoint-config.js';
import type { Job } from '../graph/job.js';
import type { CheckpointJob } from '../graph/recovery/graph-files.js';
import type { SqlOptions } from '../sql/options.js';
import type { SqlParams } from '../sql/params.js';
import { orderOf } from '../sql/queries.js';
import { backUpCatalog, type BackupOptions, type BackupReport } from './backup.js';
import { logged, persistenceMeta, type PersistenceMeta } from './persistence.js';
import { EngineFunctions } from './engine-functions.js';
import { enginesMeta, graphInfo, graphMeta, lineageOf, subscriptionMeta, tableMeta } from './meta.js';
import type { EngineMeta, GraphInfo, GraphMeta, Lineage, SubscriptionMeta, TableMeta } from './meta.js';

/**
 * A namespace of graphs, tables and engines, with Orca's management functions. Each takes a short name, or a full one
 * such as `other.orca_table.trades`. A function that changes something returns a promise; one that reports does not.
 */
export class Catalog extends EngineFunctions {
  /** An empty graph, to be described and submitted. */
  createStreamGraph(name: string): StreamGraph {
    const fqn = qualify(this.name, 'graph', name);
    this.jobs.tables.checkCatalog(catalogOf(fqn));
    return new StreamGraph(this.jobs, fqn);
  }

  /** A submitted graph. */
  getStreamGraph(name: string): StreamGraph {
    const job = this.#job(name);
    return new StreamGraph(this.jobs, job.plan.fqn, job);
  }

  /** Pauses a graph. Its state is kept, and its tables still accept rows. */
  async stopStreamGraph(name: string): Promise<void> {
    await this.#job(name).stop();
  }

  /** Resumes a stopped graph at the first row that it has not handled. */
  async startStreamGraph(name: string): Promise<void> {
    await this.#job(name).start();
  }

  /** Runs a failed graph on from the batch that failed, or a dropped one afresh. */
  async resubmitStreamGraph(name: string): Promise<void> {
    await this.jobs.resubmit(this.#job(name));
  }

  /** Ends a graph and deletes its state. Its record stays listed until it is purged. */
  async dropStreamGraph(name: string, options?: DropOptions): Promise<void> {
    await this.getStreamGraph(name).dropGraph(options);
  }

  /** Forgets a dropped graph. */
  purgeStreamGraphRecords(name: string): Promise<void> {
    return promised(() => this.jobs.purge(this.#job(name)));
  }

  /** The status and settings of one graph, or of all in the catalog. */
  getStreamGraphMeta(): GraphMeta[];
  getStreamGraphMeta(name: string): GraphMeta;
  getStreamGraphMeta(name?: string): GraphMeta | GraphMeta[] {
    return this.#describe(name, (job) => graphMeta(this.jobs, job));
  }

  /** The topology of one graph, or of all in the catalog. */
  getStreamGraphInfo(): GraphInfo[];
  getStreamGraphInfo(name: string): GraphInfo;
  getStreamGraphInfo(name?: string): GraphInfo | GraphInfo[] {
    return this.#describe(name, (job) => graphInfo(this.jobs, job));
  }

  /** A graph's engines, each with its keys, state bytes, rows in and out, and late rows. */
  getOrcaStreamEngineMeta(graph: string): EngineMeta[] {
    return enginesMeta(this.#job(graph));
  }

  /** The tables that a graph reads, and how far it is in each. */
  getOrcaStreamTaskSubscriptionMeta(graph: string): SubscriptionMeta[] {
    return subscriptionMeta(this.#job(graph));
  }

  /** A graph's checkpoint settings. */
  getOrcaCheckpointConfig(graph: string): CheckpointConfig {
    return { ...this.#job(graph).submission.config };
  }

  /** Changes the named checkpoint settings, until the graph is next submitted. */
  setOrcaCheckpointConfig(graph: string, config: Partial<CheckpointConfig>): Promise<void> {
    return promised(() => {
      const job = this.#job(graph);
      job.configure(within(job.place, () => parseCheckpointConfig(config)));
    });
  }

  /** The recent checkpoints of one graph, or of all in the catalog, oldest first. */
  getOrcaCheckpointJobInfo(graph?: string): CheckpointJob[] {
    const lists = this.#describe(graph, ({ submission }) => submission.files?.jobs ?? []);
    return lists.flat().map((job) => ({ ...job }));
  }

  /** Copies the catalog, or some of its tables, as it is at this call. It goes on running meanwhile. */
  async backup(directory: string, options?: BackupOptions): Promise<BackupReport> {
    return backUpCatalog(this.jobs, this.name, directory, options);
  }

  /** Sets how a table is kept. With a `dir` every table has a log from the start; without one, this is an error. */
  enableTablePersistence(name: string, options?: TableOptions): Promise<void> {
    return promised(() => {
      const { fqn, place, definition } = logged(this.#table(name));
      const declared = within(place, () => defineTable('plain', definition.fields, options));
      this.jobs.tables.declare(fqn, { ...definition, options: declared.options });
    });
  }

  /** How a table is kept, and how much of it is where. */
  getPersistenceMeta(name: string): PersistenceMeta {
    return persistenceMeta(logged(this.#table(name)));
  }

  /** A handle on a table. A type argument is trusted, not checked. */
  table<S extends Schema = Schema>(name: string): StreamTable<S> {
    return handleOf(this.#table(name)) as unknown as StreamTable<S>;
  }

  /**
   * Runs one query, in DuckDB's SQL, on the stream tables (`orca_table.trades`) and history tables
   * (`orca_history.bars`) as they are at one instant. A type argument is trusted, not checked.
   */
  async sql<S extends Schema = Schema>(text: string, params?: SqlParams, options?: SqlOptions): Promise<Batch<S>> {
    return (await this.jobs.queries.whole(orderOf(this.name, text, params, options))) as unknown as Batch<S>;
  }

  /** Like `sql`, but gives the result in batches as they are asked for. An empty result is one batch with no rows. */
  sqlStream<S extends Schema = Schema>(
    text: string,
    params?: SqlParams,
    options?: SqlOptions,
  ): AsyncIterable<Batch<S>> {
    return this.jobs.queries.stream(orderOf(this.name, text, params, options)) as AsyncIterable<never>;
  }

  /** Creates a table without a graph. One of that name and schema is reused. */
  createOrcaStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options?: TableOptions<NoInfer<SchemaOf<Input>>>,
  ): Promise<StreamTable<SchemaOf<Input>>> {
    return this.#create('plain', name, schema, options);
  }

  /** Creates a table that accepts only the first row of each key. */
  createOrcaKeyedStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: KeyedTableOptions<NoInfer<SchemaOf<Input>>>,
  ): Promise<StreamTable<SchemaOf<Input>>> {
    return this.#create('keyed', name, schema, options);
  }

  /** Creates a table that accepts a row only if it is later than its key's newest. */
  createOrcaLatestKeyedStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: LatestKeyedTableOptions<NoInfer<SchemaOf<Input>>>,
  ): Promise<StreamTable<SchemaOf<Input>>> {
    return this.#create('latestKeyed', name, schema, options);
  }

  /** Deletes a table that no graph uses. Its subscriptions end. */
  async dropOrcaStreamTable(name: string): Promise<void> {
    await this.jobs.dropTable(this.#table(name).fqn);
  }

  /** Appends all of the rows or none. Resolves once they are stored and no graph that reads them is far behind. */
  async appendOrcaStreamTable(name: string, data: BatchInput): Promise<void> {
    const wait = appendTo(this.#table(name), data);
    if (wait) await wait;
  }

  /** Returns `func(table, ...args)`. */
  useOrcaStreamTable<Args extends unknown[], Result>(
    name: string,
    func: (table: StreamTable, ...args: Args) => Result,
    ...args: Args
  ): Result {
    return func(this.table(name), ...args);
  }

  /** Every row of a changelog table, after a column `changelog_type`: `N` for a new key, `U` for an update. */
  async getStreamTableChangelog(name: string, options?: ReadOptions): Promise<Batch> {
    const table = this.#table(name);
    if (table.definition.kind === 'changelog') return readChangelog(table, options);
    throw new OrcaError('INVALID_OPTION', `${table.place} is a ${table.definition.kind} table, not a changelog`);
  }

  /** The description of one table, or of all in the catalog. */
  getOrcaStreamTableMeta(): TableMeta[];
  getOrcaStreamTableMeta(name: string): TableMeta;
  getOrcaStreamTableMeta(name?: string): TableMeta | TableMeta[] {
    const { jobs } = this;
    if (name !== undefined) return tableMeta(jobs, this.#table(name));
    jobs.tables.checkCatalog(this.name);
    return jobs.tables.all(this.name).map((table) => tableMeta(jobs, table));
  }

  /** What lies upstream of a table in each graph that holds it, or held it before it was dropped. */
  getOrcaDataLineage(table: string): Lineage[] {
    const lineage = lineageOf(this.jobs, qualify(this.name, 'table', table));
    if (lineage.length === 0) this.#table(table);
    return lineage;
  }

  #job(name: string): Job {
    return this.jobs.get(qualify(this.name, 'graph', name));
  }

  #table(name: string): Table {
    return this.jobs.tables.get(qualify(this.name, 'table', name));
  }

  #describe<Description>(name: string | undefined, describe: (job: Job) => Description): Description | Description[] {
    this.jobs.tables.checkCatalog(this.name);
    return name === undefined ? this.jobs.all(this.name).map(describe) : describe(this.#job(name));
  }

  #create<Handle>(kind: TableKind, name: string, schema: unknown, options: unknown): Promise<Handle> {
    return promised(() => {
      const fqn = qualify(this.name, 'table', name);
      const definition = within(placeOf('table', fqn), () => defineTable(kind, parseSchema(schema), options));
      return handleOf(this.jobs.tables.declare(fqn, definition)) as Handle;
    });
  }
}
