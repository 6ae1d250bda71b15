/** Serves a cluster's catalog over the HTTP protocol. An offset there is the sum of the partitions' offsets. */
import { OrcaError, show } from '../../base/errors.js';
import { deleteGroup } from '../../brokers/kafka/admin.js';
import { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { checkName, qualify, shortName } from '../../catalog/names.js';
import type { Fields } from '../../data/schema.js';
import type { TableDescription } from '../../protocol/index.js';
import type { Backend, BackendTable, Place, RowReader, Start } from '../../server/backend.js';
import { NAMES, type TableRecord } from '../job/record.js';
import type { ClusterCatalog } from './catalog.js';
import { describeGraph, graphStats } from './graph-stats.js';
import { openCursor, RowCursor } from './row-cursor.js';
import { formatCursor, parseCursor, saveSpots, spotsAt, sumOf } from './spots.js';
import { statusOf } from './status.js';

function unsupported(what: string): () => never {
  return () => {
    throw new OrcaError('UNSUPPORTED', `on a cluster, ${what}`);
  };
}

const BY_WORKERS = unsupported("catalogs and tables are made by the workers' pipeline");
const NO_RULES = unsupported(
  "an engine's rules and model are those of the pipeline, and are not read or changed while it runs",
);
const NO_CHECKPOINTS = unsupported(
  'each task takes its own snapshots, as the option snapshotInterval of its worker says',
);

export function clusterBackend(orca: ClusterCatalog): Backend {
  const { link } = orca.parts;
  const own = (catalog: string): string => {
    if (catalog === orca.name) return catalog;
    throw new OrcaError('NOT_FOUND', `there is no catalog ${show(catalog)} here, only ${show(orca.name)}`);
  };
  return {
    kind: 'cluster',
    isDurable: true,
    checkReady: async () => void (await link.registry()),
    idle: unsupported("there is no common moment of rest. Watch the tasks' lag"),
    listCatalogs: () => [orca.name],
    ...{
      createCatalog: BY_WORKERS,
      dropCatalog: BY_WORKERS,
      createTable: BY_WORKERS,
      rules: NO_RULES,
      model: NO_RULES,
      command: NO_RULES,
    },
    sql: unsupported('there is no SQL. Query a runtime that reads the topics'),
    history: unsupported('there are no history tables. Keep them in a runtime that reads the topics'),
    backup: unsupported('Kafka holds the data. Replicate or mirror its topics'),
    async listTables(catalog) {
      own(catalog);
      return Promise.all((await link.registry()).tables.map((table) => new ServedTable(orca, table).describe()));
    },
    dropTable: (catalog, table) => orca.dropOrcaStreamTable(qualify(own(catalog), 'table', table)),
    table: async (catalog, table) =>
      new ServedTable(orca, (await link.registry()).table(qualify(own(catalog), 'table', table))),
    async listGraphs(catalog) {
      own(catalog);
      return Promise.all(
        (await link.registry()).jobs.map(async (job) => describeGraph(await statusOf(link.cluster, job))),
      );
    },
    async graph(catalog, name) {
      const registry = await link.registry();
      const job = registry.job(qualify(own(catalog), 'graph', name));
      return {
        describe: async () => describeGraph(await statusOf(link.cluster, job)),
        stats: async () => graphStats(job, await statusOf(link.cluster, job)),
        change: unsupported('a graph runs while it has workers. Start or stop those'),
        drop: (options) => orca.dropStreamGraph(job.plan.graph, options),
        checkpoints: () => [],
        ...{ takeCheckpoint: NO_CHECKPOINTS, configureCheckpoints: NO_CHECKPOINTS },
      };
    },
  };
}

class ServedTable implements BackendTable {
  readonly id: string;
  readonly fields: Fields;
  private readonly cluster: KafkaCluster;

  constructor(
    private readonly orca: ClusterCatalog,
    private readonly table: TableRecord,
  ) {
    [this.id, this.fields, this.cluster] = [table.id, table.fields, orca.parts.link.cluster];
  }

  async describe(): Promise<TableDescription> {
    const { cluster, table } = this;
    const { id, fqn, kind, fields, keyColumns } = table;
    const [firsts, ends] = await Promise.all([spotsAt(cluster, table, 'earliest'), spotsAt(cluster, table, 'stable')]);
    return {
      ...{
        id,
        fqn,
        kind,
        name: shortName(fqn),
        columns: [...fields],
        firstOffset: sumOf(firsts),
        nextOffset: sumOf(ends),
      },
      keyColumns: keyColumns.map((position) => fields[position].name),
      graphRefs: (await this.orca.parts.link.registry()).graphRefs(fqn),
    };
  }

  readonly append: BackendTable['append'] = (batch, receipt) =>
    this.orca.parts.appends.append(this.table.fqn, batch, receipt);

  async open(start: Start, signal: AbortSignal): Promise<RowReader> {
    const { table } = this;
    const closed = new AbortController();
    const close = (): void => closed.abort(new OrcaError('CLOSED', 'the reader has been closed'));
    this.cluster.signal.addEventListener('abort', close, { signal: closed.signal });
    const cluster = new KafkaCluster(this.cluster.options, closed.signal);
    if (start.actionName !== undefined) checkName('subscription', start.actionName);
    const opening =
      start.cursor === undefined && start.last !== undefined
        ? RowCursor.beforeEnd(cluster, table, start.last)
        : openCursor(cluster, table, start);
    opening.catch(close);
    const rows = await opening;
    const endOffset = sumOf(rows.ends);
    return {
      endOffset,
      close,
      get place() {
        // A client pages until it reaches the end, so one partition that is ahead must not make up for another.
        const offset = Math.min(sumOf(rows.spots), rows.isThrough ? Infinity : endOffset - 1);
        return { offset, cursor: formatCursor(table, rows.spots) };
      },
      next: (portion, timeoutMs) =>
        rows
          .next(portion.rows, timeoutMs, signal)
          .catch((error: Error) => (closed.signal.aborted ? [] : Promise.reject(error))),
    };
  }

  async savePosition(actionName: string, place: Place | undefined): Promise<void> {
    const { cluster, table } = this;
    checkName('subscription', actionName);
    if (!place) return deleteGroup(cluster, NAMES.subscription(table.fqn, actionName));
    if (place.cursor === undefined)
      throw new OrcaError('INVALID_OPTION', "on a cluster, a position needs the frame's cursor");
    return saveSpots(cluster, table, actionName, parseCursor(table, place.cursor));
  }
}
