import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import { openRuntime } from 'orcastream';
import { beforeAll, expect, test } from 'vitest';
import { open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { appendsOf, complete, endsOf, inStoredOrder, storedAppends, submitGraphs } from './workload.js';

/** `npm run test:kill` asks for 500. */
const ROUNDS = Number(process.env.ORCASTREAM_KILL_ROUNDS ?? 3);
const APPENDS = 250;
/** Inside the package, where it finds the code of its worker threads. */
const VICTIM = fileURLToPath(new URL(`../../build/victim-${randomUUID()}.mjs`, import.meta.url));

// One file starts many times faster than the sources do.
beforeAll(async () => {
  const entryPoints = [fileURLToPath(new URL('victim.ts', import.meta.url))];
  await build({ entryPoints, outfile: VICTIM, bundle: true, platform: 'node', format: 'esm' });
  return () => rmSync(VICTIM);
});

const startVictim = (settings) =>
  spawn(process.execPath, [VICTIM, JSON.stringify(settings)], { stdio: ['pipe', 'pipe', 'inherit'] });

/** Whether a victim's parallel sections are on threads. The run that completes its work has none. */
const THREADS = [
  ['always', 'always'],
  ['never', 'always'],
  ['always', 'never'],
  ['never', 'never'],
];

const round = fc.record({
  seed: fc.integer({ min: 1, max: 1e6 }),
  tableOptions: fc
    .record({
      segmentBytes: fc.constantFrom(4096, 65_536),
      mode: fc.constantFrom({}, {}, {}, { flushMode: 1 }, { asyncWrite: true }),
    })
    .map(({ mode, ...rest }) => ({ ...rest, ...mode })),
  // After no appends at all, the kill falls while the directory is opened or the graphs recover.
  kills: fc.array(
    fc.oneof(
      { weight: 1, arbitrary: fc.record({ appends: fc.constant(0), delay: fc.nat(150) }) },
      { weight: 3, arbitrary: fc.record({ appends: fc.integer({ min: 1, max: 150 }), delay: fc.nat(10) }) },
    ),
    { minLength: 2, maxLength: 2 },
  ),
});

/** Kills a victim so long after so many appends. Notes what it found, and returns the number that it acknowledged. */
async function kill(settings, { appends, delay }, endsAtStarts) {
  const child = startVictim(settings);
  const exit = once(child, 'close');
  let [lines, acknowledged] = [0, 0];
  for await (const line of createInterface(child.stdout)) {
    if (line.startsWith('{')) {
      endsAtStarts.push(JSON.parse(line));
      continue;
    }
    if (line !== 'closing') acknowledged = Number(line);
    if (lines++ === appends || line === 'closing') setTimeout(() => child.kill('SIGKILL'), delay);
  }
  expect(await exit).toEqual([null, 'SIGKILL']);
  return acknowledged;
}

const rounds = fc.sample(fc.noBias(round), { numRuns: ROUNDS, seed: 1 });

test.each(rounds.map((each, i) => ({ ...each, threads: THREADS[i % THREADS.length] })))(
  'killed twice at random, the tables end as in a clean run (round %#)',
  async ({ seed, tableOptions, kills, threads }) => {
    const dir = temporaryDirectory();
    const appends = appendsOf(seed, APPENDS);
    const endsAtStarts = [];
    let acknowledged = 0;
    for (const [i, moment] of kills.entries()) {
      acknowledged = Math.max(
        acknowledged,
        await kill({ dir, seed, count: APPENDS, tableOptions, threads: threads[i] }, moment, endsAtStarts),
      );
    }
    const { runtime, orca } = await open({ dir });
    await submitGraphs(orca, tableOptions);
    const order = inStoredOrder(appends, [...endsAtStarts, endsOf(orca)]);
    if (!tableOptions.asyncWrite) {
      expect(storedAppends(orca)).toBeGreaterThanOrEqual(acknowledged);
      expect(order).toEqual(appends);
    }
    expect(await complete(runtime, appends, tableOptions)).toEqual(await complete((await open()).runtime, order));
    expect(runtime.warnings.filter(({ message }) => !message.includes('torn write'))).toEqual([]);
  },
);

test('a directory is refused while its owner lives, and free once the owner is killed', async () => {
  const dir = temporaryDirectory();
  const child = startVictim({ dir, seed: 1, count: 3, staysOpen: true });
  const exit = once(child, 'exit');
  try {
    for await (const line of createInterface(child.stdout)) if (line === '3') break;
    await expect(openRuntime({ dir })).rejects.toEqual(orcaError('IN_USE', new RegExp(`by process ${child.pid} on`)));
  } finally {
    child.kill('SIGKILL');
  }
  await exit;
  const { runtime } = await open({ dir });
  await expect(openRuntime({ dir })).rejects.toEqual(orcaError('IN_USE', /by this process/));
  await runtime.close();
  const contenders = await Promise.allSettled([open({ dir }), open({ dir })]);
  expect(contenders.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});
