import { availableParallelism } from 'node:os';
import { z } from 'zod';
import { systemClock, type Clock } from '../base/clock.js';
import { OrcaError, show, within } from '../base/errors.js';
import { clockOption, optionsOf, parseOptions } from '../base/options.js';
import { ignore, promised } from '../base/promises.js';
import { Environment } from '../catalog/environment.js';
import { checkName } from '../catalog/names.js';
import { StoredTables } from '../catalog/stored-tables.js';
import { Tables } from '../catalog/tables.js';
import { FunctionRegistry } from '../formula/registry.js';
import type { UserFunction } from '../formula/user-functions.js';
import { Jobs } from '../graph/jobs.js';
import type { SystemCalls } from '../storage/disk.js';
import { Store } from '../storage/store.js';
import { Catalog } from './catalog.js';
import { ManualClock } from './manual-clock.js';
import { loadCatalogs } from './persistence.js';
import { restoreCatalog, type RestoreOptions } from './restore.js';

/** The options of `openRuntime`. */
export interface RuntimeOptions {
  /** Where tables and checkpoints are kept. Without it, everything is in memory. */
  readonly dir?: string;
  /** The source of time. Tests pass the `ManualClock` of `orcastream/testing`. */
  readonly clock?: Clock;
  /** Functions of your own for formulas. */
  readonly functions?: readonly UserFunction[];
  /** The most threads that parallel sections use, the main thread included. The default is the number of cores. */
  readonly maxThreads?: number;
  /** Told of each fault that no call reports, such as a failed graph or a repaired log. The runtime prints nothing. */
  readonly onWarning?: (warning: OrcaError) => void;
  /** @internal Stands in for the file system, in tests of faults. */
  readonly systemCalls?: SystemCalls;
}

const RUNTIME_OPTIONS = optionsOf({
  dir: z.string().min(1).optional(),
  clock: clockOption.optional(),
  functions: z.array(z.unknown()).optional(),
  maxThreads: z.int().min(1).max(1024).optional(),
  systemCalls: z.unknown().optional(),
  onWarning: z.custom((value) => typeof value === 'function', 'expected a function').optional(),
});
const CATALOG_OPTIONS = optionsOf({ ifNotExists: z.boolean().default(false) });

const KEPT_WARNINGS = 1000;

/** Opens a runtime: in memory, or on a directory that it then owns until it is closed. */
export async function openRuntime(options?: RuntimeOptions): Promise<Runtime> {
  const parsed = within('openRuntime', () => parseOptions(RUNTIME_OPTIONS, options)) as RuntimeOptions;
  const { dir, clock = systemClock, maxThreads = availableParallelism(), onWarning, systemCalls } = parsed;
  const functions = within('openRuntime', () => new FunctionRegistry(parsed.functions));
  const warnings: OrcaError[] = [];
  const warn = (warning: OrcaError): void => {
    settleStacks(warning);
    if (warnings.push(warning) > KEPT_WARNINGS) warnings.shift();
    // The listener runs by itself, so it cannot upset the work that gave the warning.
    if (onWarning) queueMicrotask(() => onWarning(warning));
  };
  const environment = new Environment(clock, warn, maxThreads);
  if (dir === undefined) return new Runtime(new Jobs(new Tables(environment), functions), warnings);
  const tables = new StoredTables(environment, await Store.open(dir, systemCalls));
  const jobs = new Jobs(tables, functions);
  try {
    loadCatalogs(jobs, tables.store.catalogs());
  } catch (error) {
    await tables.close(() => jobs.history.close()).catch(ignore);
    throw error;
  }
  return new Runtime(jobs, warnings);
}

/** Until its stack is read, an error holds the object of each of its frames, and so all the state of a failed graph. */
function settleStacks(warning: OrcaError): void {
  const chain = new Set<Error>([warning]);
  for (const error of chain) {
    void error.stack;
    if (error.cause instanceof Error) chain.add(error.cause);
  }
}

/** The catalogs of one process, with their tables and graphs. */
export class Runtime {
  /** The latest 1,000 faults that no call has reported, oldest first. */
  readonly warnings: readonly OrcaError[];
  readonly #jobs: Jobs;
  readonly #unwatch: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(jobs: Jobs, warnings: readonly OrcaError[]) {
    const { environment } = jobs.tables;
    const { clock } = environment;
    this.warnings = warnings;
    this.#jobs = jobs;
    this.#unwatch = clock instanceof ManualClock ? clock.watch(() => environment.isBusy || jobs.isBusy) : undefined;
  }

  /** @internal */
  get jobs(): Jobs {
    return this.#jobs;
  }

  /** Creates a catalog, or with `ifNotExists` gives the one of that name. */
  createCatalog(name: string, options?: { readonly ifNotExists?: boolean }): Promise<Catalog> {
    return promised(() => {
      const { ifNotExists } = within('createCatalog', () => parseOptions(CATALOG_OPTIONS, options));
      if (!this.existsCatalog(checkName('catalog', name))) this.#jobs.tables.createCatalog(name);
      else if (!ifNotExists) {
        throw new OrcaError('ALREADY_EXISTS', `catalog ${show(name)} exists. Pass { ifNotExists: true } to use it`);
      }
      return this.catalog(name);
    });
  }

  /** An existing catalog. */
  catalog(name: string): Catalog {
    this.#jobs.tables.checkCatalog(name);
    return new Catalog(this.#jobs, name);
  }

  existsCatalog(name: string): boolean {
    return this.getAllCatalogs().includes(name);
  }

  /** The catalogs' names, sorted. */
  getAllCatalogs(): string[] {
    this.#jobs.tables.environment.checkOpen();
    return [...this.#jobs.tables.catalogs].sort();
  }

  /** Drops a catalog with its graphs and tables. If a graph of another catalog uses one of them, nothing is dropped. */
  dropCatalog(name: string): Promise<void> {
    return this.#jobs.dropCatalog(name);
  }

  /** Brings back a catalog, or some of its tables, from a backup. Nothing changes until every file has been verified. */
  async restore(directory: string, catalog: string, options?: RestoreOptions): Promise<Catalog> {
    await restoreCatalog(this.#jobs, checkName('catalog', catalog), directory, options);
    return this.catalog(catalog);
  }

  /**
   * Resolves when every row appended so far has passed through every running graph. Rejects if a graph fails
   * meanwhile, or has failed and no call has said so yet.
   */
  async idle(): Promise<void> {
    this.#jobs.tables.environment.checkOpen();
    await this.#jobs.idle();
  }

  /** Stops the sources, lets the graphs work off what is appended, saves them and releases everything. */
  async close(): Promise<void> {
    for (const job of this.#jobs.all()) await job.refuseOwnCall('close the runtime');
    await (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    try {
      await this.#jobs.close();
    } finally {
      this.#unwatch?.();
      await this.#jobs.queries.close();
      await this.#jobs.tables.close(() => this.#jobs.history.close());
    }
  }
}
