import { loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { open, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { openTicks, shownFiles, storedFiles, tick } from './support.js';

const DAYS = [1, 2, 3];

/** Every commit does the same to each day, so any snapshot has the same values in all of them. */
function expectWhole(values) {
  const day = values.slice(0, values.length / DAYS.length);
  expect(values).toEqual(DAYS.flatMap(() => day));
}

test('readers and backups see whole commits while others append, replace, drop and compact', async () => {
  const { runtime, orca, ticks } = await openTicks({}, { dir: temporaryDirectory() });
  const [backup, elsewhere] = [temporaryDirectory(), (await open({ dir: temporaryDirectory() })).runtime];
  let next = 0;
  const rows = (n = next++) => DAYS.map((day) => tick(day, n));
  const write = async (round) => {
    if (round % 29 === 28) await ticks.dropPartition({});
    else await ticks[round % 7 === 6 ? 'replace' : 'append'](rows());
  };
  let isWriting = true;
  const writers = [0, 1, 2].map(async () => {
    for (let round = 0; round < 100; round++) await write(round);
  });
  const meanwhile = [
    async () => expectWhole(await valuesOf(ticks)),
    async () => void (await Promise.all([ticks.compact(), ticks.compact(), ticks.read()])),
    async () => {
      await orca.backup(backup);
      expectWhole(await valuesOf(loadTable(await elsewhere.restore(backup, 'orca', { force: true }), 'ticks')));
    },
  ].map(async (action) => {
    while (isWriting) await Promise.all([action(), new Promise(setImmediate)]);
  });
  await Promise.all([Promise.all(writers).finally(() => (isWriting = false)), ...meanwhile]);
  const { files } = ticks.describe();
  expect([storedFiles(ticks).length, shownFiles(ticks).length, runtime.warnings]).toEqual([files, files, []]);
});
