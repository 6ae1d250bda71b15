import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Batch } from 'orcastream';
import { connect } from 'orcastream/client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadLibrary } from '../../src/sql/engine/library.js';
import { Session } from '../../src/sql/engine/session.js';
import { QueryProcess } from '../../src/sql/process.js';
import { ORCA, refusal, SOON, start } from '../server/support.js';
import { open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { ENDLESS } from './queries.js';

const MIB = 2 ** 20;

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The ids of the processes that have begun to run a query, as they do. */
function runners() {
  const pids = [];
  const { call } = QueryProcess.prototype;
  const spy = vi.spyOn(QueryProcess.prototype, 'call').mockImplementation(function (step, input) {
    if (step === 'run') pids.push(this.child.pid);
    return call.call(this, step, input);
  });
  onTestFinished(() => spy.mockRestore());
  return Object.assign(pids, { reach: (count) => expect.poll(() => pids.length, SOON).toBe(count) });
}

describe('a query that would never end', () => {
  it('leaves the graphs running, and ends with its signal', async () => {
    const { runtime, orca } = await open({ dir: temporaryDirectory(), maxThreads: 1 });
    const graph = orca.createStreamGraph('g');
    const input = graph.source('input', { n: 'INT' }, { flushMode: 1 });
    const output = input.sink('output');
    await graph.submit();
    const [pids, controller] = [runners(), new AbortController()];
    const query = orca.sql(ENDLESS, [], { signal: controller.signal });
    await pids.reach(1);
    await input.append([{ n: 1 }]);
    await runtime.idle();
    expect((await orca.sql('select * from orca_table.output')).toRows()).toEqual((await output.read()).toRows());
    controller.abort('enough');
    await expect(query).rejects.toMatchObject({ code: 'CANCELLED', cause: 'enough' });
    expect(isAlive(pids[0])).toBe(false);
    await expect(orca.sql('select 1', [], { signal: controller.signal })).rejects.toThrow(orcaError('CANCELLED'));
  });

  it('ends with its time, its process or its runtime', async () => {
    const { runtime, orca } = await open({ maxThreads: 1 });
    await expect(orca.sql(ENDLESS, [], { timeoutMs: 300 })).rejects.toThrow(orcaError('TIMED_OUT', /300 ms/));
    const pids = runners();
    const crashed = orca.sql(ENDLESS).catch((error) => error);
    await pids.reach(1);
    process.kill(pids[0], 'SIGUSR2');
    expect(await crashed).toEqual(orcaError('THREAD_FAILED', /SIGUSR2/));

    const stream = orca.sqlStream('from range(1000000000)')[Symbol.asyncIterator]();
    await stream.next();
    const running = orca.sql(ENDLESS).catch((error) => error);
    await pids.reach(3);
    await runtime.close();
    expect(pids.filter(isAlive)).toEqual([]);
    expect(await running).toEqual(orcaError('CLOSED'));
    await expect(stream.next()).rejects.toThrow(orcaError('CLOSED'));
    await expect(orca.sql('select 1')).rejects.toThrow(orcaError('CLOSED'));
  });

  it('ends when its program is killed', async () => {
    const program = `
      import { openRuntime } from 'orcastream';
      const orca = await (await openRuntime({ maxThreads: 1 })).createCatalog('orca');
      await orca.sql('select 1');
      const [{ child }] = orca.jobs.queries.around.pool.all;
      orca.sql(${JSON.stringify(ENDLESS)});
      setTimeout(() => console.log(child.pid), 200);`;
    const parent = spawn(process.execPath, ['--input-type=module', '-e', program], { stdio: ['ignore', 'pipe', 2] });
    const pid = Number(await once(parent.stdout, 'data'));
    parent.kill('SIGKILL');
    // Where nothing reaps an orphan, it stays as a zombie.
    const state = () =>
      isAlive(pid) ? execFileSync('ps', ['-o', 'stat=', '-p', `${pid}`], { encoding: 'utf8' }) : 'Z';
    await expect.poll(state, SOON).toMatch(/^Z/);
  });
});

describe('a program', () => {
  const launch = (body, ...flags) => {
    const TMPDIR = temporaryDirectory();
    const program = `
      import { openRuntime } from 'orcastream';
      const orca = await (await openRuntime({ maxThreads: 1 })).createCatalog('orca');
      const begin = (...query) => orca.sqlStream(...query)[Symbol.asyncIterator]().next();
      ${body}`;
    const options = { env: { ...process.env, TMPDIR }, stdio: ['pipe', 'pipe', 2] };
    const child = spawn(process.execPath, [...flags, '--input-type=module', '-e', program], options);
    onTestFinished(() => void child.kill('SIGKILL'));
    return { child, exit: once(child, 'exit'), temporary: TMPDIR };
  };

  it.each([
    ['ends by itself', (child) => child.stdin.end(), [0, null]],
    ['is killed', (child) => child.kill('SIGKILL'), [null, 'SIGKILL']],
  ])('that %s with a stream open leaves no spilled rows, and shows them to nobody', async (_, end, ending) => {
    const { child, exit, temporary } = launch(`
      await begin('from range(4000000) r(i) order by hash(i)', [], { memoryBytes: 40 * 2 ** 20 });
      console.log('spilled');
      process.stdin.resume();`);
    await once(child.stdout, 'data');
    const [folder] = readdirSync(temporary);
    expect(statSync(join(temporary, folder)).mode & 0o777).toBe(0o700);
    end(child);
    expect(await exit).toEqual(ending);
    await expect.poll(() => readdirSync(temporary), SOON).toEqual([]);
  });

  it('gets back the process of a stream that it has let go of', async () => {
    const { exit } = launch(
      `await begin('from range(1000000000)');
      const { idle } = orca.jobs.queries.around.pool;
      while (idle.size === 0) await new Promise((resolve) => setImmediate(resolve, gc()));`,
      '--expose-gc',
    );
    expect(await exit).toEqual([0, null]);
  });
});

it('runs a burst of queries in a few processes, also from within open streams', async () => {
  const { orca } = await open({ maxThreads: 1 });
  const pids = runners();
  const results = await Promise.all(Array.from({ length: 20 }, (_, n) => orca.sql('select ? as n', [n])));
  expect(results.map((batch) => batch.column('n')[0])).toEqual([...results.keys()]);
  expect(new Set(pids).size).toBeLessThanOrEqual(4);
  const streams = Array.from({ length: 4 }, () => orca.sqlStream('from range(1000000)')[Symbol.asyncIterator]());
  await Promise.all(streams.map((stream) => stream.next()));
  expect(await orca.sql('select 1')).toHaveLength(1);
});

it('streams a table that is larger than its memory', async () => {
  const { orca } = await open({ dir: temporaryDirectory(), maxThreads: 1 });
  const schema = { a: 'DOUBLE', b: 'DOUBLE', c: 'DOUBLE', d: 'DOUBLE' };
  const table = await orca.createOrcaStreamTable('big', schema);
  const values = Float64Array.from({ length: 100_000 }, (_, i) => i);
  const batch = Batch.fromColumns(schema, { a: values, b: values, c: values, d: values });
  for (let i = 0; i < 30; i++) await table.append(batch);
  let [rows, misplaced] = [0, 0];
  for await (const part of orca.sqlStream('from big', [], { memoryBytes: 48 * MIB })) {
    for (const value of part.column('d')) if (value !== rows++ % 100_000) misplaced++;
  }
  expect([rows, misplaced]).toEqual([3_000_000, 0]);
});

describe('the server', () => {
  it('takes so many queries at once, and ends one whose client has gone', async () => {
    const { server, call } = await start({ limits: { sqlQueries: 1, sqlThreads: 1 } });
    const [pids, controller] = [runners(), new AbortController()];
    const remote = connect(server.url).catalog('orca');
    const endless = remote.sql(ENDLESS, [], { signal: controller.signal });
    await pids.reach(1);
    expect(await call('POST', `${ORCA}/sql`, { text: 'select 1' })).toMatchObject(
      refusal(429, 'LIMIT_EXCEEDED', /sqlQueries/),
    );
    controller.abort();
    await expect(endless).rejects.toThrow(orcaError('CANCELLED'));
    await expect.poll(() => isAlive(pids[0]), SOON).toBe(false);
    expect(await remote.sql('select 1')).toHaveLength(1);

    const last = call('POST', `${ORCA}/sql`, { text: ENDLESS });
    await pids.reach(3);
    await server.close();
    expect(await last).toMatchObject(refusal(503, 'CLOSED'));
  });

  it('holds a query to its time, whatever the client asks', async () => {
    const { call } = await start({ limits: { sqlMs: 500, sqlThreads: 1 } });
    const answer = await call('POST', `${ORCA}/sql`, { text: ENDLESS, timeoutMs: 2 ** 40 });
    expect(answer).toMatchObject(refusal(422, 'TIMED_OUT', /limits.sqlMs/));
  });

  it('outlives queries that want too much memory or stack', async () => {
    const { call, append } = await start({ limits: { sqlMemoryBytes: 64 * MIB, sqlThreads: 1 } });
    const sql = (text) => call('POST', `${ORCA}/sql`, { text });
    const greedy = [
      'select count(distinct i) from range(30000000) r(i)',
      // DuckDB does not count these.
      `select length(repeat('x', 400000000 + i)) from range(2) r(i)`,
      'select len(range(60000000))',
    ];
    for (const text of greedy)
      expect(await sql(text), text).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /sqlMemoryBytes/));
    for (const text of [`select ${'('.repeat(100_000)}1${')'.repeat(100_000)}`, `select ${'1+'.repeat(100_000)}1`]) {
      expect(await sql(text)).toMatchObject(refusal(400, 'INVALID_QUERY'));
    }
    expect((await append([{ n: 1 }])).status).toBe(200);
    expect((await sql('from t')).body.rows).toEqual([{ n: 1 }]);
  });
});

it('shuts DuckDB itself to files and settings, behind the check of the syntax', async () => {
  const path = join(temporaryDirectory(), 'secret.csv');
  writeFileSync(path, 'word\nswordfish\n');
  const request = { text: 'select 1', params: [], threads: 1, memoryBytes: 64 * MIB, reach: { resultBytes: MIB } };
  const session = await Session.open(loadLibrary(), request);
  onTestFinished(() => session.close());
  await session.parse();
  await session.plan({ tables: [], meanings: [] });
  await session.run([]);
  for (const text of [`from '${path}'`, `copy (select 1) to '${path}'`, `load '${path}'`]) {
    await expect(session.side.run(text)).rejects.toThrow(/Permission Error/);
  }
  await expect(session.side.run(`set memory_limit = '1TB'`)).rejects.toThrow(/locked/);
});

it('says what to install when DuckDB is missing, and all else works', () => {
  const project = temporaryDirectory();
  mkdirSync(join(project, 'node_modules'));
  for (const path of ['dist', 'package.json']) cpSync(path, join(project, path), { recursive: true });
  for (const name of readdirSync('node_modules').filter((each) => each !== '@duckdb')) {
    symlinkSync(resolve('node_modules', name), join(project, 'node_modules', name));
  }
  cpSync('test/package/sql.js', join(project, 'sql.js'));
  const printed = execFileSync(process.execPath, ['sql.js'], { cwd: project, encoding: 'utf8', env: {} });
  expect(printed).toMatch(/^UNSUPPORTED SQL needs the optional package .* npm install @duckdb\/node-api\n$/);
});
