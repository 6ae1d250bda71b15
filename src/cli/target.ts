/** What a command works on: a running server, the directory of a runtime that is stopped, or a cluster. */
import { Option, type Command } from 'commander';
import { OrcaError, show } from '../base/errors.js';
import { catalogOf } from '../catalog/names.js';
import type { Client, RemoteSubscribeOptions } from '../client.js';
import type { ClusterTaskMeta } from '../cluster.js';
import type { Batch, CheckpointJob, EngineMeta, GraphMeta, Runtime, SubscribedBatch, TableMeta } from '../index.js';
import { DEFAULT_PORT } from '../protocol/constants.js';
import { addBrokerFlags, connectionOptions, type BrokerFlags } from './cluster/flags.js';
import { say, type Terminal } from './command.js';
import { isDataDirectory, refuseBackup } from './directories.js';
import { tokenOf } from './secrets.js';

const DEFAULT_URL = `http://127.0.0.1:${DEFAULT_PORT}`;
const DEFAULT_CATALOG = 'orca';

export interface TargetFlags extends BrokerFlags {
  readonly url?: string;
  readonly token?: string;
  readonly tokenFile?: string;
  readonly dir?: string;
  readonly catalog?: string;
}

type Soon<T> = T | Promise<T>;
type Offsets = 'firstOffset' | 'nextOffset';
/** A cluster's tables have no row numbers. */
export type TableSummary = Omit<TableMeta, 'site' | 'raftGroupId' | Offsets> & Partial<Pick<TableMeta, Offsets>>;
export type EngineSummary = Omit<EngineMeta, 'schema' | 'taskId' | 'fqn'>;
type TaskDetails = Partial<Omit<ClusterTaskMeta, 'owner'> & { owner: string | null }>;
export type GraphSummary = Pick<GraphMeta, 'fqn' | 'status' | 'reason' | 'semantics'> & {
  readonly tasks: readonly (GraphMeta['tasks'][number] & TaskDetails)[];
  readonly sources: readonly Omit<GraphMeta['sources'][number], 'position'>[];
};

/** The part of a catalog that the embedded API and the client have in common. */
export interface TargetCatalog {
  readonly name: string;
  getOrcaStreamTableMeta(): Soon<TableSummary[]>;
  getOrcaStreamTableMeta(name: string): Soon<TableSummary>;
  getStreamGraphMeta(): Soon<GraphSummary[]>;
  getStreamGraphMeta(name: string): Soon<GraphSummary>;
  getOrcaStreamEngineMeta(graph: string): Soon<EngineSummary[]>;
  getOrcaCheckpointJobInfo(graph: string): Soon<CheckpointJob[]>;
  table(name: string): {
    append(data: Batch): Promise<void>;
    read(options: { limit: number }): Promise<Batch>;
  } & (
    | { subscribe(options: RemoteSubscribeOptions): AsyncIterable<SubscribedBatch> }
    | { tail(start: TailStart): AsyncIterable<Batch> }
  );
}

/** For a table without row numbers: so many rows before the end, or else from the offset. */
export interface TailStart {
  readonly last: number | undefined;
  readonly offset: number | undefined;
  readonly isFollowing: boolean;
  readonly signal: AbortSignal;
}

export interface Target {
  /** Only a server has it. */
  info?: Client['info'];
  getAllCatalogs(): Soon<string[]>;
  catalog(name: string): TargetCatalog;
  close(): Promise<void>;
}

export function addTargetFlags(command: Command): Command {
  return addBrokerFlags(addPlaceFlags(command), (brokers) => brokers.conflicts(['url', 'dir']));
}

/** For a command that has nothing to do on a cluster. */
export function addPlaceFlags(command: Command): Command {
  return command
    .optionsGroup('Where:')
    .option('--url <url>', `a running server (default: $ORCASTREAM_URL, or ${DEFAULT_URL})`)
    .addOption(
      new Option('--token <token>', 'its token (default: $ORCASTREAM_TOKEN, or $ORCASTREAM_READ_TOKEN)').conflicts(
        'tokenFile',
      ),
    )
    .option('--token-file <file>', 'a file that holds its token')
    .addOption(new Option('--dir <dir>', 'the data directory of a runtime that is not running').conflicts('url'))
    .option('--catalog <name>', `the catalog, where there are several`);
}

export async function withTarget<T>(
  flags: TargetFlags,
  terminal: Terminal,
  action: (target: Target) => Promise<T>,
): Promise<T> {
  if (flags.brokers !== undefined) {
    const { withCluster } = await import('./cluster/target.js');
    return withCluster(connectionOptions(flags, terminal.env), flags.catalog ?? DEFAULT_CATALOG, action);
  }
  return flags.dir === undefined ? withServer(flags, terminal, action) : withDirectory(flags.dir, terminal, action);
}

export async function withServer<T>(
  flags: TargetFlags,
  { env }: Terminal,
  action: (client: Client) => Promise<T>,
): Promise<T> {
  const { connect } = await import('../client.js');
  const token = tokenOf('--token', flags.token, flags.tokenFile, env.ORCASTREAM_TOKEN ?? env.ORCASTREAM_READ_TOKEN);
  const client = connect(flags.url ?? env.ORCASTREAM_URL ?? DEFAULT_URL, { token });
  await client.info().catch((error: unknown) => {
    if (!(error instanceof OrcaError)) throw error;
    const isLocked = error.code === 'ACCESS_DENIED' && token === undefined && /token/.test(error.message);
    const remedy = isLocked
      ? '. Set ORCASTREAM_TOKEN, or use --token-file'
      : error.code === 'IO_FAILED'
        ? '. Start a server with "orcastream run", or give --url or --dir'
        : '';
    throw new OrcaError(error.code, error.message + remedy);
  });
  return action(client).finally(() => client.close());
}

/** A mistyped path is refused, and not made into a new data directory. */
export function withDirectory<T>(
  dir: string,
  terminal: Terminal,
  action: (runtime: Runtime) => Promise<T>,
): Promise<T> {
  if (isDataDirectory(dir)) return withRuntime(dir, terminal, action);
  refuseBackup(dir);
  throw new OrcaError('NOT_FOUND', `${dir} is not a data directory. "orcastream run --dir" makes one`);
}

export async function withRuntime<T>(
  dir: string,
  terminal: Terminal,
  action: (runtime: Runtime) => Promise<T>,
  whenInUse = 'Stop it, or reach its server with --url',
): Promise<T> {
  const { openRuntime } = await import('../index.js');
  const onWarning = ({ message }: OrcaError): void => say(terminal, `warning: ${message}`);
  const runtime = await openRuntime({ dir, onWarning }).catch((error: unknown) => {
    if (!(error instanceof OrcaError) || error.code !== 'IN_USE') throw error;
    throw new OrcaError(error.code, error.message.replace(/Close that runtime.*/, whenInUse));
  });
  return action(runtime).finally(() => runtime.close());
}

/** The catalog that a full name or the flag gives; else the only one; else the default. */
export async function catalogName(target: Target, flags: TargetFlags, name = ''): Promise<string> {
  const chosen = name.split('.').length === 3 ? catalogOf(name) : flags.catalog;
  if (chosen !== undefined) return chosen;
  const names = await target.getAllCatalogs();
  if (names.length === 1) return names[0];
  if (names.includes(DEFAULT_CATALOG)) return DEFAULT_CATALOG;
  if (names.length === 0) throw new OrcaError('NOT_FOUND', 'there is no catalog yet');
  throw new OrcaError('INVALID_OPTION', `choose a catalog with --catalog: ${names.map(show).join(', ')}`);
}

/** The catalog of the flag, or else all. */
export async function catalogsOf(target: Target, flags: TargetFlags): Promise<TargetCatalog[]> {
  const names = flags.catalog === undefined ? await target.getAllCatalogs() : [flags.catalog];
  return names.map((name) => target.catalog(name));
}
