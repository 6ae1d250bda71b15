import { fileURLToPath } from 'node:url';
import { ManualClock } from 'orcastream/testing';
import { expect, test } from 'vitest';
import { JOIN_ENGINES } from '../../src/engines/join/kinds.js';
import { STATE_ENGINES } from '../../src/engines/state/kinds.js';
import { WINDOW_ENGINES } from '../../src/engines/window/kinds.js';
import { BUILT_IN_FUNCTIONS } from '../../src/formula/functions/built-in.js';
import { crashImage, open } from '../support/runtime.js';
import { AGGREGATE_FORMULAS, ENGINE_KINDS, EVERY_STATE_TABLES, STATE_FORMULAS } from './every-state.js';
import { ALL_STEPS, FIXTURE_TABLES, STORED_STEPS, submitFixture, takeSteps } from './fixture.js';

async function finish(opened, from) {
  await submitFixture(opened.orca);
  await takeSteps(opened, from, ALL_STEPS);
  const tables = await Promise.all(FIXTURE_TABLES.map((name) => opened.orca.table(name).read()));
  return [...tables, await opened.orca.getStreamTableChangelog('changes')].map((batch) => batch.toJSON());
}

test('a directory in format 1 opens, and its graphs go on as if they had never stopped', async () => {
  const dir = crashImage(fileURLToPath(new URL('../fixtures/format-1', import.meta.url)));
  const opened = await open({ dir, clock: new ManualClock(100 * STORED_STEPS) });
  const expected = await finish(await open(), 0);
  // Only the rows that this release adds can show whether it has understood the state.
  const stored = (name) => opened.orca.getOrcaStreamTableMeta(name).nextOffset;
  expect(EVERY_STATE_TABLES.filter((name) => expected[FIXTURE_TABLES.indexOf(name)].length <= stored(name))).toEqual(
    [],
  );
  expect(expected.map(({ length }) => length)).not.toContain(0);
  expect(await finish(opened, STORED_STEPS)).toEqual(expected);
  expect((await opened.orca.table('Trades').subscribe({ offset: -2, actionName: 'reader' }).poll(0)).nextOffset).toBe(
    9,
  );
  expect(opened.runtime.warnings).toEqual([]);
});

// What a later release adds goes into a further directory, written by that release, and joins these lists.
test('every engine, and every function that has state, is in a stored directory', () => {
  const engines = [...STATE_ENGINES, ...WINDOW_ENGINES, ...JOIN_ENGINES].map(({ name }) => name);
  expect(engines.filter((name) => !ENGINE_KINDS.includes(name))).toEqual([]);

  const stateless = ['operator', 'math', 'conditional', 'cast', 'temporal', 'text', 'row', 'signal'];
  const called = [...STATE_FORMULAS, ...AGGREGATE_FORMULAS].join().match(/\w+(?=\()/g);
  const functions = BUILT_IN_FUNCTIONS.filter(({ family }) => !stateless.includes(family)).map(({ name }) => name);
  // It looks ahead, which only an engine without state can.
  expect(functions.filter((name) => !called.includes(name))).toEqual(['next']);
});
