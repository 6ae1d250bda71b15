import { realpathSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { OrcaError, show } from '../../base/errors.js';
import { Deferred, ignore } from '../../base/promises.js';
import { openRuntime, type Catalog, type UserFunction } from '../../index.js';
import { nearby } from '../command.js';
import { temporaryFolder } from '../../storage/temporary.js';
import { blame, keepUserFrames, unlessStuck } from './blame.js';
import { bundle, type Bundle } from './bundle.js';

/** A pipeline file that has been evaluated. Its function has not been called. */
export interface Pipeline {
  readonly file: string;
  /** The file and the local files that it imports. */
  readonly files: ReadonlySet<string>;
  /** The name of the catalog. */
  readonly catalog: string;
  readonly functions: readonly UserFunction[];
  readonly define: (catalog: Catalog) => unknown;
}

export const SHAPE = 'export default function (orca: Catalog) { const graph = orca.createStreamGraph(...); ... }';
const OWN_RUNTIME =
  'the command opens the runtime, so a pipeline file must not. Remove openRuntime, createCatalog and close, ' +
  `and build the graphs in a function: ${SHAPE}`;
const NEVER_LOADS = 'an await at its top level never ends. The command keeps the process alive by itself';

/** `files` receives the local files as they are found, also when loading fails. */
export async function loadPipeline(path: string, files = new Set<string>()): Promise<Pipeline> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new OrcaError('NOT_FOUND', `there is no pipeline file ${path}. "orcastream init" writes one to start from`);
  }
  const file = realpathSync(path);
  const built = await bundle(file, files);
  const refuse = (problem: string): OrcaError => new OrcaError('INVALID_FILE', `${nearby(file)}: ${problem}`);
  // A program of its own is refused before any of it has run.
  if (!built.exports.includes('default')) throw refuse(whyNoFunction(built.code, built.exports));
  keepUserFrames(files);
  const exported = await evaluate(built).catch((error: unknown) => Promise.reject(blame(error, file, files)));
  const { default: define, catalog = 'orca', functions = [] } = exported;
  if (typeof define !== 'function') throw refuse(whyNoFunction(built.code, Object.keys(exported)));
  if (typeof catalog !== 'string') throw refuse(`its export "catalog" must be a name, and is ${show(catalog)}`);
  if (!Array.isArray(functions)) throw refuse(`its export "functions" must be an array, and is ${show(functions)}`);
  return { file, files, catalog, functions: functions as UserFunction[], define: define as Pipeline['define'] };
}

function whyNoFunction(code: string, exports: readonly string[]): string {
  if (/\bopenRuntime\d*\)?\(/.test(code)) return OWN_RUNTIME;
  const names = exports.filter((name) => !['default', 'catalog', 'functions'].includes(name));
  const found = names.length === 1 ? `it exports ${show(names[0])} by name, but ` : '';
  return `${found}its default export must be a function that builds the graphs: ${SHAPE}`;
}

async function evaluate({ code, entryPoints, handover, exports }: Bundle): Promise<Record<string, unknown>> {
  let isLoading = true;
  const refusal = new Deferred<never>();
  // The caller is left waiting, so that no more of it runs, whether or not the module awaits it.
  const guarded: typeof openRuntime = (options) => {
    if (!isLoading) return openRuntime(options);
    refusal.reject(new OrcaError('INVALID_FILE', OWN_RUNTIME));
    return new Promise(ignore);
  };
  const root = { ...entryPoints.get('orcastream'), openRuntime: guarded };
  Reflect.set(globalThis, Symbol.for(handover), new Map(entryPoints).set('orcastream', root));
  try {
    const module = await unlessStuck(Promise.race([refusal.promise, importText(code)]), NEVER_LOADS);
    // What a CommonJS file exports, names and all, arrives as the default.
    const inner = exports.length === 1 ? (Object(module.default) as object) : {};
    return { ...module, ...inner };
  } finally {
    isLoading = false;
  }
}

/** Node applies a source map only to a module that is a file. Each load has another, so none is served from the cache. */
async function importText(code: string): Promise<Record<string, unknown>> {
  const folder = temporaryFolder();
  try {
    const path = join(folder.path, 'pipeline.mjs');
    await writeFile(path, code);
    return (await import(pathToFileURL(path).href)) as Record<string, unknown>;
  } finally {
    folder.remove();
  }
}
