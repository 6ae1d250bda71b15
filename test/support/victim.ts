import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { beforeAll, expect } from 'vitest';

const pathOf = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Bundles a program that may kill itself. The function runs it, and gives false if it got to its end. */
export function useVictim(url) {
  const outdir = pathOf(`../../build/victim-${randomUUID()}`);
  beforeAll(async () => {
    const entryPoints = {
      victim: fileURLToPath(url),
      'decoder-thread': pathOf('../../src/formats/parquet/decoder-thread.js'),
    };
    await build({ entryPoints, outdir, bundle: true, platform: 'node', format: 'esm', external: ['parquet-wasm'] });
    return () => rmSync(outdir, { recursive: true });
  });
  return async (settings) => {
    const child = spawn(process.execPath, [join(outdir, 'victim.js'), JSON.stringify(settings)], { stdio: 'inherit' });
    const [code, signal] = await once(child, 'close');
    expect(signal ?? code).toBeOneOf(['SIGKILL', 0]);
    return signal !== null;
  };
}
