import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { openRuntime } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { expect, onTestFinished } from 'vitest';
import { SYSTEM_CALLS } from '../../src/storage/disk.js';

/** The real file system, without the waits for the disk, which only a crash of the machine would notice. */
export const QUICK_CALLS = { ...SYSTEM_CALLS, sync() {}, async syncAsync() {} };

export function temporaryDirectory() {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A runtime on a manual clock with the catalog `orca`. It is closed when the test ends. */
export async function open({ clock = new ManualClock(), ...options } = {}) {
  const runtime = await openRuntime({ clock, systemCalls: QUICK_CALLS, ...options });
  onTestFinished(() => runtime.close().catch(() => {}));
  return { runtime, clock, orca: await runtime.createCatalog('orca', { ifNotExists: true }) };
}

/** A copy of a directory that is in use, as killing its process now would leave it. */
export function crashImage(dir) {
  const image = temporaryDirectory();
  cpSync(dir, image, { recursive: true });
  return image;
}

/** Rows with the column `n`, from `start` up to `end`. */
export const numbers = (start, end) => Array.from({ length: end - start }, (_, i) => ({ n: start + i }));

/** One column of a batch, or of all that a table holds, as JSON values. */
export async function valuesOf(source, name = 'n') {
  return ('read' in source ? await source.read() : source).toJSON().map((row) => row[name]);
}

export const orcaError = (code, message = /./) =>
  expect.objectContaining({ name: 'OrcaError', code, message: expect.stringMatching(message) });

/** Whether the promise has settled once everything that can run has run. */
export async function hasSettled(promise) {
  const settled = () => true;
  return Promise.race([promise.then(settled, settled), setImmediate().then(() => setImmediate(false))]);
}

/** A promise that the test resolves by calling `open`. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}
