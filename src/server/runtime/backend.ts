/** The back end for a runtime in this process. */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { qualify } from '../../catalog/names.js';
import type { Table } from '../../catalog/table.js';
import type { SchemaInput } from '../../data/schema.js';
import type { EngineCommand, Limits, Rules } from '../../protocol/index.js';
import type { BackupOptions } from '../../runtime/backup.js';
import type { Catalog } from '../../runtime/catalog.js';
import { Runtime } from '../../runtime/runtime.js';
import { summaryOf } from '../../scoring/check-model.js';
import type { Backend, Parsed } from '../backend.js';
import { RuntimeGraph } from './graph.js';
import { RuntimeTable } from './table.js';

export function runtimeBackend(runtime: Runtime, limits: Limits): Backend {
  requireOption(runtime instanceof Runtime, 'expected a runtime, as `await openRuntime()` gives');
  const { jobs } = runtime;
  const { tables } = jobs;
  const served = new WeakMap<Table, RuntimeTable>();
  const serve = (table: Table): RuntimeTable => {
    if (!served.has(table)) served.set(table, new RuntimeTable(jobs, table, limits));
    return served.get(table)!;
  };
  const checked = (catalog: string): string => runtime.catalog(catalog).name;
  return {
    kind: 'runtime',
    isDurable: tables.store !== undefined,
    checkReady: () => tables.environment.checkStarting(),
    idle: () => runtime.idle(),

    listCatalogs: () => runtime.getAllCatalogs(),
    createCatalog: async ({ name, ...options }) => void (await runtime.createCatalog(name, options)),
    dropCatalog: (catalog) => runtime.dropCatalog(catalog),
    async backup(catalog, directory, options) {
      const report = await runtime.catalog(catalog).backup(directory, options as BackupOptions);
      return { ...report, tables: [...report.tables], historyTables: [...report.historyTables] };
    },

    listTables: (catalog) => tables.all(checked(catalog)).map((table) => serve(table).describe()),
    createTable: async (catalog, request) => void (await createTable(runtime.catalog(catalog), request)),
    dropTable: (catalog, table) => runtime.catalog(catalog).dropOrcaStreamTable(table),
    table: (catalog, table) => serve(tables.get(qualify(checked(catalog), 'table', table))),

    sql: (order) => jobs.queries.parts(order),
    history: (catalog) => runtime.catalog(catalog),

    listGraphs: (catalog) => jobs.all(checked(catalog)).map((job) => new RuntimeGraph(runtime, job).describe()),
    graph: (catalog, graph) => new RuntimeGraph(runtime, jobs.get(qualify(checked(catalog), 'graph', graph))),

    rules: (catalog, engine) => rulesOf(runtime.catalog(catalog), engine),
    model: (catalog, engine) => runtime.catalog(catalog).getModel(engine),
    command: (catalog, engine, command) => runCommand(runtime.catalog(catalog), engine, command),
  };
}

function createTable(catalog: Catalog, { name, kind, columns, options }: Parsed<'createTable'>): Promise<unknown> {
  const schema = columns.map(({ name, type }) => [name, type]) as unknown as SchemaInput;
  if (kind === 'keyed') return catalog.createOrcaKeyedStreamTable(name, schema, options as never);
  if (kind === 'latestKeyed') return catalog.createOrcaLatestKeyedStreamTable(name, schema, options as never);
  return catalog.createOrcaStreamTable(name, schema, options);
}

function rulesOf(catalog: Catalog, engine: string): Rules {
  const type = catalog.useOrcaStreamEngine(engine, (meta) => meta.type);
  switch (type) {
    case 'ruleEngine':
      // A key that is a bigint is written as a number or as text.
      return { type, ...catalog.getRules(engine) } as Rules;
    case 'sparseReactiveStateEngine':
      return { type, metrics: catalog.getSparseReactiveMetrics(engine) };
    case 'reactiveStatelessEngine':
      return { type, metrics: catalog.getStatelessMetrics(engine) };
    case 'narrowReactiveStateEngine':
      return { type, metrics: catalog.getReactiveMetrics(engine) };
    case 'predict':
      return { type, model: summaryOf(catalog.getModel(engine)) };
    default:
      throw new OrcaError('INVALID_OPTION', `engine ${show(engine)} is a ${type}, which has no rules`);
  }
}

function runCommand(catalog: Catalog, engine: string, given: EngineCommand): Promise<boolean | void> {
  switch (given.command) {
    case 'updateRule':
      return catalog.updateRule(engine, given.key, given.rules, { add: given.add });
    case 'deleteRule':
      return catalog.deleteRule(engine, given.key);
    case 'addSparseReactiveMetrics':
    case 'addStatelessMetrics':
      return catalog[given.command](engine, given.metrics);
    case 'deleteSparseReactiveMetric':
    case 'deleteStatelessMetrics':
      return catalog[given.command](engine, given.outputMetricKey);
    case 'addReactiveMetrics':
      return catalog.addReactiveMetrics(engine, given.metricNames, given.metrics);
    case 'updateModel':
      return catalog.updateModel(engine, given.model as never);
    case 'stopTimerEngine':
    case 'resumeTimerEngine':
      return catalog[given.command](engine);
  }
}
