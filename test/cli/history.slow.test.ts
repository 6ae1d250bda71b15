import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { start } from '../server/support.js';
import { open, temporaryDirectory } from '../support/runtime.js';
import { orcastream, project, started } from './support.js';

const FILES = {
  'a.csv': 'time,id,price\n2024-03-01 10:00:00,1,1.5\n2024-03-02 10:00:00,70,2.5\n',
  'bad.csv': 'time,id,price\n2024-03-01 11:00:00,1,3.5\n2024-03-02 11:00:00,many,1\n',
};

async function directory() {
  const dir = temporaryDirectory();
  await (await open({ dir })).runtime.close();
  return ['--dir', dir];
}

test.each([
  ['a server', async () => ['--url', (await start()).server.url]],
  ['a directory', directory],
])('history tables of %s are made, loaded, listed and dropped', async (_, place) => {
  const where = await place();
  const good = project(FILES);
  const bad = join(dirname(good), 'bad.csv');
  const run = (...args) => orcastream(...args, ...where);
  const json = async (...args) => JSON.parse((await run(...args, '--json')).stdout);
  const levels = ['--partition-by', 'time', '--partition-by', 'id:range:0,50,'];
  expect((await run('history', 'create', 'h', '--like', good, ...levels)).stderr).toBe(
    'history table "h" is ready, with partitions named time_date=.../id_range=...\n',
  );
  expect((await run('load', 'h', good)).stderr).toBe('loaded 2 rows into 2 partitions of history table "h"\n');
  expect(await run('load', 'h', good, bad)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^orcastream: \S+bad.csv, line 3.*--skip-bad.*\nNothing was loaded/),
  });
  expect(await json('load', 'h', bad, '--skip-bad')).toMatchObject({ rows: 1, badRows: 1 });
  await started(['load', 'h', '--replace', ...where], { stdin: 'time,id,price\n2024-03-02 12:00:00,80,9\n' }).result;
  expect((await run('load', 'h', '--replace', '--partitions', '{}')).stderr).toMatch(/standard input is empty/);
  expect((await run('history', 'compact', 'h')).stderr).toBe('merged 2 files into 1, in 1 partition\n');
  expect((await run('history', 'partitions', 'h')).stdout).toMatch(
    /id_range=0~50 +2 +1 .*\ntime_date=2024-03-02\/id_range=50~ +1 /,
  );
  expect((await run('ls')).stdout).toMatch(/orca +h +history +3/);
  expect(await json('ls', 'h')).toMatchObject({ kind: 'history', schema: { price: 'DOUBLE' }, partitions: 2 });
  expect(await json('ls', 'orca_history.h')).toEqual(await json('ls', 'h'));
  expect(await json('history', 'drop-partitions', 'h', '{"time":{"to":"2024-03-02"}}')).toEqual({
    partitions: 1,
    rows: 2,
  });
  expect(await json('history', 'drop', 'h')).toEqual({ dropped: 'orca.orca_history.h' });
  expect((await run('ls', 'orca.orca_history.h')).stderr).toMatch(/there is no history table "h"/);
});

test('backup and restore take partitions', async () => {
  const [from, to, backup] = [await directory(), await directory(), temporaryDirectory()];
  await orcastream('history', 'create', 'h', '--columns', 'time:timestamp,id:int', '--partition-by', 'id', ...from);
  await orcastream('load', 'h', project(FILES), ...from);
  const some = ['--tables', 'h', '--partitions', 'id_value=70'];
  expect((await orcastream('backup', backup, ...some, ...from)).stderr).toMatch(/^backed up 1 table/);
  expect((await orcastream('restore', backup, ...some, ...to)).stderr).toMatch(/now has 1 table/);
  const { stdout } = await orcastream('history', 'partitions', 'h', '--json', ...to);
  expect(JSON.parse(stdout)).toMatchObject([{ values: [70], rows: 1 }]);
});
