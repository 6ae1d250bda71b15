import { catalogOf, qualify } from '../catalog/names.js';
import type { KeyedTableOptions, LatestKeyedTableOptions, TableOptions } from '../catalog/table-definition.js';
import type { Batch, BatchInput } from '../data/batch.js';
import type { SchemaOf } from '../data/row-types.js';
import { parseSchema, type Schema, type SchemaInput } from '../data/schema.js';
import type { CheckpointConfig } from '../graph/checkpoint-config.js';
import type { CheckpointJob } from '../graph/recovery/graph-files.js';
import type { PartitionedTableOptions } from '../partitioned/definition.js';
import type { PartitionedTableMeta } from '../partitioned/meta.js';
import type { BodyOf, GraphStats } from '../protocol/index.js';
import type { BackupOptions, BackupReport } from '../runtime/backup.js';
import type { EngineMeta } from '../runtime/meta.js';
import type { QueryOptions } from '../sql/options.js';
import type { SqlParams } from '../sql/params.js';
import { RemoteBackfill, runBackfill, startBackfill } from './backfill.js';
import type { BackfillStatus, BackfillWaitOptions, RemoteBackfillOptions } from './backfill.js';
import { RemoteEngineFunctions } from './engine-functions.js';
import { checkedFilter, RemotePartitionedTable } from './history-table.js';
import { checkpointJob, enginesMeta, graphInfo, graphMeta, tableMeta } from './meta.js';
import type { RemoteGraphInfo, RemoteGraphMeta, RemoteTableMeta } from './meta.js';
import { remoteSql } from './sql.js';
import { RemoteTable, type RemoteAppendOptions } from './table.js';

type Of<Input extends SchemaInput> = NoInfer<SchemaOf<Input>>;
type Created<Input extends SchemaInput> = Promise<RemoteTable<SchemaOf<Input>>>;

/** A server's catalog. Its functions are those of the embedded `Catalog`, and all but those that give a handle by name return a promise. */
export class RemoteCatalog extends RemoteEngineFunctions {
  /** A handle on a table. No request is made yet, and a type argument is trusted, not checked. */
  table<S extends Schema = Schema>(name: string): RemoteTable<S> {
    return new RemoteTable(this.session, qualify(this.name, 'table', name));
  }

  /** The same as `table(name).append(data)`. */
  async appendOrcaStreamTable(name: string, data: BatchInput, options?: RemoteAppendOptions): Promise<void> {
    await this.table(name).append(data, options);
  }

  /** Runs one query on the server, within its limits. A type argument is trusted, not checked. */
  async sql<S extends Schema = Schema>(text: string, params?: SqlParams, options?: QueryOptions): Promise<Batch<S>> {
    return (await remoteSql(this.session, this.name, text, params, options)) as unknown as Batch<S>;
  }

  /** Runs a submitted graph over a range of history, and waits for that. The signal cancels the job. */
  backfill(graph: string, options: RemoteBackfillOptions & BackfillWaitOptions): Promise<BackfillStatus> {
    return runBackfill((rest) => this.startBackfill(graph, rest), options);
  }

  /** Starts a backfill as a job of the server, which goes on without this client. */
  startBackfill(graph: string, options: RemoteBackfillOptions): Promise<RemoteBackfill> {
    return startBackfill(this.session, this.name, graph, options);
  }

  /** A handle on a backfill. No request is made yet. */
  getBackfill(id: string): RemoteBackfill {
    return new RemoteBackfill(this.session, this.name, id);
  }

  /** The backfills that the server remembers, oldest first. */
  async getBackfills(): Promise<BackfillStatus[]> {
    return (await this.session.call('listBackfills', { catalog: this.name })).backfills;
  }

  /** Creates a table without a graph. One of that name and schema is reused. */
  createOrcaStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options?: TableOptions<Of<Input>>,
  ): Created<Input> {
    return this.#create('plain', name, schema, options);
  }

  /** Creates a table that accepts only the first row of each key. */
  createOrcaKeyedStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: KeyedTableOptions<Of<Input>>,
  ): Created<Input> {
    return this.#create('keyed', name, schema, options);
  }

  /** Creates a table that accepts a row only if it is later than its key's newest. */
  createOrcaLatestKeyedStreamTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: LatestKeyedTableOptions<Of<Input>>,
  ): Created<Input> {
    return this.#create('latestKeyed', name, schema, options);
  }

  /** Deletes a table that no graph uses. Its subscriptions end. */
  async dropOrcaStreamTable(name: string): Promise<void> {
    await this.session.call('dropTable', this.locate('table', name));
    this.session.fields.delete(qualify(this.name, 'table', name));
  }

  /** The description of one table, or of all in the catalog. */
  getOrcaStreamTableMeta(): Promise<RemoteTableMeta[]>;
  getOrcaStreamTableMeta(name: string): Promise<RemoteTableMeta>;
  async getOrcaStreamTableMeta(name?: string): Promise<RemoteTableMeta | RemoteTableMeta[]> {
    if (name !== undefined) return tableMeta(await this.session.call('getTable', this.locate('table', name)));
    return (await this.session.call('listTables', { catalog: this.name })).tables.map(tableMeta);
  }

  /** Creates a history table. One of that name and definition is reused. */
  async createPartitionedTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: PartitionedTableOptions<Of<Input>>,
  ): Promise<RemotePartitionedTable<SchemaOf<Input>>> {
    const fqn = qualify(this.name, 'history', name);
    const { partitionBy, sortColumns } = options ?? {};
    const lists = {
      partitionBy: partitionBy && [partitionBy].flat(),
      sortColumns: sortColumns && [sortColumns].flat(),
    };
    const body = { ...options, ...lists, name: fqn, columns: parseSchema(schema) } as BodyOf<'createHistory'>;
    await this.session.call('createHistory', { catalog: this.name }, { body });
    return this.loadTable(fqn);
  }

  /** A handle on a history table. No request is made yet, and a type argument is trusted, not checked. */
  loadTable<S extends Schema = Schema>(name: string): RemotePartitionedTable<S> {
    return new RemotePartitionedTable(this.session, qualify(this.name, 'history', name));
  }

  /** Whether there is a history table of that name. */
  async existsTable(name: string): Promise<boolean> {
    const fqn = qualify(this.name, 'history', name);
    const { tables } = await this.session.call('listHistory', { catalog: catalogOf(fqn) });
    return tables.some((table) => table.fqn === fqn);
  }

  /** The definition and size of each history table, by name. */
  async getTables(): Promise<PartitionedTableMeta[]> {
    return (await this.session.call('listHistory', { catalog: this.name })).tables;
  }

  /** Deletes a history table that no running graph writes to. */
  async dropTable(name: string): Promise<void> {
    await this.session.call('dropHistory', { catalog: this.name, table: qualify(this.name, 'history', name) });
  }

  /** The status and settings of one graph, or of all in the catalog. */
  getStreamGraphMeta(): Promise<RemoteGraphMeta[]>;
  getStreamGraphMeta(name: string): Promise<RemoteGraphMeta>;
  async getStreamGraphMeta(name?: string): Promise<RemoteGraphMeta | RemoteGraphMeta[]> {
    if (name !== undefined) return (await this.getStreamGraphInfo(name)).meta;
    return (await this.session.call('listGraphs', { catalog: this.name })).graphs.map(graphMeta);
  }

  /** The topology of one graph, or of all in the catalog. */
  getStreamGraphInfo(): Promise<RemoteGraphInfo[]>;
  getStreamGraphInfo(name: string): Promise<RemoteGraphInfo>;
  async getStreamGraphInfo(name?: string): Promise<RemoteGraphInfo | RemoteGraphInfo[]> {
    if (name !== undefined) return graphInfo(await this.session.call('getGraph', this.locate('graph', name)));
    return Promise.all((await this.getStreamGraphMeta()).map(({ fqn }) => this.getStreamGraphInfo(fqn)));
  }

  /** A graph's topology with the figures of every node and edge, as the server sends it. */
  async getStreamGraphStats(name: string, options?: { readonly signal?: AbortSignal }): Promise<GraphStats> {
    return this.session.call('graphStats', this.locate('graph', name), { signal: options?.signal });
  }

  /** A graph's engines, each with its keys, state bytes, rows in and out, and late rows. */
  async getOrcaStreamEngineMeta(graph: string): Promise<EngineMeta[]> {
    return enginesMeta(await this.getStreamGraphStats(graph));
  }

  /** Pauses a graph. Its state is kept, and its tables still accept rows. */
  async stopStreamGraph(name: string): Promise<void> {
    await this.session.call('stopGraph', this.locate('graph', name));
  }

  /** Resumes a stopped graph at the first row that it has not handled. */
  async startStreamGraph(name: string): Promise<void> {
    await this.session.call('startGraph', this.locate('graph', name));
  }

  /** Runs a failed graph on from the batch that failed, or a dropped one afresh. */
  async resubmitStreamGraph(name: string): Promise<void> {
    await this.session.call('resubmitGraph', this.locate('graph', name));
  }

  /** Ends a graph and deletes its state. Its record stays listed until it is purged. */
  async dropStreamGraph(name: string, options?: { readonly includeTables?: boolean }): Promise<void> {
    await this.session.call('dropGraph', this.locate('graph', name), { query: options });
  }

  /** Forgets a dropped graph. */
  async purgeStreamGraphRecords(name: string): Promise<void> {
    await this.session.call('purgeGraph', this.locate('graph', name));
  }

  /** A graph's checkpoint settings. */
  async getOrcaCheckpointConfig(graph: string): Promise<CheckpointConfig> {
    return (await this.session.call('listCheckpoints', this.locate('graph', graph))).config;
  }

  /** Changes the named checkpoint settings, until the graph is next submitted. */
  async setOrcaCheckpointConfig(graph: string, config: Partial<CheckpointConfig>): Promise<void> {
    await this.session.call('configureCheckpoints', this.locate('graph', graph), { body: config });
  }

  /** The recent checkpoints of one graph, or of all in the catalog, oldest first. */
  async getOrcaCheckpointJobInfo(graph?: string): Promise<CheckpointJob[]> {
    const names = graph === undefined ? (await this.getStreamGraphMeta()).map(({ fqn }) => fqn) : [graph];
    const lists = await Promise.all(
      names.map((name) => this.session.call('listCheckpoints', this.locate('graph', name))),
    );
    return lists.flatMap(({ checkpoints }) => checkpoints.map(checkpointJob));
  }

  /** Takes a checkpoint of a graph now. */
  async takeCheckpoint(graph: string): Promise<CheckpointJob> {
    return checkpointJob(await this.session.call('takeCheckpoint', this.locate('graph', graph)));
  }

  /** Copies the catalog, or some of its tables, to the folder `name` inside the server's backup folder. */
  async backup(name: string, options?: BackupOptions): Promise<BackupReport & { readonly directory: string }> {
    const body = { ...options, name, partitions: checkedFilter(options?.partitions) } as BodyOf<'backup'>;
    return this.session.call('backup', { catalog: this.name }, { body });
  }

  async #create<S extends Schema>(
    kind: BodyOf<'createTable'>['kind'],
    name: string,
    schema: unknown,
    options?: object,
  ): Promise<RemoteTable<S>> {
    const { catalog, table } = this.locate('table', name);
    const body = { name: table, kind, columns: [...parseSchema(schema)], options: { ...options } };
    const { fqn, columns } = await this.session.call('createTable', { catalog }, { body });
    this.session.fields.set(fqn, columns);
    return this.table(fqn);
  }
}
