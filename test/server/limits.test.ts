/** Bodies that are large, or small and made to stand for a great deal. */
import { once } from 'node:events';
import { request } from 'node:http';
import * as arrow from 'apache-arrow';
import { Batch } from 'orcastream';
import { expect, onTestFinished, test } from 'vitest';
import { as, ipc, refusal, SOON, start, TABLE } from './support.js';

const tooLarge = (message) => refusal(413, 'LIMIT_EXCEEDED', message);

/** A request whose body never ends. */
function unfinished(server, headers) {
  const sending = request(`${server.url}${TABLE}/rows`, { method: 'POST', headers: { ...as('json'), ...headers } });
  onTestFinished(() => void sending.destroy());
  return sending.on('error', () => {});
}

test('a body that declares too many bytes is refused before it is sent', async () => {
  const sending = unfinished((await start()).server, { 'content-length': 2 ** 40 });
  sending.flushHeaders();
  const [response] = await once(sending, 'response');
  expect(response.statusCode).toBe(413);
  expect(String(await response.toArray())).toMatch(/limit of 67108864 bytes.*limits.bodyBytes/);
});

test('a body of unknown length is refused as soon as it passes the limit', async () => {
  const sending = unfinished((await start({ limits: { bodyBytes: 1000 } })).server);
  sending.write(' '.repeat(1001));
  expect((await once(sending, 'response'))[0].statusCode).toBe(413);
});

test('a client that leaves halfway stores nothing and holds nothing', async () => {
  const { server, metric, table } = await start();
  const sending = unfinished(server, as('jsonLines'));
  sending.write('{"n":1}\n');
  await expect.poll(() => metric('http_pending_bytes'), SOON).toBe(8);
  sending.destroy();
  await expect.poll(() => metric('http_pending_bytes'), SOON).toBe(0);
  expect((await table.read()).length).toBe(0);
});

test('other bodies and single rows have limits of their own', async () => {
  const { call, append } = await start({ schema: { s: 'STRING' }, limits: { requestBytes: 100, rowBytes: 50 } });
  const long = 'a'.repeat(100);
  expect(await call('POST', '/v1/catalogs', { name: long })).toMatchObject(tooLarge(/requestBytes/));
  expect(await append([{ s: long }])).toMatchObject(tooLarge(/rowBytes/));
  expect(await append(`s\n${long}\n`, as('csv'))).toMatchObject(tooLarge(/rowBytes/));
});

test('only the head of a large CSV body is studied before its rows are read', async () => {
  const { append } = await start({ schema: { day: 'DATE', text: 'STRING' } });
  const filler = `2024-01-01,${'a'.repeat(10_000)}\n`.repeat(200);
  // Were the last line looked at first, it would settle the order of day and month.
  const body = `day,text\n03/04/2024,a\n${filler}25/12/2024,a\n`;
  expect(await append(body, as('csv'))).toMatchObject(refusal(400, 'INVALID_OPTION', /line 2.*ambiguous/));
});

test('of a CSV body of broken or tiny lines, only so many are studied', async () => {
  const { append } = await start({ schema: { day: 'DATE' } });
  // Were the last line looked at first, it would settle the order of day and month.
  for (const filler of ['"a"b\n'.repeat(1000), 'NA\n'.repeat(100_000)]) {
    const body = `day\n03/04/2024\n${filler}25/12/2024\n`;
    expect(await append(body, as('csv'))).toMatchObject(refusal(400, 'INVALID_OPTION', /line 2.*ambiguous/));
  }
});

test('deep nesting is refused like any wrong value', async () => {
  const { call, append } = await start();
  const deep = '['.repeat(200_000) + ']'.repeat(200_000);
  expect((await append(`{"n":${deep}}`, as('json'))).status).toBe(400);
  expect((await call('POST', `${TABLE}/poll`, `{"filter":{"column":"n","values":${deep}}}`, as('json'))).status).toBe(
    400,
  );
});

const tableOf = (data) => arrow.tableToIPC(new arrow.Table({ n: arrow.makeVector(data) }));

test('Arrow nulls that take no bytes are counted', async () => {
  const { append } = await start();
  const nulls = arrow.makeData({ type: new arrow.Null(), length: 2 ** 20 });
  const body = tableOf(Array(100).fill(nulls));
  expect(body.length).toBeLessThan(20_000);
  expect(await append(body, as('arrow'))).toMatchObject(tooLarge(/appendRows/));
});

test('one long Arrow value that many rows share is counted for each', async () => {
  const { append } = await start({ schema: { n: 'STRING' } });
  const [rows, long] = [10_000, 'a'.repeat(100_000)];
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8());
  const dictionary = arrow.vectorFromArray([long], new arrow.Utf8());
  const coded = arrow.makeData({ type, length: rows, data: new Int8Array(rows), dictionary });
  expect(await append(tableOf(coded), as('arrow'))).toMatchObject(tooLarge(/decoded rows/));

  const views = new Uint8Array(new Int32Array(4 * rows).map((_, i) => (i % 4 === 0 ? long.length : 0)).buffer);
  const viewed = arrow.makeData({
    type: new arrow.Utf8View(),
    length: rows,
    views,
    variadicBuffers: [Buffer.from(long)],
  });
  expect(await append(tableOf(viewed), as('arrow'))).toMatchObject(tooLarge(/appendCells/));
});

test('an Arrow message that declares more bytes than it has is refused', async () => {
  const { append } = await start();
  const body = Buffer.from(ipc(Batch.fromColumns({ n: 'INT' }, { n: new Int32Array(1000) })));
  const bodyLength = body.indexOf(Buffer.from(BigInt64Array.of(4000n).buffer));
  body.writeBigInt64LE(2n ** 29n, bodyLength);
  expect(await append(body, as('arrow'))).toMatchObject(refusal(400, 'INVALID_VALUE', /cut short|damaged/));
});

/** Zstandard blocks that each stand for a run of zeros. */
function zeros(runs, windowLog = 17) {
  const blocks = runs.map((length, i) => {
    const block = Buffer.alloc(4);
    block.writeUIntLE(8 * length + 2 + Number(i === runs.length - 1), 0, 3);
    return block;
  });
  return Buffer.concat([Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3]), ...blocks]);
}

/** 10,000 zeros as Arrow, with that frame as their compressed buffer. */
function compressed(frame, declared = 40_000) {
  const type = arrow.CompressionType.ZSTD;
  const known = arrow.compressionRegistry.get(type);
  arrow.compressionRegistry.set(type, { ...known, encode: () => frame });
  const writer = new arrow.RecordBatchStreamWriter({ compressionType: type });
  const body = Buffer.from(writer.writeAll(arrow.tableFromArrays({ n: new Int32Array(10_000) })).toUint8Array(true));
  arrow.compressionRegistry.set(type, { ...known, encode: undefined });
  body.writeBigInt64LE(BigInt(declared), body.indexOf(frame) - 8);
  return body;
}

test('a compressed Arrow buffer is held to the size that it declares, and that to the limit', async () => {
  const { append } = await start();
  const send = (body) => append(body, as('arrow'));
  const halfGigabyte = zeros(Array(4096).fill(2 ** 17));
  expect((await send(compressed(zeros([40_000])))).body).toEqual({ rows: 10_000, duplicate: false });
  expect(await send(compressed(halfGigabyte, 2 ** 29))).toMatchObject(tooLarge(/bodyBytes/));
  expect(await send(compressed(halfGigabyte))).toMatchObject(tooLarge(/limit of 40000 bytes/));
  expect(await send(compressed(zeros([40_000], 30)))).toMatchObject(tooLarge(/window/));
});
