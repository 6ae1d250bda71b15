/** Writes the data directory that later releases must be able to open: test/fixtures/format-<version>. */
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openRuntime } from '../src/index.js';
import { FORMAT_VERSION } from '../src/storage/frames.js';
import { ManualClock } from '../src/testing.js';
import { STORED_STEPS, submitFixture, takeSteps } from '../test/recovery/fixture.js';

const target = fileURLToPath(new URL(`../test/fixtures/format-${FORMAT_VERSION}`, import.meta.url));
const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
const clock = new ManualClock();
const runtime = await openRuntime({ dir, clock });
const orca = await runtime.createCatalog('orca');
await submitFixture(orca);
await takeSteps({ runtime, orca, clock }, 0, STORED_STEPS);
const reader = orca.table('Trades').subscribe({ offset: 0, actionName: 'reader' });
for (let batches = 0; batches < 3; batches++) await reader.next();

// The copy is made while the runtime is open, so it has a journal to be replayed.
rmSync(target, { recursive: true, force: true });
cpSync(dir, target, { recursive: true, filter: (path) => !path.includes('orcastream.lock') });
await runtime.close();
rmSync(dir, { recursive: true });
