import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { crashImage, numbers, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { clientOf, ORCA, refusal, start, TABLE } from './support.js';

const key = (value) => ({ 'idempotency-key': String(value) });
const durable = (dir = temporaryDirectory()) => ({ runtimeOptions: { dir } });

describe.each([
  ['in memory', () => ({})],
  ['with a log', durable],
  ['with a log that waits for the disk', () => ({ ...durable(), tableOptions: { flushMode: 1 } })],
  ['with asyncWrite', () => ({ ...durable(), tableOptions: { asyncWrite: true } })],
])('%s', (_, options) => {
  test('a key stores its rows once, however many requests bring it at one time', async () => {
    const { append, table } = await start(options());
    const answers = await Promise.all(Array.from({ length: 8 }, () => append(numbers(0, 2), key('a'))));
    expect(answers.map(({ body }) => body.duplicate).sort()).toEqual([false, ...Array(7).fill(true)]);
    expect((await append(numbers(0, 2), key('a'))).body).toEqual({ rows: 2, duplicate: true });
    await append(numbers(0, 2), key('b'));
    expect(await valuesOf(table)).toEqual([0, 1, 0, 1]);
  });

  test('a key with another body is refused', async () => {
    const { append, table } = await start(options());
    const answers = await Promise.all([1, 2, 3].map((n) => append([{ n }], key('a'))));
    expect(answers.filter(({ status }) => status !== 200)).toMatchObject(Array(2).fill(refusal(422, 'ALREADY_EXISTS')));
    expect(await valuesOf(table)).toHaveLength(1);
  });
});

test('a request that failed leaves its key free', async () => {
  let isFull = false;
  const write = (...args) => {
    if (isFull) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    return QUICK_CALLS.write(...args);
  };
  const { append, table } = await start({
    runtimeOptions: { dir: temporaryDirectory(), systemCalls: { ...QUICK_CALLS, write } },
  });
  expect((await append([{ n: 'x' }], key('a'))).status).toBe(400);
  isFull = true;
  expect(await append([{ n: 1 }], key('a'))).toMatchObject(refusal(503, 'IO_FAILED', /no space/));
  isFull = false;
  expect((await append([{ n: 1 }], key('a'))).body.duplicate).toBe(false);
  expect(await valuesOf(table)).toEqual([1]);
});

test.each(['', 'k'.repeat(256)])('a key has 1 to 255 characters', async (value) => {
  expect(await (await start()).append([], key(value))).toMatchObject(refusal(400, 'INVALID_OPTION', /255/));
});

test('the latest keys are remembered, across log files and restarts, and the others forgotten', async () => {
  const options = { limits: { idempotencyKeys: 5 }, tableOptions: { segmentBytes: 1024 } };
  const dir = temporaryDirectory();
  const before = await start({ ...durable(dir), ...options });
  for (let n = 0; n < 23; n++) await before.append([{ n }], key(n));
  const { append } = await start({ ...durable(crashImage(dir)), ...options });
  const isKnown = async (n) => (await append([{ n }], key(n))).body.duplicate;
  for (const n of [18, 19, 20, 21, 22]) expect(await isKnown(n)).toBe(true);
  expect([await isKnown(17), await isKnown(19), await isKnown(18)]).toEqual([false, true, false]);
});

test('a key outlasts a crash though its table accepted no row, and goes with the table', async () => {
  const dir = temporaryDirectory();
  const table = { name: 'k', kind: 'keyed', columns: [{ name: 'n', type: 'INT' }], options: { keyColumn: 'n' } };
  const isKnown = async ({ call }, name) =>
    (await call('POST', `${ORCA}/tables/k/rows`, [{ n: 1 }], key(name))).body.duplicate;
  const before = await start(durable(dir));
  await before.call('POST', `${ORCA}/tables`, table);
  expect([await isKnown(before, 'a'), await isKnown(before, 'b')]).toEqual([false, false]);
  const after = await start(durable(crashImage(dir)));
  expect(await isKnown(after, 'b')).toBe(true);
  await after.call('DELETE', `${ORCA}/tables/k`);
  await after.call('POST', `${ORCA}/tables`, table);
  expect(await isKnown(after, 'b')).toBe(false);
  expect(await valuesOf(after.orca.table('k'))).toEqual([1]);
});

test('many keys do not make every write start a new log file', async () => {
  const dir = temporaryDirectory();
  const { append } = await start({ ...durable(dir), tableOptions: { segmentBytes: 1024, compress: false } });
  for (let n = 0; n < 100; n++) await append([{ n }], key(n));
  const sizes = readdirSync(dir, { recursive: true })
    .map((path) => statSync(join(dir, path)))
    .filter((entry) => entry.isFile());
  expect(sizes.reduce((sum, { size }) => sum + size, 0)).toBeLessThan(100 * 1000);
});

/** The built package, in a process of its own. */
async function spawnServer(dir) {
  const program = `
    import { openRuntime } from 'orcastream';
    import { serve } from 'orcastream/server';
    const runtime = await openRuntime({ dir: process.argv[1] });
    const orca = await runtime.createCatalog('orca', { ifNotExists: true });
    await orca.createOrcaStreamTable('t', { n: 'INT' });
    console.log((await serve(runtime, { port: 0 })).url);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', program, dir], { stdio: ['ignore', 'pipe', 2] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  const [url] = await Promise.race([once(child.stdout, 'data'), exited]);
  return { ...clientOf(String(url).trim()), kill: () => child.kill('SIGKILL'), exited };
}

test('writers that retry and a subscriber that resumes see each row once, though the server is killed', async () => {
  const [dir, total] = [temporaryDirectory(), 60];
  const sendAll = ({ append }, onAnswer = () => {}) =>
    Promise.allSettled(numbers(0, total).map((row) => append([row], key(row.n)).then(onAnswer)));

  const first = await spawnServer(dir);
  const feed = await first.subscribe({ offset: 0 });
  let [answers, offset] = [0, 0];
  const seen = [];
  const sending = sendAll(first, () => ++answers === 10 && first.kill());
  for (let frame; (frame = await feed.next().catch(() => undefined)); offset = frame.nextOffset)
    seen.push(...(frame.rows ?? []));
  await Promise.all([sending, first.exited]);

  const second = await spawnServer(dir);
  let duplicates = 0;
  await sendAll(second, ({ body }) => (duplicates += body.duplicate));
  const resumed = await second.subscribe({ offset, exact: true, tableId: feed.start.tableId });
  if (offset < total) seen.push(...(await resumed.until(total)));
  expect(duplicates).toBeGreaterThanOrEqual(answers);
  expect((await second.call('GET', `${TABLE}/rows`)).body.rows).toEqual(seen);
  expect(seen.toSorted((a, b) => a.n - b.n)).toEqual(numbers(0, total));
});
