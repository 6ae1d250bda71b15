/** On Node 20 a loader serves only the thread that registered it, so a worker of a program under tsx registers it again. */
import { createRequire } from 'node:module';
import { join } from 'node:path';

const TSX_FLAG = /(^|[\\/=])tsx($|[\\/])/;
const TYPESCRIPT = /^file:.*\.[cm]?tsx?$/;

let isEnabled = false;

/** Registers tsx, if the process runs under it, or if one of these modules is TypeScript and has it installed. */
export function enableTypeScript(modules: readonly string[]): void {
  if (isEnabled || modules.length === 0) return;
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')].filter((flag) =>
    TSX_FLAG.test(flag),
  );
  const loaders = flags.map((flag) => /file:.*/.exec(flag)?.[0] ?? join(process.cwd(), 'main.js'));
  for (const place of [...loaders, ...modules.filter((url) => TYPESCRIPT.test(url))]) {
    const api = tsxNear(place);
    if (!api) continue;
    api.register();
    isEnabled = true;
    return;
  }
}

function tsxNear(place: string): { register(): unknown } | undefined {
  try {
    return createRequire(place)('tsx/esm/api') as { register(): unknown };
  } catch {
    // Node itself may be able to import the module, and says so if it is not.
    return undefined;
  }
}
