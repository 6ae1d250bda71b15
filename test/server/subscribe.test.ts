import { once } from 'node:events';
import { connect } from 'node:net';
import { Batch } from 'orcastream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MEDIA } from '../../src/protocol/index.js';
import { numbers, temporaryDirectory } from '../support/runtime.js';
import { open, refusal, SOON, start, TABLE } from './support.js';

describe.each(['json', 'arrow'])('a subscription in %s', (form) => {
  test('starts with its place, schema and table, and then gives old and new rows', async () => {
    const { table, orca, subscribe } = await start();
    await table.append(numbers(0, 5));
    const feed = await subscribe({ offset: 2 }, { form });
    const { id: tableId } = orca.getOrcaStreamTableMeta('t');
    const columns = [{ name: 'n', type: 'INT' }];
    expect(feed.start).toEqual({ type: 'start', nextOffset: 2, tableId, columns, heartbeatMs: 5000 });
    expect(await feed.next()).toEqual({ type: 'rows', nextOffset: 5, count: 3, rows: numbers(2, 5) });
    await table.append(numbers(5, 6));
    expect(await feed.next()).toEqual({ type: 'rows', nextOffset: 6, count: 1, rows: numbers(5, 6) });
  });

  test('gets the rows so far and an end when the server closes', async () => {
    const { table, server, subscribe } = await start();
    const feed = await subscribe({ batchSize: 100, throttle: 600 }, { form });
    await table.append(numbers(0, 3));
    await server.close();
    expect((await feed.next()).rows).toEqual(numbers(0, 3));
    expect(await feed.next()).toEqual({ type: 'end', reason: 'shutdown', nextOffset: 3 });
    expect(await feed.next()).toBeUndefined();
  });

  test('with timeTrigger gets frames without rows', async () => {
    const { subscribe } = await start();
    const feed = await subscribe({ timeTrigger: true, throttle: 0.005 }, { form });
    expect(await feed.next()).toEqual({ type: 'rows', nextOffset: 0, count: 0, rows: [] });
  });
});

test('the start is resolved as in the embedded API', async () => {
  const { table, subscribe } = await start();
  await table.append(numbers(0, 5));
  const starts = [undefined, -1, -2, -3, 5, 99].map(async (offset) => (await subscribe({ offset })).start.nextOffset);
  expect(await Promise.all(starts)).toEqual([5, 5, 5, 0, 5, 5]);
});

test('an exact offset waits for a site that is behind', async () => {
  const { table, subscribe } = await start();
  const feed = await subscribe({ offset: 7, exact: true });
  await table.append(numbers(0, 5));
  await table.append(numbers(5, 10));
  expect(await feed.until(10)).toEqual(numbers(7, 10));
});

test('a table that was made again, or has lost rows, is refused to one who knew it', async () => {
  const { orca, subscribe } = await start();
  const feed = await subscribe();
  const { tableId } = feed.start;
  const gone = { status: 410, code: 'OFFSET_UNAVAILABLE' };
  await expect(subscribe({ offset: 1, exact: true, tableId })).rejects.toMatchObject(gone);
  await orca.dropOrcaStreamTable('t');
  expect(await feed.next()).toEqual({ type: 'end', reason: 'dropped', nextOffset: 0 });
  await orca.createOrcaStreamTable('t', { n: 'INT' });
  await expect(subscribe({ offset: 0, tableId })).rejects.toMatchObject(gone);
});

test('a runtime that closes ends its subscriptions after their last rows', async () => {
  const { runtime, table, subscribe, call } = await start({ runtimeOptions: { dir: temporaryDirectory() } });
  const feed = await subscribe();
  void table.append(numbers(0, 2));
  await runtime.close();
  expect(await feed.until(2)).toEqual(numbers(0, 2));
  expect(await feed.next()).toEqual({ type: 'end', reason: 'shutdown', nextOffset: 2 });
  expect(await call('GET', '/v1/health/ready')).toMatchObject(refusal(503, 'CLOSED'));
  expect(await call('GET', '/v1/health/live')).toMatchObject({ status: 200 });
});

test('a heartbeat passes rows that the filter left out, but never rows that are held back', async () => {
  const { table, subscribe } = await start();
  await table.append(numbers(0, 5));
  const filter = { column: 'n', range: [6, 100] };
  const feed = await subscribe({ offset: 0, filter, heartbeatMs: 50, batchSize: 3, throttle: 600 });
  expect(await feed.next()).toEqual({ type: 'heartbeat', nextOffset: 5 });
  await table.append(numbers(5, 8));
  expect(await feed.next()).toEqual({ type: 'heartbeat', nextOffset: 5 });
  await table.append(numbers(8, 9));
  expect(await feed.until(9)).toEqual(numbers(6, 9));
});

test('throttle lets go of fewer rows than batchSize', async () => {
  const { table, subscribe } = await start();
  const feed = await subscribe({ batchSize: 100, throttle: 0.02 });
  await table.append(numbers(0, 2));
  expect((await feed.next()).rows).toEqual(numbers(0, 2));
});

test('subscribers with different filters and forms each get their own rows', async () => {
  const { table, subscribe } = await start();
  const wanted = [[1], [2], [1], [1, 3]];
  const feeds = await Promise.all(
    wanted.map((values, i) => subscribe({ filter: { column: 'n', values } }, { form: i < 2 ? 'json' : 'arrow' })),
  );
  await table.append(numbers(0, 5));
  const got = await Promise.all(feeds.map((feed) => feed.until(5)));
  expect(got.map((rows) => rows.map(({ n }) => n))).toEqual(wanted);
});

test('rows are encoded once for all who keep up', async () => {
  const { table, subscribe } = await start();
  const feeds = await Promise.all([1, 2, 3, 4].map(() => subscribe({}, { form: 'arrow' })));
  const toArrow = vi.spyOn(Batch.prototype, 'toArrow');
  onTestFinished(() => toArrow.mockRestore());
  await table.append(numbers(0, 5));
  for (const feed of feeds) expect(await feed.until(5)).toEqual(numbers(0, 5));
  expect(toArrow).toHaveBeenCalledTimes(1);
});

test('a frame holds at most pageRows rows, and about a megabyte', async () => {
  const { table, subscribe } = await start({ schema: { text: 'STRING' }, limits: { pageRows: 4 } });
  await table.append(Array(6).fill({ text: 'a' }));
  await table.append(Array(3).fill({ text: 'a'.repeat(700_000) }));
  const feed = await subscribe({ offset: 0 }, { form: 'arrow' });
  const counts = [];
  while (counts.reduce((a, b) => a + b, 0) < 9) counts.push((await feed.next()).count);
  expect(counts).toEqual([4, 3, 1, 1]);
});

test('a subscriber keeps up with a burst of appends to a small cache', async () => {
  const { table, subscribe } = await start({ tableOptions: { cacheSize: 1000 } });
  const feed = await subscribe({}, { form: 'arrow' });
  for (let n = 0; n < 10_000; n += 500) void table.append(numbers(n, n + 500));
  expect(await feed.until(10_000)).toEqual(numbers(0, 10_000));
});

test('wrong options are refused before the stream starts', async () => {
  const { call } = await start();
  const send = (body, headers) => call('POST', `${TABLE}/subscribe`, body, headers);
  expect(await send({ ofset: 1 })).toMatchObject(refusal(400, 'INVALID_OPTION', /"ofset".*"offset"/));
  expect(await send({ filter: { column: 'm', values: [] } })).toMatchObject(refusal(400, 'UNKNOWN_COLUMN'));
  expect(await send({ filter: '(batch) => batch' })).toMatchObject(refusal(400, 'INVALID_OPTION'));
  expect(await send({ actionName: '../x' })).toMatchObject(refusal(400, 'INVALID_NAME'));
  expect(await send({ cursor: 'x' })).toMatchObject(refusal(400, 'INVALID_OPTION', /no cursors/));
  expect(await send({ batchSize: 1e6 })).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /pageRows/));
  expect(await send({}, { accept: 'text/csv' })).toMatchObject(refusal(406, 'UNSUPPORTED'));
});

test('subscribers are limited, and one who leaves makes room', async () => {
  const { subscribe, metric } = await start({ limits: { subscribers: 2 } });
  const [first] = [await subscribe(), await subscribe()];
  await expect(subscribe()).rejects.toMatchObject({ status: 429, message: expect.stringMatching(/limit of 2 subs/) });
  await first.cancel();
  await expect.poll(() => metric('http_subscribers'), SOON).toBe(1);
  await subscribe();
});

test('subscriptions that are pipelined on one connection all end with it', async () => {
  const { server, metric } = await start();
  const socket = connect(server.port, '127.0.0.1');
  socket.write(`POST ${TABLE}/subscribe HTTP/1.1\r\nHost: localhost\r\n\r\n`.repeat(20));
  await expect.poll(() => metric('http_subscribers'), SOON).toBe(20);
  socket.destroy();
  await expect.poll(() => metric('http_subscribers'), SOON).toBe(0);
});

test('a subscriber that never reads costs one frame, and the others carry on', async () => {
  const { table, server, subscribe } = await start({ schema: { x: 'DOUBLE' }, tableOptions: { cacheSize: 1000 } });
  const stalled = await open(`${server.url}${TABLE}/subscribe`, 'POST', { headers: { accept: MEDIA.frames } });
  const reading = await open(`${server.url}${TABLE}/subscribe`, 'POST', { headers: { accept: MEDIA.frames } });
  const batch = Batch.fromColumns({ x: 'DOUBLE' }, { x: new Float64Array(2 ** 16) });
  let received = 0;
  reading.on('data', ({ length }) => (received += length));
  const rounds = 96;
  for (let round = 1; round <= rounds; round++) {
    await table.append(batch);
    while (received < round * 2 ** 19) await once(reading, 'data');
  }
  // All that the server and the sockets have held for it, out of 48 MiB, comes before the error.
  const held = Buffer.concat(await stalled.toArray());
  expect(held.length).toBeLessThan(16 * 2 ** 20);
  expect(held.subarray(-400).toString()).toMatch(/"type":"error","code":"OFFSET_UNAVAILABLE"/);
  expect((await subscribe()).start.nextOffset).toBe(rounds * 2 ** 16);
});

test('a subscriber that never reads does not keep the server from closing', async () => {
  const { table, server } = await start({ schema: { text: 'STRING' } });
  await table.append(Array(64).fill({ text: 'a'.repeat(2 ** 20) }));
  const stalled = await open(`${server.url}${TABLE}/subscribe`, 'POST', {
    headers: { 'content-type': MEDIA.json },
    body: '{"offset":0}',
  });
  await server.close();
  await expect(stalled.toArray()).rejects.toMatchObject({ code: 'ECONNRESET' });
});
