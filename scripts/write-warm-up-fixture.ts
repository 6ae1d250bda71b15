/** Writes the checkpoint of a warmed-up graph that later releases must be able to open: test/fixtures/warm-up-<version>. */
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { warmUpOnHistory } from '../src/history.js';
import { openRuntime } from '../src/index.js';
import { FORMAT_VERSION } from '../src/storage/frames.js';
import { ManualClock } from '../src/testing.js';
import { barsGraph, CUT, START, trades } from '../test/backfill/workload.js';

const dir = fileURLToPath(new URL(`../test/fixtures/warm-up-${FORMAT_VERSION}`, import.meta.url));
rmSync(dir, { recursive: true, force: true });
const runtime = await openRuntime({ dir, clock: new ManualClock(CUT) });
const { graph } = barsGraph(await runtime.createCatalog('orca'));
warmUpOnHistory(graph, { from: START, to: CUT, inputs: { trades } });
await graph.submit({ maxRetainedCheckpoints: 1 });
await runtime.close();
