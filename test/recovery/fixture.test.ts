import { fileURLToPath } from 'node:url';
import { ManualClock } from 'orcastream/testing';
import { expect, test } from 'vitest';
import { crashImage, open } from '../support/runtime.js';
import { ALL_STEPS, FIXTURE_TABLES, STORED_STEPS, submitFixture, takeSteps } from './fixture.js';

async function finish(opened, from) {
  await submitFixture(opened.orca);
  await takeSteps(opened, from, ALL_STEPS);
  const tables = await Promise.all(FIXTURE_TABLES.map((name) => opened.orca.table(name).read()));
  return [...tables, await opened.orca.getStreamTableChangelog('changes')].map((batch) => batch.toJSON());
}

test('a directory in format 1 opens, and its graph goes on as if it had never stopped', async () => {
  const dir = crashImage(fileURLToPath(new URL('../fixtures/format-1', import.meta.url)));
  const opened = await open({ dir, clock: new ManualClock(100 * STORED_STEPS) });
  const expected = await finish(await open(), 0);
  expect(expected.map(({ length }) => length)).not.toContain(0);
  expect(await finish(opened, STORED_STEPS)).toEqual(expected);
  expect((await opened.orca.table('Trades').subscribe({ offset: -2, actionName: 'reader' }).poll(0)).nextOffset).toBe(
    9,
  );
  expect(opened.runtime.warnings).toEqual([]);
});
