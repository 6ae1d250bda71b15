import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { tempDir } from './support.js';

/** Prints where Redis is, and fails once its input ends. */
const COMMAND =
  'console.log(process.env.ORCASTREAM_REDIS_URL); process.stdin.resume().on("end", () => process.exit(3))';

async function isListening({ hostname, port }) {
  const socket = connect(Number(port), hostname);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

test.each([
  ['its command fails', (script) => script.stdin.end(), 3],
  ['it is interrupted', (script) => script.kill('SIGINT'), 130],
  ['it is killed', (script) => script.kill('SIGKILL'), null],
])('the services script leaves no server behind when %s', async (_, end, code) => {
  const env = { ...process.env, ORCASTREAM_REDIS_URL: '', TMPDIR: tempDir() };
  const script = spawn(process.execPath, ['scripts/services.js', process.execPath, '-e', COMMAND], { env });
  const url = new URL(`${(await once(script.stdout, 'data'))[0]}`);
  expect(await isListening(url)).toBe(true);
  end(script);
  expect((await once(script, 'exit'))[0]).toBe(code);
  await expect.poll(() => isListening(url)).toBe(false);
  if (code !== null) expect(readdirSync(env.TMPDIR)).toEqual([]);
});
