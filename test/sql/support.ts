import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { afterAll } from 'vitest';
import { QUICK_CALLS } from '../support/runtime.js';

/** One runtime for a whole file, since each starts a query process. The folder's name would be a pattern to DuckDB. */
export async function openShared() {
  const dir = mkdtempSync(join(tmpdir(), "orcastream-[a]'s-"));
  const runtime = await openRuntime({ dir, systemCalls: QUICK_CALLS, maxThreads: 1 });
  const orca = await runtime.createCatalog('orca');
  afterAll(async () => {
    await runtime.close();
    rmSync(dir, { recursive: true, force: true });
  });
  const rows = async (text, params?, options?) => (await orca.sql(text, params, options)).toJSON();
  const values = async (text, params?) => (await rows(text, params)).map((row) => Object.values(row)[0]);
  return { dir, runtime, orca, rows, values };
}
