/** Every route, as plain data. The server, its OpenAPI description and the clients are all driven by this table. */

/** Which token a route needs. The write token also reads. */
export type Access = 'open' | 'read' | 'write';

export interface Route {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly path: string;
  readonly access: Access;
  readonly summary: string;
}

const route = <const Path extends string>(
  method: Route['method'],
  path: Path,
  access: Access,
  summary: string,
): Route & { readonly path: Path } => ({ method, path, access, summary });

const CATALOG = '/v1/catalogs/{catalog}';
const TABLE = `${CATALOG}/tables/{table}` as const;
const POSITION = `${TABLE}/positions/{actionName}` as const;
const HISTORY = `${CATALOG}/history/{table}` as const;
const BACKFILL = `${CATALOG}/backfills/{backfill}` as const;
const GRAPH = `${CATALOG}/graphs/{graph}` as const;
const ENGINE = `${CATALOG}/engines/{engine}` as const;

export const ROUTES = {
  live: route('GET', '/v1/health/live', 'open', 'Whether the process answers'),
  ready: route('GET', '/v1/health/ready', 'open', 'Whether it takes requests'),
  info: route('GET', '/v1/info', 'read', 'The version, the limits, and what the token allows'),
  openApi: route('GET', '/v1/openapi.json', 'read', 'The OpenAPI description'),
  metrics: route('GET', '/metrics', 'read', 'Prometheus metrics'),
  idle: route('POST', '/v1/idle', 'write', 'Wait until the running graphs have handled every row so far'),

  listCatalogs: route('GET', '/v1/catalogs', 'read', 'List the catalogs'),
  createCatalog: route('POST', '/v1/catalogs', 'write', 'Create a catalog'),
  dropCatalog: route('DELETE', CATALOG, 'write', 'Drop a catalog with its graphs and tables'),
  backup: route('POST', `${CATALOG}/backups`, 'write', "Back up into the server's backup folder"),

  listTables: route('GET', `${CATALOG}/tables`, 'read', 'List the tables'),
  createTable: route('POST', `${CATALOG}/tables`, 'write', 'Create a table'),
  getTable: route('GET', TABLE, 'read', 'Describe a table'),
  dropTable: route('DELETE', TABLE, 'write', 'Drop a table'),
  append: route('POST', `${TABLE}/rows`, 'write', 'Append all of the rows or none'),
  read: route('GET', `${TABLE}/rows`, 'read', 'Read a page of rows'),
  subscribe: route('POST', `${TABLE}/subscribe`, 'read', 'Stream rows from an offset'),
  poll: route('POST', `${TABLE}/poll`, 'read', 'Wait for the next page of rows'),
  savePosition: route('PUT', POSITION, 'write', "Save a named subscription's position"),
  removePosition: route('DELETE', POSITION, 'write', "Forget a named subscription's position"),

  listHistory: route('GET', `${CATALOG}/history`, 'read', 'List the history tables'),
  createHistory: route('POST', `${CATALOG}/history`, 'write', 'Create a history table'),
  getHistory: route('GET', HISTORY, 'read', 'Describe a history table'),
  dropHistory: route('DELETE', HISTORY, 'write', 'Drop a history table'),
  writeHistory: route('POST', `${HISTORY}/rows`, 'write', 'Append a file, or replace partitions with it'),
  listPartitions: route('GET', `${HISTORY}/partitions`, 'read', 'List the partitions'),
  dropPartitions: route('POST', `${HISTORY}/partitions/drop`, 'write', 'Drop partitions'),
  compactPartitions: route('POST', `${HISTORY}/partitions/compact`, 'write', 'Merge the small files of partitions'),

  sql: route('POST', `${CATALOG}/sql`, 'read', 'Run a query'),

  listBackfills: route('GET', `${CATALOG}/backfills`, 'read', 'List the backfills'),
  startBackfill: route('POST', `${CATALOG}/backfills`, 'write', 'Run a graph over a range of history'),
  getBackfill: route('GET', BACKFILL, 'read', 'The status of a backfill, or wait for its end'),
  cancelBackfill: route('POST', `${BACKFILL}/cancel`, 'write', 'Stop a backfill'),

  listGraphs: route('GET', `${CATALOG}/graphs`, 'read', 'List the graphs'),
  getGraph: route('GET', GRAPH, 'read', 'Describe a graph with its topology'),
  graphStats: route('GET', `${GRAPH}/stats`, 'read', 'The topology with the figures of every node and edge'),
  startGraph: route('POST', `${GRAPH}/start`, 'write', 'Resume a stopped graph'),
  stopGraph: route('POST', `${GRAPH}/stop`, 'write', 'Pause a graph'),
  resubmitGraph: route('POST', `${GRAPH}/resubmit`, 'write', 'Run a failed or dropped graph again'),
  dropGraph: route('DELETE', GRAPH, 'write', 'End a graph and delete its state'),
  purgeGraph: route('POST', `${GRAPH}/purge`, 'write', 'Forget a dropped graph'),
  listCheckpoints: route('GET', `${GRAPH}/checkpoints`, 'read', 'The recent checkpoints and their settings'),
  takeCheckpoint: route('POST', `${GRAPH}/checkpoints`, 'write', 'Take a checkpoint now'),
  configureCheckpoints: route('PATCH', `${GRAPH}/checkpoint-config`, 'write', 'Change checkpoint settings'),

  getRules: route('GET', `${ENGINE}/rules`, 'read', 'The rules of a named engine'),
  getModel: route('GET', `${ENGINE}/model`, 'read', 'The current model of a predict engine'),
  commandEngine: route('POST', `${ENGINE}/commands`, 'write', "Change an engine's rules or model, or pause its timer"),
} as const;

export type RouteName = keyof typeof ROUTES;

type NamesIn<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | NamesIn<Rest> : never;

/** The names in a route's path. */
export type ParamsOf<Name extends RouteName> = Readonly<Record<NamesIn<(typeof ROUTES)[Name]['path']>, string>>;

/** A route's path, with these names in it. */
export function pathOf<Name extends RouteName>(name: Name, params: ParamsOf<Name>): string {
  return ROUTES[name].path.replace(/\{(\w+)\}/g, (_, key: keyof ParamsOf<Name>) => encodeURIComponent(params[key]));
}
