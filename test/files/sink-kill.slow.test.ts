import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Batch } from 'orcastream';
import { loadFile, saveFile } from 'orcastream/files';
import { expect, it } from 'vitest';
import { scratch } from './support.js';

const SCHEMA = { n: 'INT' };
const NUMBERS = [...Array(5000).keys()];

it('a file sink has each row once after its process is killed, twice', async () => {
  const folder = scratch();
  await saveFile(Batch.fromColumns(SCHEMA, { n: NUMBERS }), join(folder, 'input.csv'));
  writeFileSync(join(folder, 'out.csv'), 'of an earlier run');
  const program = fileURLToPath(new URL('killed-pipeline.ts', import.meta.url));
  const run = (killAt) =>
    once(
      spawn(process.execPath, ['--import', 'tsx', program, folder, killAt], { stdio: 'inherit', timeout: 50_000 }),
      'exit',
    );
  expect(await run('1500')).toEqual([null, 'SIGKILL']);
  expect(await run('3700')).toEqual([null, 'SIGKILL']);
  expect(await run('-1')).toEqual([0, null]);
  for (const name of ['out.csv', 'out.json.gz', 'out.parquet', 'part-*.arrow']) {
    expect([...(await loadFile(join(folder, name), { schema: SCHEMA })).column('n')], name).toEqual(NUMBERS);
  }
});
