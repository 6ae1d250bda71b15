/** A closure cannot be sent to a thread. The place of its code can: a function imported here remembers that place. */
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, OrcaError, show } from '../../base/errors.js';
import { withTextOf } from '../../base/text-of.js';
import { UserFunction } from '../../formula/user-functions.js';

/** Where a thread finds a function. */
export interface Origin {
  readonly url: string;
  readonly name: string;
}

/** Those exports of a module that `importFunctions` gives. */
export type ImportedFunctions<Module> = {
  readonly [
    Name in keyof Module as Module[Name] extends UserFunction | ((...args: never[]) => unknown) ? Name : never
  ]: Module[Name];
};

/** Without its module's type, an export fits wherever a function is taken. */
type Untyped = UserFunction & ((...args: unknown[]) => never);

const origins = new WeakMap<object, Origin>();

/**
 * Imports a module's functions in such a way that worker threads can import them too: plain functions for `map` and
 * `udfEngine`, and defined ones for `openRuntime({ functions })`. Each thread runs the module's top level once, and has
 * its own copy of the module's variables.
 *
 * ```ts fragment
 * const { enrich } = await importFunctions<typeof import('./mine.js')>(new URL('./mine.js', import.meta.url));
 * trades.parallelize('sym', 4).map(enrich).sync();
 * ```
 */
export async function importFunctions<Module = Record<string, Untyped>>(
  module: URL | string,
): Promise<ImportedFunctions<Module>> {
  const url = urlOf(module);
  const exports = (await import(url).catch((cause: unknown) => {
    const code =
      (cause as NodeJS.ErrnoException)?.code === 'ERR_MODULE_NOT_FOUND' ? 'NOT_FOUND' : 'USER_FUNCTION_FAILED';
    throw new OrcaError(code, `importFunctions cannot import ${url}: ${messageOf(cause)}`, { cause });
  })) as object;
  const functions = Object.entries(exports).flatMap(([name, exported]) => {
    const own = duplicate(exported);
    if (own) origins.set(own, { url, name });
    return own ? [[name, own]] : [];
  });
  return Object.fromEntries(functions) as ImportedFunctions<Module>;
}

/** Undefined for a closure. */
export function originOf(func: object): Origin | undefined {
  return origins.get(func);
}

/** The export itself stays a closure for whoever has imported it in the usual way. */
function duplicate(exported: unknown): object | undefined {
  if (exported instanceof UserFunction) return new UserFunction(exported.definition, exported.text);
  return typeof exported === 'function' ? withTextOf(exported, exported.bind(undefined) as object) : undefined;
}

function urlOf(module: unknown): string {
  if (module instanceof URL) return module.href;
  if (typeof module === 'string' && isAbsolute(module)) return pathToFileURL(module).href;
  if (typeof module === 'string' && URL.canParse(module)) return module;
  throw new OrcaError(
    'INVALID_OPTION',
    `importFunctions takes a URL or an absolute path, not ${show(module)}. Write new URL('./file.js', import.meta.url)`,
  );
}
