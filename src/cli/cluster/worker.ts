/** Runs a pipeline's graphs as a worker until it is told to stop. */
import { OrcaError } from '../../base/errors.js';
import { unlessAborted } from '../../base/promises.js';
import { shortName } from '../../catalog/names.js';
import { connectCluster, type KafkaConnectionOptions, type WorkerEvent, type WorkerOptions } from '../../cluster.js';
import { clusterBackend } from '../../cluster/client/backend.js';
import { runPlans } from '../../cluster/worker/worker.js';
import type { LogEntry, ServeOptions, Server } from '../../server.js';
import type { Terminal } from '../command.js';
import { loadPipeline, planPipeline } from '../pipeline.js';
import { createLog, type Log } from '../run/log.js';
import { serveOptions, withFlagWords, type RunFlags } from '../run/settings.js';
import { connectionOptions, type BrokerFlags, type LayoutFlags } from './flags.js';

const OWN_OPTIONS = [
  ...['partitions', 'idleTimeout', 'broadcast', 'partitionBy', 'orderBy'],
  ...['name', 'dir', 'replicationFactor', 'maxMessageBytes', 'commitInterval', 'snapshotInterval', 'sessionTimeout'],
];

export type WorkerFlags = BrokerFlags & LayoutFlags & RunFlags;

const LEVELS: Record<WorkerEvent['type'], LogEntry['level']> = {
  ...{ snapshot: 'debug', assigned: 'info', restored: 'info', released: 'info' },
  ...{ evicted: 'warn', fenced: 'warn', warning: 'warn', failed: 'error' },
};

export async function work(path: string, flags: WorkerFlags, terminal: Terminal, signal: AbortSignal): Promise<void> {
  const log = createLog(terminal, flags);
  const connection = connectionOptions(flags, terminal.env);
  const serve = flags.server ? serveOptions(flags, terminal.env) : undefined;
  const pipeline = await loadPipeline(path);
  const { graphs, skippedCalls } = await planPipeline(pipeline);
  if (graphs.length === 0) throw new OrcaError('INVALID_GRAPH', `${path} creates no graph for a worker to run`);
  if (skippedCalls.length > 0) {
    const cause = `${path} calls ${skippedCalls.join(' and ')}, which would have no effect on a cluster`;
    throw new OrcaError('UNSUPPORTED', `${cause}. A worker's pipeline only describes graphs`);
  }
  const onEvent = ({ type, graph, task, message, figures }: WorkerEvent): void =>
    log(LEVELS[type], message, { graph: shortName(graph), task, ...(flags.json && { event: type, ...figures }) });
  const own = Object.fromEntries(Object.entries(flags).filter(([name]) => OWN_OPTIONS.includes(name)));
  const options: WorkerOptions = { ...connection, ...own, onEvent };
  let server: Server | undefined;
  try {
    // A port that will not do is found before the group is disturbed.
    server = serve && (await listen(connection, pipeline.catalog, serve, log));
    const worker = await runPlans(
      graphs.map(({ plan }) => plan),
      options,
      signal,
    );
    log('info', 'running', { worker: worker.name, url: server?.url, dir: flags.dir });
    await unlessAborted(worker.stopped, signal);
    log('info', "stopping: saving the tasks' state. Another signal ends it at once");
    await worker.stop();
  } catch (error) {
    if (!signal.aborted) throw withFlagWords(withOptionFlags(error));
  } finally {
    await server?.close();
  }
  log('info', 'stopped');
}

async function listen(
  connection: KafkaConnectionOptions,
  catalog: string,
  options: ServeOptions,
  log: Log,
): Promise<Server> {
  const { serveBackend } = await import('../../server/serve.js');
  const orca = await connectCluster({ ...connection, catalog });
  const relay = ({ level, message, ...fields }: LogEntry): unknown => level !== 'info' && log(level, message, fields);
  const server = await serveBackend(() => clusterBackend(orca), { ...options, log: relay });
  return { ...server, close: () => server.close().finally(() => orca.close()) };
}

function withOptionFlags(error: unknown): unknown {
  if (!(error instanceof OrcaError)) return error;
  const flagOf = (words: string, name: string): string =>
    OWN_OPTIONS.includes(name) || name === 'brokers'
      ? `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`
      : words;
  const message = error.message.replace(/^worker: /, '').replace(/\boption (\w+)/g, flagOf);
  return new OrcaError(error.code, message.replace(/drop the graph$/, 'run "orcastream drop"'));
}
