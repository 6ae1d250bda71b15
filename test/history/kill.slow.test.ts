import fc from 'fast-check';
import { expect, test } from 'vitest';
import { duckdb } from '../files/support.js';
import { crashImage, open, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { useVictim } from '../support/victim.js';
import { openTicks, storedFiles } from './support.js';
import { APPENDS, feed, NEW_ROWS, OLD_ROWS } from './workload.js';

const isKilled = useVictim(new URL('victim.ts', import.meta.url));

const shownIn = async ({ directory }) =>
  (await duckdb(`select n from read_parquet('${directory}/**/*.parquet') order by time, n`)).flat();

test('a SIGKILL at any call of a replace leaves the old rows or the new, whole', async () => {
  const original = temporaryDirectory();
  const first = await openTicks({}, { dir: original });
  await first.ticks.append(OLD_ROWS);
  await first.runtime.close();
  const [old, fresh] = [OLD_ROWS, NEW_ROWS].map((rows) => rows.map(({ n }) => n));
  const outcomes = [];
  for (let killAt = 0, goesOn = true; goesOn; killAt++) {
    const dir = crashImage(original);
    goesOn = await isKilled({ dir, task: 'replace', killAt });
    // Even before the directory is opened again, another tool finds each day whole.
    const before = await shownIn({ directory: first.ticks.directory.replace(original, dir) });
    const { runtime, ticks } = await openTicks({}, { dir });
    const found = await valuesOf(ticks);
    expect([old, fresh]).toContainEqual(found);
    expect(await shownIn(ticks)).toEqual(found);
    expect(storedFiles(ticks)).toHaveLength(3);
    for (const day of [1, 2, 3, 4]) {
      const ofDay = (values) => values.filter((n) => Math.floor(n / 1000) % 10 === day);
      expect([ofDay(old), ofDay(fresh)]).toContainEqual(ofDay(before));
    }
    outcomes.push(found[0] === old[0] ? 'o' : 'n');
    await runtime.close();
  }
  expect(outcomes.join('')).toMatch(/^o{10,}n{10,}$/);
}, 300_000);

test('a sink that is killed again and again stores each result once', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.noBias(fc.nat(700)), { minLength: 3, maxLength: 3 }), async (kills) => {
      const dir = temporaryDirectory();
      expect(await isKilled({ dir, task: 'sink', killAt: kills[0] })).toBe(true);
      for (const killAt of kills.slice(1)) await isKilled({ dir, task: 'sink', killAt });
      const { runtime, orca } = await open({ dir });
      const rows = (await (await feed(runtime, orca)).read()).toJSON().sort((a, b) => a.n - b.n);
      expect(rows).toEqual(Array.from({ length: APPENDS }, (_, i) => ({ n: i + 1, total: ((i + 1) * (i + 2)) / 2 })));
      await runtime.close();
    }),
    { numRuns: Number(process.env.ORCASTREAM_KILL_ROUNDS ?? 3), endOnFailure: true },
  );
}, 3_600_000);
