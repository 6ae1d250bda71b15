import { once } from 'node:events';
import { createServer } from 'node:http';
import { inspect } from 'node:util';
import { connect } from 'orcastream/client';
import { firstValueFrom, from } from 'rxjs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { scratch } from '../files/support.js';
import { clientOf, numbers, range, refused, site, until } from './support.js';

async function answering(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

describe('connect', () => {
  it.each([
    ['ftp://example.test', undefined, /no server's URL/],
    ['/stream', undefined, /no server's URL/],
    [undefined, undefined, /no server's URL/],
    ['http://me:secret@example.test', undefined, /^connect: a server's URL has no user/],
    ['example.test', { tokn: 'secret' }, /Did you mean "token"/],
    ['example.test', { token: 'secret\n' }, /^connect: option token: expected ASCII/],
    ['example.test', { timeout: 0 }, /option timeout is 0: expected a whole number from 1/],
  ])('refuses %s with %j, and shows no secret', (url, options, message) => {
    expect(() => connect(url, options)).toThrow(message);
    expect(() => connect(url, options)).not.toThrow(/secret/);
  });

  it('keeps the token out of what is printed of it', () => {
    expect(inspect(connect('example.test', { token: 'secret' }).catalog('orca'), { depth: 9 })).not.toMatch(/secret/);
  });

  it('reaches a server under a prefix', async () => {
    const { url } = await site({ rows: 1, serveOptions: { prefix: '/stream' } });
    expect(numbers(await clientOf(`${url}/stream/`).catalog('orca').table('t').read())).toEqual([0]);
  });

  it.each([
    [200, { 'content-type': 'text/html' }, 'UNSUPPORTED', /not seem to be an orcastream server/],
    [200, { 'content-type': 'application/json' }, 'UNSUPPORTED', /not seem to be an orcastream server/],
    [404, {}, 'UNSUPPORTED', /status 404/],
    [302, { location: '/elsewhere' }, 'UNSUPPORTED', /redirect/],
    [401, {}, 'ACCESS_DENIED', /proxy/],
    [502, {}, 'IO_FAILED', /status 502/],
  ])('says what is wrong when something else answers %i with %j', async (status, headers, code, message) => {
    const url = await answering((_, response) => response.writeHead(status, headers).end('<html>'));
    await expect(clientOf(url, { retryTimeout: 0 }).info()).rejects.toMatchObject(refused(code, message));
  });

  it("waits for long work beyond the limit of Node's fetch", async () => {
    let slow;
    const url = await answering((request, response) => request.url === '/v1/idle' && (slow = response));
    const symbol = Symbol.for('undici.globalDispatcher.1');
    new Headers(); // Loads Node's fetch.
    const usual = globalThis[symbol];
    globalThis[symbol] = new usual.constructor({ headersTimeout: 1 });
    onTestFinished(() => void (globalThis[symbol] = usual));
    const idle = clientOf(url).idle();
    await expect.poll(() => slow, { timeout: 30_000 }).toBeDefined();
    await expect(clientOf(url).info()).rejects.toMatchObject(refused('IO_FAILED', /Headers Timeout/));
    slow.writeHead(204).end();
    await idle;
  });

  it('gives up on a server that never answers, or when told to', async () => {
    const url = await answering(() => {});
    await expect(clientOf(url, { timeout: 20 }).info()).rejects.toMatchObject(refused('IO_FAILED', /silent for 20 ms/));
    const read = clientOf(url)
      .catalog('orca')
      .table('t')
      .read({ signal: AbortSignal.timeout(5) });
    await expect(read).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});

describe('a remote table', () => {
  it('takes its rows at the call, so the caller may reuse them', async () => {
    const { table, local, client } = await site();
    const rows = [{ n: 0 }];
    for (const n of range(0, 3)) {
      rows[0].n = n;
      void table.append(rows);
      if (n === 1) await client.idle();
    }
    rows[0].n = 99;
    await client.close();
    expect(numbers(await local.read())).toEqual([0, 1, 2]);
    await expect(table.append(rows)).rejects.toMatchObject(refused('CLOSED'));
  });

  it.each([
    [
      { n: 'INT', extra: 'INT' },
      { n: 1, extra: 2 },
    ],
    [{ other: 'INT' }, { other: 2 }],
  ])('follows a table that is made anew as %j', async (schema, row) => {
    const { table, orca } = await site();
    await table.append([{ n: 1 }]);
    await orca.dropOrcaStreamTable('t');
    const anew = await orca.createOrcaStreamTable('t', schema);
    await table.append([row]);
    expect((await anew.read()).toRows()).toEqual([row]);
  });

  it('gives up an append that waits for its turn, and keeps the others in order', async () => {
    const { table, local, link } = await site();
    await table.append([{ n: 0 }]);
    link.down();
    const controller = new AbortController();
    const appends = [1, 2, 3].map((n) => table.append([{ n }], n === 2 ? { signal: controller.signal } : {}));
    await expect.poll(() => link.refusals, { timeout: 30_000 }).toBeGreaterThan(0);
    controller.abort();
    await expect(appends[1]).rejects.toMatchObject({ name: 'AbortError' });
    link.up();
    await appends[2];
    expect(numbers(await local.read())).toEqual([0, 1, 3]);
  });

  it('filters by a function, by dates, and for RxJS', async () => {
    const { table } = await site({ schema: { n: 'INT', day: 'DATE' } });
    for (const n of range(1, 4)) await table.append([{ n, day: `2026-01-0${n}` }]);
    const first = async (filter) => numbers(await firstValueFrom(from(table.subscribe({ offset: 0, filter }))));
    expect(await first((batch) => batch.toRows().filter(({ n }) => n === 3))).toEqual([3]);
    expect(await first({ column: 'day', values: [new Date('2026-01-02')] })).toEqual([2]);
    await expect(first(() => [{ m: 1 }])).rejects.toMatchObject(refused('USER_FUNCTION_FAILED'));
  });

  it('serves callers who wait at once in order, and ends them all on its signal', async () => {
    const { table } = await site();
    const controller = new AbortController();
    const subscription = table.subscribe({ signal: controller.signal });
    const waiting = range(0, 4).map(() => subscription.next());
    for (const n of [0, 1]) await Promise.all([table.append([{ n }]), waiting[n]]);
    controller.abort();
    expect((await Promise.all(waiting)).map(({ value }) => value && numbers(value))).toEqual([
      [0],
      [1],
      undefined,
      undefined,
    ]);
    expect((await table.subscribe({ signal: controller.signal }).next()).done).toBe(true);
  });

  it('stops resubscribing when the client is closed, having saved its position', async () => {
    const { table, client, link, local } = await site({ rows: 2 });
    const subscription = table.subscribe({ offset: 0, actionName: 'mine', resubscribeInterval: 3_600_000 });
    await until(subscription, 2);
    link.cut();
    const waiting = subscription.next();
    await client.close();
    expect((await waiting).done).toBe(true);
    await local.append([{ n: 2 }]);
    const resume = async () => numbers(await local.subscribe({ actionName: 'mine', offset: -2 }).poll(0));
    await expect.poll(resume, { timeout: 30_000 }).toEqual([2]);
  });
});

describe('a remote catalog', () => {
  it('reports what the embedded one reports, and manages graphs', async () => {
    const backupDir = scratch();
    const { client, orca, remote } = await site({ dir: scratch(), serveOptions: { backupDir } });
    const graph = orca.createStreamGraph('g');
    graph
      .sourceByName('t')
      .reactiveStateEngine({ metrics: { sum: 'cumsum(n)' } })
      .setEngineName('sums')
      .sink('out');
    await graph.submit();
    await remote.appendOrcaStreamTable('t', [{ n: 1 }, { n: 2 }]);
    await client.idle();
    await remote.setOrcaCheckpointConfig('g', { interval: 3_600_000 });
    expect(await remote.takeCheckpoint('g')).toMatchObject({ status: 'SUCCESS', finishedTimeStamp: expect.any(Date) });
    await remote.stopStreamGraph('g');

    for (const name of ['getOrcaStreamEngineMeta', 'getOrcaCheckpointConfig', 'getOrcaCheckpointJobInfo']) {
      expect(await remote[name]('g')).toEqual(orca[name]('g'));
    }
    expect(await remote.getStreamGraphMeta()).toMatchObject(orca.getStreamGraphMeta());
    const { nodes, edges } = orca.getStreamGraphInfo('g').graph;
    expect((await remote.getStreamGraphInfo())[0].graph).toEqual({ nodes, edges });
    expect(await remote.getOrcaStreamTableMeta('out')).toMatchObject({ schema: { sum: 'LONG' }, nextOffset: 2 });

    await remote.startStreamGraph('g');
    expect(await remote.backup('nightly')).toMatchObject({ tables: ['out', 't'], directory: `${backupDir}/nightly` });
    await expect(remote.resubmitStreamGraph('g')).rejects.toMatchObject(refused('INVALID_STATE'));
    await remote.dropStreamGraph('g', { includeTables: true });
    await remote.purgeStreamGraphRecords('g');
    expect([orca.getStreamGraphMeta(), orca.getOrcaStreamTableMeta()]).toEqual([[], []]);
  });

  it('creates and drops catalogs and tables, and follows a full name', async () => {
    const { client, remote } = await site();
    const other = await client.createCatalog('other');
    const keyed = await other.createOrcaKeyedStreamTable('k', { n: 'INT' }, { keyColumn: 'n' });
    await keyed.append([{ n: 1 }, { n: 1 }]);
    await other.createOrcaLatestKeyedStreamTable('l', { n: 'INT', t: 'DATE' }, { keyColumn: 'n', timeColumn: 't' });
    await other.createOrcaStreamTable('p', [
      ['2020', 'INT'],
      ['1', 'INT'],
    ]);
    expect((await other.getOrcaStreamTableMeta()).map(({ kind }) => kind)).toEqual(['keyed', 'latestKeyed', 'plain']);
    expect((await other.table('p').read()).columnNames).toEqual(['2020', '1']);
    expect(numbers(await remote.table('other.orca_table.k').read())).toEqual([1]);
    await client.dropCatalog('other');
    expect([await client.getAllCatalogs(), await client.existsCatalog('other')]).toEqual([['orca'], false]);
  });

  it('changes the rules of engines', async () => {
    const { orca, remote } = await site();
    const graph = orca.createStreamGraph('g');
    const rows = graph.source('rows', { key: 'SYMBOL', n: 'INT' });
    rows
      .ruleEngine({ ruleSetColumn: 'key', ruleSets: [{ key: null, rules: ['n > 1'] }], outputColumns: ['key'] })
      .setEngineName('rules')
      .sink('a');
    rows
      .narrowReactiveStateEngine({ keyColumn: 'key', metricNames: 'sum', metrics: 'cumsum(n)' })
      .setEngineName('narrow')
      .sink('b');
    await graph.submit();
    await remote.updateRule('rules', 'A', 'n > 2');
    await remote.updateRule('rules', 'A', ['n > 3'], { add: true });
    expect((await remote.getRules('rules')).ruleSets).toContainEqual({ key: 'A', rules: ['n > 2', 'n > 3'] });
    expect([await remote.deleteRule('rules', 'A'), await remote.deleteRule('rules', 'A')]).toEqual([true, false]);
    await remote.addReactiveMetrics('narrow', 'max', 'cummax(n)');
    expect(await remote.getReactiveMetrics('narrow')).toEqual(orca.getReactiveMetrics('narrow'));
    expect(orca.getReactiveMetrics('narrow')).toHaveLength(2);
    await expect(remote.getRules('narrow')).rejects.toMatchObject(refused('INVALID_OPTION', /not a ruleEngine/));
    await expect(remote.updateRule('rules', 'A', 'n >')).rejects.toMatchObject(refused('INVALID_FORMULA'));
  });
});
