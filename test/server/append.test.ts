import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import * as arrow from 'apache-arrow';
import { Batch } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { MEDIA } from '../../src/protocol/index.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { gate, hasSettled, numbers, valuesOf } from '../support/runtime.js';
import { as, ipc, refusal, rowsOfArrow, SOON, start, TABLE } from './support.js';

const cell = (value) => `"${(typeof value === 'string' ? value : JSON.stringify(value)).replaceAll('"', '""')}"`;

/** Each writes row objects as a body. */
const WRITERS = {
  json: (rows) => JSON.stringify(rows),
  jsonLines: (rows) => rows.map((row) => JSON.stringify(row)).join('\n'),
  csv: (rows) =>
    [
      Object.keys(rows[0]).join(),
      ...rows.map((row) => Object.values(row).map((value) => (value === null ? 'null' : cell(value)))),
    ].join('\n'),
  arrow: (rows) => arrow.tableToIPC(arrow.tableFromJSON(rows)),
};

describe.each(Object.keys(WRITERS))('an append in %s', (format) => {
  const write = WRITERS[format];

  test('keeps every type exactly, and reads back in both forms', async () => {
    const { append, call } = await start({ schema: EVERY_TYPE });
    const batch = Batch.fromRows(EVERY_TYPE, everyTypeRows(0));
    // JSON has no -0, and no text tells an empty BLOB from null.
    const rows = JSON.parse(JSON.stringify(batch), (_, value) => (value === '' ? 'AQ==' : value));
    const body = format === 'arrow' ? ipc(batch) : write(rows);
    expect((await append(body, as(format))).body).toEqual({ rows: rows.length, duplicate: false });
    const expected = format === 'arrow' ? batch.toJSON() : rows;
    expect((await call('GET', `${TABLE}/rows`)).body.rows).toEqual(JSON.parse(JSON.stringify(expected)));
    expect(rowsOfArrow((await call('GET', `${TABLE}/rows`, undefined, { accept: MEDIA.arrow })).bytes)).toEqual(
      expected,
    );
  });

  test('stores nothing if its last row is bad', async () => {
    const { append, table } = await start();
    const answer = await append(write([...numbers(0, 10), { n: 0.5 }]), as(format));
    expect(answer).toMatchObject(refusal(400, 'INVALID_VALUE', /(row 1[01]|line 1[12]).*column "n".*0\.5/));
    expect(await valuesOf(table)).toEqual([]);
  });

  test('reads a missing column as null, and refuses an unknown one', async () => {
    const { append, table } = await start({ schema: { n: 'INT', price: 'DOUBLE' } });
    expect(await append(write([{ n: 1, prise: 2 }]), as(format))).toMatchObject(
      refusal(400, 'UNKNOWN_COLUMN', /"prise".*"price"/),
    );
    await append(write([{ N: 1 }]), as(format));
    expect((await table.read()).toJSON()).toEqual([{ n: 1, price: null }]);
  });

  test('meets the limits on rows and cells', async () => {
    const { append } = await start({ limits: { appendRows: 3 } });
    expect((await append(write(numbers(0, 3)), as(format))).status).toBe(200);
    const tooMany = write(numbers(0, 4));
    expect(await append(tooMany, as(format))).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /3 rows.*appendRows/));
    const wide = await start({ schema: { n: 'INT', m: 'INT' }, limits: { appendCells: 7 } });
    expect(await wide.append(tooMany, as(format))).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /appendCells/));
  });
});

test('long numbers in JSON and CSV are read exactly', async () => {
  const { append, table } = await start({ schema: { id: 'LONG', time: 'NANOTIMESTAMP' } });
  const row = '{"id":9007199254740993,"time":1704067200000000001}';
  expect((await append(row, as('json'))).status).toBe(200);
  expect((await append(row, as('jsonLines'))).status).toBe(200);
  expect((await append('id,time\n9007199254740993,1704067200000000001', as('csv'))).status).toBe(200);
  const exact = { id: 9007199254740993n, time: '2024-01-01T00:00:00.000000001' };
  expect((await table.read()).toRows()).toMatchObject(
    Array(3).fill({ ...exact, time: expect.stringContaining(exact.time) }),
  );
});

test('a JSON array is read under the type of JSON Lines too, and with a byte-order mark', async () => {
  const { append, table } = await start();
  await append(Buffer.from('\ufeff[\r\n{"n": 1},\r\n{"n": 2}\r\n]', 'utf16le'), as('jsonLines'));
  expect(await valuesOf(table)).toEqual([1, 2]);
});

test('a body of many parts is one append', async () => {
  const schema = Object.fromEntries(
    ['n', ...Array.from({ length: 255 }, (_, i) => `c${i}`)].map((name) => [name, 'INT']),
  );
  const { append, table } = await start({ schema });
  const subscription = table.subscribe();
  await append(numbers(0, 1500));
  expect(await valuesOf((await subscription.next()).value)).toEqual(numbers(0, 1500).map(({ n }) => n));
});

test('names such as __proto__ and text such as <script> stay text', async () => {
  const { append, call } = await start({
    schema: [
      ['__proto__', 'STRING'],
      ['2020', 'INT'],
    ],
  });
  await append('[{"2020":1,"__proto__":"<script>"}]', as('json'));
  const { bytes, headers } = await call('GET', `${TABLE}/rows`);
  expect(String(bytes)).toContain('"rows":[{"__proto__":"<script>","2020":1}]');
  expect(headers).toMatchObject({ 'content-type': MEDIA.json, 'x-content-type-options': 'nosniff' });
});

test.each(['', '[{"n":1},', '[{"n":1}', '{"n":', '[1]', '[[{"n":1}]]', 'null', 'n\n1'])(
  'the JSON %j is refused',
  async (body) => {
    const { append, table } = await start();
    expect(await append(body, as('json'))).toMatchObject(refusal(400, 'INVALID_VALUE'));
    expect(await valuesOf(table)).toEqual([]);
  },
);

test('CSV takes what its content does not settle from the query and the charset', async () => {
  const { call, table } = await start({ schema: { day: 'DATE', city: 'STRING' } });
  const body = Buffer.from('03/04/2024;\xb1\xb1\xbe\xa9', 'latin1');
  const send = (query) => call('POST', `${TABLE}/rows?${query}`, body, { 'content-type': 'text/csv; charset=gbk' });
  expect(await send('header=false')).toMatchObject(refusal(400, 'INVALID_OPTION', /dateOrder/));
  expect((await send('header=false&dateOrder=DMY')).status).toBe(200);
  expect((await table.read()).toJSON()).toEqual([{ day: '2024-04-03', city: '北京' }]);
});

describe('a compressed body', () => {
  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('in %s is read, but only up to the limit', async (encoding, compress) => {
    const { append, table } = await start({ limits: { bodyBytes: 10_000 } });
    const headers = { ...as('json'), 'content-encoding': encoding };
    await append(compress('[{"n":1}]'), headers);
    expect(await append(compress(Buffer.alloc(1e6, ' ')), headers)).toMatchObject(
      refusal(413, 'LIMIT_EXCEEDED', /10000 bytes in the decompressed body/),
    );
    expect(await append(compress('[{"n":2}]').subarray(0, -2), headers)).toMatchObject(refusal(400, 'INVALID_VALUE'));
    expect(await valuesOf(table)).toEqual([1]);
  });

  test('in an unknown encoding is refused', async () => {
    const { append } = await start();
    expect(await append([], { 'content-encoding': 'constructor' })).toMatchObject(refusal(415, 'UNSUPPORTED'));
  });
});

describe('while a graph is behind', () => {
  async function blocked(options) {
    const served = await start(options);
    const { opened, open: release } = gate();
    const graph = served.orca.createStreamGraph('g');
    graph.source('t', { n: 'INT' }).sink(() => opened);
    await graph.submit();
    const first = served.append(ipc(Batch.fromColumns({ n: 'INT' }, { n: new Int32Array(20_000) })), as('arrow'));
    const end = () => served.orca.getOrcaStreamTableMeta('t').nextOffset;
    await expect.poll(end, SOON).toBe(20_000);
    const waitingBytes = () => served.metric('http_pending_bytes');
    const held = await waitingBytes();
    const second = served.append([{ n: 1 }]);
    await expect.poll(waitingBytes, SOON).toBeGreaterThan(held);
    return { ...served, first, second, release, end };
  }

  test('the answer waits, later rows are kept out, and too many get a 429', async () => {
    const { first, second, release, end, append, metric } = await blocked({ limits: { pendingBytes: 300_000 } });
    const third = await append(numbers(0, 10_000));
    expect(third).toMatchObject({ ...refusal(429, 'LIMIT_EXCEEDED', /pendingBytes/), headers: { 'retry-after': '1' } });
    expect([await hasSettled(first), await hasSettled(second), end()]).toEqual([false, false, 20_000]);
    release();
    expect([(await first).status, (await second).status, end()]).toEqual([200, 200, 20_001]);
    expect(await metric('http_pending_bytes')).toBe(0);
  });

  test('closing tells each client truly whether its rows were stored', async () => {
    const { first, second, release, end, server } = await blocked();
    await server.close();
    release();
    expect([(await first).status, (await second).status, end()]).toEqual([200, 503, 20_000]);
  });
});

test.each([
  ['rows above the header', 'csv', '', '7\nn\n8\n', 'UNKNOWN_COLUMN'],
  ['no header, and no line that can be read', 'csv', '?header=false', '"7"8\n', 'INVALID_VALUE'],
  ['a column in two spellings', 'csv', '', 'n,N\n1,2\n', 'UNKNOWN_COLUMN'],
  ['a key in two spellings', 'json', '', '{"n":1,"N":2}', 'UNKNOWN_COLUMN'],
])('nothing is passed over without a word: %s', async (_, format, query, body, code) => {
  const { call, table } = await start();
  expect(await call('POST', `${TABLE}/rows${query}`, body, as(format))).toMatchObject(refusal(400, code));
  expect(await table.read()).toHaveLength(0);
});
