import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { Batch, OrcaError } from 'orcastream';
import { expect, test } from 'vitest';
import { parseSchema } from '../../src/data/schema.js';
import { readArrowMessage } from '../../src/formats/messages/arrow.js';
import { encodeArrowMessages } from '../../src/formats/messages/encode.js';
import { range } from './support.js';

const SCHEMA = { n: 'LONG', sym: 'SYMBOL', text: 'STRING', list: 'INT[]' } as const;
const batchOf = (length) =>
  Batch.fromRows(
    SCHEMA,
    range(0, length).map((n) => ({ n, sym: `s${n % 200}`, text: n ? 'text' : null, list: [n, null] })),
  );
const read = (bytes, schema = SCHEMA) => readArrowMessage(Buffer.from(bytes), parseSchema(schema));

test('a message with a wrong byte anywhere is refused, or has as many rows as before', async () => {
  const [message] = encodeArrowMessages(batchOf(5), Infinity);
  const damage = [fc.noBias(fc.nat(message.length - 1)), fc.constantFrom(0, 1, 8, 127, 255)];
  const property = fc.asyncProperty(...damage, async (at, byte) => {
    const outcome = await read(Buffer.from(message).fill(byte, at, at + 1)).catch((error) => error);
    if (!(outcome instanceof OrcaError)) expect(outcome.toRows()).toHaveLength(5);
  });
  await fc.assert(property, { numRuns: 300 });
});

test('a second stream, a cut and the file format are refused', async () => {
  const [message] = encodeArrowMessages(batchOf(5), Infinity);
  await expect(read(Buffer.concat([message, message]))).rejects.toThrow(/bytes follow the mark of its end/);
  await expect(read(message.subarray(0, -20))).rejects.toThrow(/cut short/);
  await expect(read(arrow.tableToIPC(batchOf(5).toArrow(), 'file'))).rejects.toThrow(/IPC streaming format/);
});

test('columns of other layouts pass the checks, also sliced and in several batches', async () => {
  const column = (type, value) =>
    arrow.vectorFromArray(
      range(0, 20).map((n) => (n % 3 ? value : null)),
      type,
    );
  const item = new arrow.Field('item', new arrow.Int8(), true);
  const table = new arrow.Table({
    n: arrow.makeVector(Int32Array.from(range(0, 20))),
    flag: column(new arrow.Bool(), true),
    none: column(new arrow.Null(), null),
    large: column(new arrow.LargeUtf8(), 'text'),
    time: column(new arrow.TimestampMicrosecond(), 1000),
    day: column(new arrow.DateMillisecond(), new Date(0)),
    decimal: column(new arrow.Decimal(2, 10, 128), Uint32Array.of(1, 0, 0, 0)),
    bytes: column(new arrow.FixedSizeBinary(3), Uint8Array.of(1, 2, 3)),
    pair: column(new arrow.FixedSizeList(2, item), [1, 2]),
    struct: column(new arrow.Struct([item]), { item: 1 }),
  });
  const batch = await read(arrow.tableToIPC(table.slice(3, 12).concat(table.slice(12))), { n: 'INT' });
  expect([...batch.column('n')]).toEqual(range(3, 20));
  const view = column(new arrow.Utf8View(), 'text that is too long to lie in a view');
  expect(await read(arrow.tableToIPC(table.assign(new arrow.Table({ view }))), { n: 'INT' })).toHaveLength(20);
});

test('a batch is cut into messages within the limit, which hold its rows in order', async () => {
  const batch = batchOf(1000);
  const messages = encodeArrowMessages(batch, 4000);
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThanOrEqual(4000);
  expect((await Promise.all(messages.map((message) => read(message)))).flatMap((part) => part.toRows())).toEqual(
    batch.toRows(),
  );
});
