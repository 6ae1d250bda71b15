import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { appendEvent, getCEPEngineStat } from 'orcastream/cep';
import { ManualClock } from 'orcastream/testing';
import { open, temporaryDirectory } from '../support/runtime.js';
import { contents, EVENTS_A_STEP, eventsOf, Note, Outcome, submitShop } from './workload.js';
import { start } from './support.js';

const KILLS = Number(process.env.ORCASTREAM_KILL_ROUNDS ?? 8);
const VICTIM = fileURLToPath(new URL(`../../build/cep-victim-${randomUUID()}.mjs`, import.meta.url));

beforeAll(async () => {
  const entryPoints = [fileURLToPath(new URL('victim.ts', import.meta.url))];
  await build({ entryPoints, outfile: VICTIM, bundle: true, platform: 'node', format: 'esm' });
  return () => rmSync(VICTIM);
});

/** Kills one process after another on a directory, some while they recover. Then opens it, and gives what it finds. */
async function afterKills(useSystemTime) {
  const dir = temporaryDirectory();
  const moment = fc.record({ lines: fc.oneof(fc.constant(0), fc.nat(150), fc.nat(150)), delay: fc.nat(40) });
  let acknowledged = 0;
  for (const { lines, delay } of fc.sample(fc.noBias(moment), KILLS)) {
    const child = spawn(process.execPath, [VICTIM, JSON.stringify({ dir, useSystemTime })], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exit = once(child, 'close');
    let seen = 0;
    for await (const line of createInterface(child.stdout)) {
      acknowledged = Number(line) || acknowledged;
      if (seen++ === lines) setTimeout(() => child.kill('SIGKILL'), delay);
    }
    expect(await exit).toEqual([null, 'SIGKILL']);
  }
  // Every order that is still open has timed out by then.
  const { runtime, orca } = await open({ dir, clock: new ManualClock(Date.now() + 1000) });
  const engine = await submitShop(orca, { useSystemTime });
  await runtime.idle();
  const steps = orca.getOrcaStreamTableMeta('events').nextOffset / EVENTS_A_STEP;
  expect(steps).toBeGreaterThanOrEqual(Math.max(100, acknowledged));
  expect(runtime.warnings.filter(({ message }) => !message.includes('torn write'))).toEqual([]);
  return { orca, engine, steps };
}

async function eventsIn(table, Type) {
  const events = [];
  const { engine } = start((m) => m.addEventListener((event) => events.push(event), { eventType: Type }), {
    eventSchema: [Type],
  });
  await appendEvent(engine, await table.read());
  await engine.idle();
  return events;
}

test('by event time, killed again and again, the output is that of a clean run', async () => {
  const { orca, engine, steps } = await afterKills(false);
  const clean = await open();
  const cleanEngine = await submitShop(clean.orca, { useSystemTime: false });
  for (let step = 0; step < steps; step++) await appendEvent(cleanEngine, eventsOf(step));
  await clean.runtime.idle();
  expect(await contents(orca, ['outcomes', 'notes'])).toEqual(await contents(clean.orca, ['outcomes', 'notes']));
  expect(getCEPEngineStat(engine)).toEqual(getCEPEngineStat(cleanEngine));
});

test('by the real clock, killed again and again, each order has one outcome and no note is lost or repeated', async () => {
  const { orca, steps } = await afterKills(true);
  const outcomes = await eventsIn(orca.table('outcomes'), Outcome);
  expect(outcomes.map(({ id }) => id).sort((a, b) => a - b)).toEqual([...Array(steps).keys()]);
  const last = new Map();
  for (const { shop, number, text } of await eventsIn(orca.table('notes'), Note)) {
    expect(number).toBe((last.get(shop) ?? 0) + 1);
    last.set(shop, text === 'unloaded' ? 0 : number);
  }
  const viewed = new Set();
  for (const { op, id } of (await orca.table('openOrders').read()).toRows()) {
    expect(viewed.has(id)).toBe(op === 'D');
    void (op === 'D' ? viewed.delete(id) : viewed.add(id));
  }
  expect(viewed.size).toBe(0);
});
