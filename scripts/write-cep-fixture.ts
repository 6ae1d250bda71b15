/** Writes the event tables and the CEP state that later releases must be able to open: test/fixtures/cep-<version>. */
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { STATE_FORMAT } from '../src/cep/state/saved.js';
import { openRuntime } from '../src/index.js';
import { ManualClock } from '../src/testing.js';
import { STORED_STEPS, submitShop, takeSteps } from '../test/cep/workload.js';

const dir = fileURLToPath(new URL(`../test/fixtures/cep-${STATE_FORMAT}`, import.meta.url));
rmSync(dir, { recursive: true, force: true });
const clock = new ManualClock();
const runtime = await openRuntime({ dir, clock });
const engine = await submitShop(await runtime.createCatalog('orca'), { checkpoints: { maxRetainedCheckpoints: 1 } });
await takeSteps({ clock }, engine, 0, STORED_STEPS);
await runtime.close();
