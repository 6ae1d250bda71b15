/** Writes the history tables that later releases must be able to open: test/fixtures/history-<version>. */
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openRuntime } from '../src/index.js';
import { TREE } from '../src/partitioned/hive-tree.js';
import { FORMAT_VERSION } from '../src/storage/frames.js';
import { declare, fill } from '../test/history/fixture.js';

const target = fileURLToPath(new URL(`../test/fixtures/history-${FORMAT_VERSION}`, import.meta.url));
const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
const runtime = await openRuntime({ dir });
await fill(runtime, await declare(await runtime.createCatalog('orca')));

// The sink is ahead of the graph's checkpoint in this copy. Opening it makes the Hive folders.
rmSync(target, { recursive: true, force: true });
cpSync(dir, target, { recursive: true, filter: (path) => ![TREE, 'orcastream.lock'].includes(basename(path)) });
await runtime.close();
rmSync(dir, { recursive: true });
