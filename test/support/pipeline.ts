import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { QUICK_CALLS } from './runtime.js';

/**
 * Runs engines over appends, and gives the output's column names and its rows as arrays of JSON values.
 *
 * `sources` maps names to schemas, and `pipeline` is a list of `{ engine, options, right? }` that starts at the source
 * `from`. Each append is `{ to, rows }`, with rows as arrays. With `restart`, the runtime is closed and opened again
 * from its directory after every append. `runtimeOptions` go to `openRuntime`.
 */
export async function runPipeline({ sources, from, pipeline, appends }, { restart = false, ...runtimeOptions } = {}) {
  const dir = restart ? mkdtempSync(join(tmpdir(), 'orcastream-')) : undefined;
  let runtime;
  let catalog;
  const start = async () => {
    runtime = await openRuntime(dir ? { systemCalls: QUICK_CALLS, ...runtimeOptions, dir } : runtimeOptions);
    catalog = await runtime.createCatalog('orca', { ifNotExists: true });
    const graph = catalog.createStreamGraph('pipeline');
    const streams = new Map(Object.entries(sources).map(([name, schema]) => [name, graph.source(name, schema)]));
    let stream = streams.get(from);
    for (const { engine, right, options } of pipeline) {
      stream = right ? stream[engine](streams.get(right), options) : stream[engine](options);
    }
    stream.sink('pipelineOutput');
    await graph.submit();
  };
  try {
    await start();
    for (const { to, rows } of appends) {
      const names = Object.keys(sources[to]);
      const objects = rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
      await catalog.appendOrcaStreamTable(to, objects);
      await runtime.idle();
      if (!restart) continue;
      await runtime.close();
      await start();
    }
    const output = await catalog.table('pipelineOutput').read();
    const columns = output.columnNames;
    return { columns, schema: output.schema, rows: output.toJSON().map((row) => columns.map((name) => row[name])) };
  } finally {
    await runtime?.close();
    if (dir) rmSync(dir, { recursive: true, force: true });
  }
}

/** Cuts rows into appends of that size. */
export function inAppends(to, rows, size) {
  const appends = [];
  for (let start = 0; start < rows.length; start += size) appends.push({ to, rows: rows.slice(start, start + size) });
  return appends;
}
