/** What each route takes and gives. Clients import only the types of this folder, and so need no zod. */
import { z } from 'zod';
import type { RouteName } from '../routes.js';
import * as backfills from './backfills.js';
import * as engines from './engines.js';
import * as graphs from './graphs.js';
import * as history from './history.js';
import * as server from './server.js';
import * as sql from './sql.js';
import * as tables from './tables.js';

export interface RouteSchemas {
  readonly query?: z.ZodObject;
  /** A JSON body. */
  readonly body?: z.ZodType;
  /** The JSON answer. A route with none answers 204. */
  readonly response?: z.ZodType;
}

export const SCHEMAS = {
  live: { response: server.health },
  ready: { response: server.health },
  info: { response: server.info },
  openApi: { response: z.record(z.string(), z.unknown()) },
  metrics: { response: z.string() },
  idle: {},

  listCatalogs: { response: z.object({ catalogs: z.array(server.catalog) }) },
  createCatalog: { body: server.createCatalog, response: server.catalog },
  dropCatalog: {},
  backup: { body: server.backup, response: server.backupReport },

  listTables: { response: z.object({ tables: z.array(tables.table) }) },
  createTable: { body: tables.createTable, response: tables.table },
  getTable: { response: tables.table },
  dropTable: {},
  append: { query: tables.appendQuery, response: tables.appended },
  read: { query: tables.readQuery, response: tables.page },
  subscribe: { body: tables.subscribe, response: tables.frame },
  poll: { body: tables.poll, response: tables.page },
  savePosition: { body: tables.savePosition },
  removePosition: { query: tables.removePosition },

  listHistory: { response: z.object({ tables: z.array(history.historyTable) }) },
  createHistory: { body: history.createHistory, response: history.historyTable },
  getHistory: { response: history.historyTable },
  dropHistory: {},
  writeHistory: { query: history.writeQuery, response: history.written },
  listPartitions: { query: history.somePartitions, response: z.object({ partitions: z.array(history.partition) }) },
  dropPartitions: { body: history.dropPartitions, response: history.dropped },
  compactPartitions: { body: history.somePartitions, response: history.compacted },

  sql: { body: sql.query, response: sql.result },

  listBackfills: { response: z.object({ backfills: z.array(backfills.backfill) }) },
  startBackfill: { body: backfills.start, response: backfills.backfill },
  getBackfill: { query: backfills.wait, response: backfills.backfill },
  cancelBackfill: { response: backfills.backfill },

  listGraphs: { response: z.object({ graphs: z.array(graphs.graph) }) },
  getGraph: { response: graphs.graphInfo },
  graphStats: { response: graphs.graphStats },
  startGraph: { response: graphs.graph },
  stopGraph: { response: graphs.graph },
  resubmitGraph: { response: graphs.graph },
  dropGraph: { query: graphs.dropGraph },
  purgeGraph: {},
  listCheckpoints: { response: z.object({ config: graphs.checkpointConfig, checkpoints: z.array(graphs.checkpoint) }) },
  takeCheckpoint: { response: graphs.checkpoint },
  configureCheckpoints: { body: graphs.checkpointChange, response: graphs.checkpointConfig },

  getRules: { response: engines.rules },
  getModel: { response: engines.currentModel },
  commandEngine: { body: engines.engineCommand, response: engines.commandResult },
} as const satisfies Record<RouteName, RouteSchemas>;
