/** A cluster as the commands' target. */
import { OrcaError } from '../../base/errors.js';
import { qualify } from '../../catalog/names.js';
import { UnansweredAppend } from '../../client/session.js';
import { connectCluster, type ClusterCatalog, type KafkaConnectionOptions } from '../../cluster.js';
import { OUTCOMES } from '../../cluster/client/append-queue.js';
import { openCursor, RowCursor } from '../../cluster/client/row-cursor.js';
import type { Batch } from '../../index.js';
import type { Target, TargetCatalog, TailStart } from '../target.js';

const TAIL = { rows: 65_536, wait: 60_000 };

export async function withCluster<T>(
  options: KafkaConnectionOptions,
  catalog: string,
  action: (target: Target, orca: ClusterCatalog) => Promise<T>,
): Promise<T> {
  const orca = await connectCluster({ ...options, catalog });
  const catalogOf = (name: string): TargetCatalog => {
    if (name === catalog) return adapt(orca);
    throw new OrcaError('INVALID_OPTION', `with --brokers, name the catalog with --catalog ${name}`);
  };
  const close = (): Promise<void> => orca.close();
  return action({ getAllCatalogs: () => [catalog], catalog: catalogOf, close }, orca).finally(close);
}

function adapt(orca: ClusterCatalog): TargetCatalog {
  return {
    name: orca.name,
    getOrcaStreamTableMeta: orca.getOrcaStreamTableMeta.bind(orca),
    getStreamGraphMeta: orca.getStreamGraphMeta.bind(orca),
    getOrcaStreamEngineMeta: (graph) => orca.getOrcaStreamEngineMeta(graph),
    getOrcaCheckpointJobInfo: () => [],
    table(name) {
      const table = orca.table(name);
      return {
        append: (batch) => table.append(batch).catch(withoutOutcome),
        read: (options) => table.read(options),
        tail: (start) => tail(orca, qualify(orca.name, 'table', name), start),
      };
    },
  };
}

/** The command says itself what has been stored. */
function withoutOutcome(error: unknown): never {
  if (!(error instanceof OrcaError)) throw error;
  const cause = new OrcaError(error.code, error.message.replace(OUTCOMES.inDoubt, '').replace(OUTCOMES.none, ''));
  throw error.message.endsWith(OUTCOMES.inDoubt) ? new UnansweredAppend(error.code, cause.message, { cause }) : cause;
}

async function* tail(
  orca: ClusterCatalog,
  fqn: string,
  { last, offset = 0, isFollowing, signal }: TailStart,
): AsyncGenerator<Batch> {
  const { link } = orca.parts;
  const table = (await link.registry()).table(fqn);
  const rows = await (last === undefined
    ? openCursor(link.cluster, table, { offset })
    : RowCursor.beforeEnd(link.cluster, table, last));
  rows.stopAtEnds(!isFollowing);
  while (!signal.aborted && (isFollowing || !rows.isThrough))
    yield* await rows.next(TAIL.rows, isFollowing ? TAIL.wait : 0, signal);
}
