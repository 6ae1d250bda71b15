import { describe, expect, test, vi } from 'vitest';
import { MEDIA } from '../../src/protocol/index.js';
import { crashImage, numbers, open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { ORCA, refusal, rowsOfArrow, SOON, start, TABLE } from './support.js';

test('catalogs and tables are created, listed and dropped', async () => {
  const { call } = await start();
  expect((await call('POST', '/v1/catalogs', { name: 'other' })).body).toEqual({ name: 'other' });
  expect(await call('POST', '/v1/catalogs', { name: 'other' })).toMatchObject(refusal(409, 'ALREADY_EXISTS'));
  expect((await call('POST', '/v1/catalogs', { name: 'other', ifNotExists: true })).status).toBe(200);
  expect((await call('GET', '/v1/catalogs')).body).toEqual({ catalogs: [{ name: 'orca' }, { name: 'other' }] });

  const tables = '/v1/catalogs/other/tables';
  const columns = [
    { name: 'id', type: 'INT' },
    { name: '2020', type: 'DOUBLE[]' },
  ];
  const made = await call('POST', tables, { name: 'k', kind: 'keyed', columns, options: { keyColumn: 'id' } });
  expect(made.body).toMatchObject({ name: 'k', fqn: 'other.orca_table.k', kind: 'keyed', columns, keyColumns: ['id'] });
  await call('POST', `${tables}/k/rows`, [{ id: 1 }, { id: 1 }]);
  expect((await call('GET', tables)).body.tables).toEqual([{ ...made.body, nextOffset: 1 }]);
  expect((await call('GET', `${ORCA}/tables/other.orca_table.k`)).body.id).toBe(made.body.id);

  expect((await call('DELETE', `${tables}/k`)).status).toBe(204);
  expect(await call('GET', `${tables}/k`)).toMatchObject(refusal(404, 'NOT_FOUND'));
  expect((await call('DELETE', '/v1/catalogs/other')).status).toBe(204);
  expect(await call('GET', tables)).toMatchObject(refusal(404, 'NOT_FOUND', /no catalog/));
});

test('a wrong request is told what is wrong', async () => {
  const { call } = await start();
  const create = (name, type) => call('POST', `${ORCA}/tables`, { name, columns: [{ name: 'n', type }] });
  expect(await create('u', 'DUOBLE')).toMatchObject(refusal(400, 'INVALID_SCHEMA', /DOUBLE/));
  expect(await create('../u', 'INT')).toMatchObject(refusal(400, 'INVALID_NAME'));
  expect(await call('GET', `${ORCA}/tables/..%2Ft`)).toMatchObject(refusal(400, 'INVALID_NAME'));
  expect(await call('GET', '/v2/catalogs')).toMatchObject(refusal(404, 'NOT_FOUND', /no route/));
  expect(await call('PUT', TABLE)).toMatchObject({ ...refusal(405, 'UNSUPPORTED'), headers: { allow: 'GET, DELETE' } });
  for (const query of [
    'limit=-1',
    'limit=',
    'limit=x',
    'limt=1',
    'offset=1&last=1',
    'limit=1&limit=2',
    '__proto__=1',
  ]) {
    expect(await call('GET', `${TABLE}/rows?${query}`), query).toMatchObject(refusal(400, 'INVALID_OPTION'));
  }
});

describe('read', () => {
  test('gives pages from an offset, or the last rows', async () => {
    const { table, call } = await start({ limits: { pageRows: 4 } });
    await table.append(numbers(0, 3));
    await table.append(numbers(3, 10));
    const pages = {
      '': [0, 4],
      'offset=2&limit=3': [2, 5],
      'offset=8&limit=99': [8, 10],
      'offset=99': [10, 10],
      'limit=0': [0, 0],
      'last=2': [8, 10],
      'last=0': [10, 10],
      'last=99': [0, 4],
    };
    for (const [query, [offset, nextOffset]] of Object.entries(pages)) {
      const { body } = await call('GET', `${TABLE}/rows?${query}`);
      expect(body, query).toMatchObject({ offset, nextOffset, endOffset: 10, rows: numbers(offset, nextOffset) });
    }
    const { bytes, headers } = await call('GET', `${TABLE}/rows?offset=7`, undefined, {
      accept: `*/*;q=0.1, ${MEDIA.arrow}`,
    });
    expect(rowsOfArrow(bytes)).toEqual(numbers(7, 10));
    expect(headers).toMatchObject({ 'orca-offset': '7', 'orca-next-offset': '10', 'orca-end-offset': '10' });
  });

  test('reaches rows that are only in the log, and says when they are nowhere', async () => {
    for (const dir of [temporaryDirectory(), undefined]) {
      const { table, call } = await start({ runtimeOptions: { dir }, tableOptions: { cacheSize: 1000 } });
      for (let n = 0; n < 5000; n += 1000) await table.append(numbers(n, n + 1000));
      const expected = dir ? { body: { rows: numbers(999, 1001) } } : refusal(410, 'OFFSET_UNAVAILABLE');
      expect(await call('GET', `${TABLE}/rows?offset=999&limit=2`)).toMatchObject(expected);
    }
  });
});

describe('poll', () => {
  test('waits for a row that passes the filter', async () => {
    const { table, call, metric } = await start();
    const polled = call('POST', `${TABLE}/poll`, { filter: { column: 'n', values: [3] } });
    await expect.poll(() => metric('http_subscribers'), SOON).toBe(1);
    await table.append(numbers(0, 2));
    await metric('http_subscribers');
    await table.append(numbers(2, 5));
    expect((await polled).body).toMatchObject({ offset: 0, nextOffset: 5, rows: [{ n: 3 }] });
  });

  test('gives an empty page with its place when the time is up, or the server closes', async () => {
    const { table, call, metric, server } = await start();
    await table.append(numbers(0, 2));
    expect((await call('POST', `${TABLE}/poll`, { timeoutMs: 5 })).body).toMatchObject({ nextOffset: 2, rows: [] });
    expect((await call('POST', `${TABLE}/poll`, { offset: 0, limit: 1 })).body.rows).toEqual([{ n: 0 }]);
    const polled = call('POST', `${TABLE}/poll`, { timeoutMs: 60_000 });
    await expect.poll(() => metric('http_subscribers'), SOON).toBe(1);
    await server.close();
    expect((await polled).body).toMatchObject({ nextOffset: 2, rows: [] });
  });
});

describe('a saved position', () => {
  const POSITION = `${TABLE}/positions/a`;
  const saved = async ({ call }) =>
    (await call('POST', `${TABLE}/poll`, { offset: -2, actionName: 'a', clientId: 'me', timeoutMs: 0 })).body.offset;

  test('moves only when the client acknowledges, and outlasts a crash', async () => {
    const dir = temporaryDirectory();
    const served = await start({ runtimeOptions: { dir } });
    await served.table.append(numbers(0, 2));
    const feed = await served.subscribe({ offset: -2, actionName: 'a', clientId: 'me' });
    await served.table.append(numbers(2, 9));
    await feed.until(9);
    expect(await saved(served)).toBe(2);
    expect((await served.call('PUT', POSITION, { offset: 5, tableId: feed.start.tableId })).status).toBe(204);
    expect(await saved(await start({ runtimeOptions: { dir: crashImage(dir) } }))).toBe(5);
    expect((await served.call('DELETE', POSITION)).status).toBe(204);
    expect(await saved(served)).toBe(9);
  });

  test('is taken over by the same client, and by no other', async () => {
    const { subscribe, call, table } = await start();
    const old = await subscribe({ actionName: 'a', clientId: 'me' });
    for (const clientId of ['you', undefined]) {
      await expect(subscribe({ actionName: 'a', clientId })).rejects.toMatchObject({ status: 409, code: 'IN_USE' });
      expect(await call('PUT', POSITION, { offset: 0, clientId })).toMatchObject(refusal(409, 'IN_USE'));
    }
    expect(await call('DELETE', POSITION)).toMatchObject(refusal(409, 'IN_USE'));
    await subscribe({ actionName: 'a', clientId: 'me' });
    expect(await old.next()).toEqual({ type: 'end', reason: 'replaced', nextOffset: 0 });
    expect(() => table.subscribe({ actionName: 'a' })).toThrow(orcaError('IN_USE'));
    expect((await call('PUT', POSITION, { offset: 0, clientId: 'me' })).status).toBe(204);
  });

  test('is safe from clients while a subscriber in the process has it', async () => {
    const { subscribe, call, table } = await start();
    table.subscribe({ actionName: 'a' });
    await expect(subscribe({ actionName: 'a' })).rejects.toMatchObject({ code: 'IN_USE' });
    expect(await call('PUT', POSITION, { offset: 0 })).toMatchObject(refusal(409, 'IN_USE'));
  });

  test('cannot lie beyond the end, be of another table, or be one too many', async () => {
    const { call } = await start({ limits: { positions: 1 } });
    expect(await call('PUT', POSITION, { offset: 1 })).toMatchObject(refusal(400, 'INVALID_OPTION'));
    expect(await call('PUT', POSITION, { offset: 0, tableId: 'x' })).toMatchObject(refusal(410, 'OFFSET_UNAVAILABLE'));
    await call('PUT', POSITION, { offset: 0 });
    expect(await call('PUT', `${POSITION}b`, { offset: 0 })).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /positions/));
  });
});

test("a backup goes only into the operator's folder", async () => {
  const backupDir = temporaryDirectory();
  const { call, table } = await start({ runtimeOptions: { dir: temporaryDirectory() }, backupDir });
  await table.append(numbers(0, 3));
  for (const body of [{ name: '..' }, { name: '/tmp/x' }, { name: 'a/../../b' }, { directory: 'x' }]) {
    expect(await call('POST', `${ORCA}/backups`, body)).toMatchObject(refusal(400, 'INVALID_OPTION'));
  }
  const { body } = await call('POST', `${ORCA}/backups`, { name: '2024-01-01' });
  expect(body.directory.startsWith(backupDir)).toBe(true);
  const { runtime } = await open({ dir: temporaryDirectory() });
  const restored = await runtime.restore(body.directory, 'orca', { force: true });
  expect(await valuesOf(restored.table('t'))).toEqual([0, 1, 2]);
  expect(await (await start()).call('POST', `${ORCA}/backups`)).toMatchObject(refusal(501, 'UNSUPPORTED', /backupDir/));
});

test('a read from the oldest row succeeds though a busy table drops that row meanwhile', async () => {
  const { call, runtime, table } = await start({ tableOptions: { cacheSize: 1000 } });
  await table.append(numbers(0, 1000));
  const { pacer } = runtime.jobs.tables.environment;
  vi.spyOn(pacer, 'pause').mockImplementationOnce(async () => {
    for (let i = 0; i < 3; i++) await table.append(numbers(0, 1000));
  });
  expect((await call('GET', `${TABLE}/rows?limit=2`)).body).toMatchObject({ offset: 0, rows: numbers(0, 2) });
  expect((await call('GET', TABLE)).body.firstOffset).toBeGreaterThan(0);
});
