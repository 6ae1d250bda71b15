import { z } from 'zod';
import { locate, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { kafkaOptionsParser, type KafkaConnectionOptions } from '../../brokers/kafka/options.js';
import { checkName, placeOf, qualify, shortName, type NameKind } from '../../catalog/names.js';
import type { TableKind } from '../../catalog/table-definition.js';
import { lastRows } from '../../catalog/table-keys.js';
import { concatBatches, emptyBatch, type Batch, type BatchInput } from '../../data/batch.js';
import { toSchema, type Schema } from '../../data/schema.js';
import { DROP_OPTIONS, type DropOptions } from '../../graph/builder/stream-graph.js';
import type { Topology } from '../../graph/topology.js';
import type { JobRecord } from '../job/record.js';
import { dropJob, dropTable } from '../job/topics.js';
import { explain } from '../plan/explain.js';
import { AppendQueue } from './append-queue.js';
import { Link } from './link.js';
import { openCursor } from './row-cursor.js';
import { engineTotals, statusOf, type ClusterGraphMeta, type EngineTotals } from './status.js';
import { TopicSubscription, type ClusterSubscribeOptions, type ClusterSubscription } from './subscription.js';

/** How to reach a catalog on a cluster. */
export interface ClusterOptions extends KafkaConnectionOptions {
  /** Default `'orca'`. */
  readonly catalog?: string;
}

/** A handle on a cluster's table. Rows keep their order within each key, and have no order across partitions. */
export interface ClusterTable<S extends Schema = Schema> {
  readonly fqn: string;
  /** Appends all of the rows or none, after those of this handle's earlier calls. Leave them unchanged until it resolves. */
  append(data: BatchInput<S>): Promise<void>;
  /** The committed rows that the table keeps. Of a changelog table, each key's last row. */
  read(options?: { readonly cursor?: string; readonly limit?: number }): Promise<Batch<S>>;
  subscribe(options?: ClusterSubscribeOptions<S>): ClusterSubscription<S>;
}

/** A table on a cluster. Its `fqn` is also the name of its topic. */
export interface ClusterTableMeta {
  readonly id: string;
  readonly fqn: string;
  readonly kind: TableKind;
  readonly schema: Schema;
  /** The full name of the graph that uses it, unless that has been dropped. */
  readonly graphRefs: readonly string[];
  readonly partitions: number;
}

/** A graph on a cluster with its topology. */
export interface ClusterGraphInfo {
  readonly id: string;
  readonly fqn: string;
  readonly graph: Omit<Topology, 'fqn'>;
  /** Its stages and the reasons for them, as text. */
  readonly explanation: string;
  readonly meta: ClusterGraphMeta;
}

/** An engine on a cluster. `copies` counts the tasks that run it. */
export interface ClusterEngineMeta extends EngineTotals {
  readonly name: string | undefined;
  readonly type: string;
}

const parseClusterOptions = kafkaOptionsParser<Required<ClusterOptions>>({ catalog: z.string().default('orca') });
const READ_OPTIONS = optionsOf({ cursor: z.string().optional(), limit: z.int().nonnegative().optional() });

/**
 * Opens a catalog whose graphs run on workers. It needs the brokers, and neither a worker nor the graph's definition.
 *
 * ```ts fragment
 * const orca = await connectCluster({ brokers: 'localhost:9092' });
 * await orca.appendOrcaStreamTable('trades', [{ sym: 'A', qty: 100 }]);
 * await orca.close();
 * ```
 */
export async function connectCluster(options: ClusterOptions): Promise<ClusterCatalog> {
  const checked = within('connectCluster', () => parseClusterOptions(options));
  const link = new Link(checked, checkName('catalog', checked.catalog));
  await link.registry().catch((error: unknown) => {
    link.close();
    throw error;
  });
  return new ClusterCatalog(link);
}

/** The management functions of a catalog on a cluster. Each asks the brokers, so each gives a promise. */
export class ClusterCatalog {
  readonly name: string;
  readonly #link: Link;
  readonly #appends: AppendQueue;

  /** @internal */
  constructor(link: Link) {
    [this.name, this.#link, this.#appends] = [link.catalog, link, new AppendQueue(link)];
  }

  /** @internal */
  get parts(): { link: Link; appends: AppendQueue } {
    return { link: this.#link, appends: this.#appends };
  }

  /** A handle on a table, which is looked up when the handle is used. A type argument is trusted, not checked. */
  table<S extends Schema = Schema>(name: string): ClusterTable<S> {
    const fqn = this.#qualify('table', name);
    const table: ClusterTable = {
      fqn,
      append: (data) => this.appendOrcaStreamTable(fqn, data),
      read: (options) =>
        this.#read(fqn, options).catch((error: unknown) =>
          Promise.reject(locate(`${placeOf('table', fqn)}, read`, error) as Error),
        ),
      subscribe: (options) => new TopicSubscription(this.#link, fqn, options),
    };
    return table as unknown as ClusterTable<S>;
  }

  /** Appends all of the rows or none. Resolves once Kafka has committed them, whether or not a worker is running. */
  async appendOrcaStreamTable(name: string, data: BatchInput): Promise<void> {
    await this.#appends.append(this.#qualify('table', name), data);
  }

  /** The status of one graph, or of all in the catalog, with each task's owner and lag. */
  getStreamGraphMeta(): Promise<ClusterGraphMeta[]>;
  getStreamGraphMeta(name: string): Promise<ClusterGraphMeta>;
  async getStreamGraphMeta(name?: string): Promise<ClusterGraphMeta | ClusterGraphMeta[]> {
    const metaOf = async (job: JobRecord): Promise<ClusterGraphMeta> => (await statusOf(this.#link.cluster, job)).meta;
    return name === undefined
      ? Promise.all((await this.#link.registry()).jobs.map(metaOf))
      : metaOf(await this.#job(name));
  }

  /** A graph's topology and stages. */
  async getStreamGraphInfo(name: string): Promise<ClusterGraphInfo> {
    const job = await this.#job(name);
    const { fqn, ...graph } = job.topology;
    return {
      id: job.id,
      fqn,
      graph,
      explanation: explain(job.plan),
      meta: (await statusOf(this.#link.cluster, job)).meta,
    };
  }

  /** A graph's engines, as far as their tasks have reported. */
  async getOrcaStreamEngineMeta(graph: string): Promise<ClusterEngineMeta[]> {
    const job = await this.#job(graph);
    const totals = engineTotals(job, (await statusOf(this.#link.cluster, job)).reports);
    return job.topology.nodes.flatMap(({ id, name, type, isEngine }) =>
      isEngine && totals.has(id) ? { name: name && shortName(name), type, ...totals.get(id)! } : [],
    );
  }

  /** The description of one table, or of all in the catalog. */
  getOrcaStreamTableMeta(): Promise<ClusterTableMeta[]>;
  getOrcaStreamTableMeta(name: string): Promise<ClusterTableMeta>;
  async getOrcaStreamTableMeta(name?: string): Promise<ClusterTableMeta | ClusterTableMeta[]> {
    const registry = await this.#link.registry();
    const tables = name === undefined ? registry.tables : [registry.table(this.#qualify('table', name))];
    const metas = tables.map(({ id, fqn, kind, fields, partitions }) => {
      return { id, fqn, kind, schema: toSchema(fields), graphRefs: registry.graphRefs(fqn), partitions };
    });
    return name === undefined ? metas : metas[0];
  }

  /** Deletes the state and the private topics of a graph that has no workers. The next worker starts it afresh. */
  async dropStreamGraph(name: string, options?: DropOptions): Promise<void> {
    const { includeTables } = within('dropStreamGraph', () => parseOptions(DROP_OPTIONS, options));
    await dropJob(this.#link.cluster, this.#qualify('graph', name), includeTables);
  }

  /** Deletes a table whose graph has been dropped. */
  async dropOrcaStreamTable(name: string): Promise<void> {
    await dropTable(this.#link.cluster, this.#qualify('table', name));
  }

  /** Waits for the appends under way, ends the subscriptions, and closes the connections. */
  async close(): Promise<void> {
    await this.#appends.drained;
    this.#link.close();
  }

  #qualify(kind: NameKind, name: string): string {
    return qualify(this.name, kind, name);
  }

  async #job(name: string): Promise<JobRecord> {
    return (await this.#link.registry()).job(this.#qualify('graph', name));
  }

  async #read(fqn: string, options: unknown): Promise<Batch> {
    const { cursor, limit = Infinity } = parseOptions(READ_OPTIONS, options);
    const table = (await this.#link.registry()).table(fqn);
    const rows = (await openCursor(this.#link.cluster, table, { cursor, offset: 0 })).stopAtEnds();
    const batches = [emptyBatch(table.fields)];
    for (let room = limit; room > 0 && !rows.isThrough;) {
      for (const batch of await rows.next(room, 0)) room -= batches[batches.push(batch) - 1].length;
    }
    const all = concatBatches(table.fields, batches);
    return table.kind === 'changelog' ? lastRows(table, all) : all;
  }
}
