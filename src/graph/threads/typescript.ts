/** On Node 20 a loader serves only the thread that registered it, so a worker of a program under tsx registers it again. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const TSX_FLAG = /(^|[\\/=])tsx($|[\\/])/;
const TYPESCRIPT = /^file:.*\.[cm]?tsx?$/;

let registration: Promise<unknown> | undefined;

/** Registers tsx, if the process runs under it, or if one of these modules is TypeScript and has it installed. */
export async function enableTypeScript(modules: readonly string[]): Promise<void> {
  if (modules.length === 0) return;
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')].filter((flag) =>
    TSX_FLAG.test(flag),
  );
  const loaders = flags.map((flag) => /file:.*/.exec(flag)?.[0] ?? join(process.cwd(), 'main.js'));
  const api = [...loaders, ...modules.filter((url) => TYPESCRIPT.test(url))].map(tsxNear).find(Boolean);
  if (api) await (registration ??= import(api).then((tsx: { register(): unknown }) => tsx.register()));
}

/** The URL of tsx's API, as an ES module: its CommonJS twin cannot find its own hooks. */
function tsxNear(place: string): string | undefined {
  try {
    return pathToFileURL(createRequire(place).resolve('tsx/esm/api')).href.replace(/\.cjs$/, '.mjs');
  } catch {
    // Node itself may be able to import the module, and says so if it is not.
    return undefined;
  }
}
