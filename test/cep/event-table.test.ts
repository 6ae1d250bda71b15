import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openRuntime } from 'orcastream';
import { decodeBlob, encodeBlob } from '../../src/data/events/blob.js';

const FIELDS = [
  { name: 'id', type: 'STRING' },
  { name: 'at', type: 'TIMESTAMP' },
  { name: 'sizes', type: 'SHORT[]' },
];
const ORDER = { name: 'Order', timeField: 'at', fields: FIELDS };
const COLUMNS = { at: 'TIMESTAMP', eventType: 'STRING', blobs: 'BLOB', id: 'STRING' };
const hex = (text) => new Uint8Array(Buffer.from(text.replaceAll(' ', ''), 'hex'));
const DOCUMENTED = hex('01  01 02000000 c3a9  01 e803000000000000  01 02000000 01 0201 00');

async function catalog() {
  return (await openRuntime()).createCatalog('orca');
}

describe('the bytes of an event', () => {
  it('are those that the protocol describes', () => {
    expect(encodeBlob(FIELDS, ['é', 1000n, [258, null]])).toEqual(DOCUMENTED);
    expect(decodeBlob(FIELDS, DOCUMENTED)).toEqual(['é', 1000n, [258, null]]);
  });

  it('keep any values exactly', () => {
    const values = {
      LONG: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      DOUBLE: fc.double({ noNaN: true, noDefaultInfinity: true }),
      'STRING[]': fc.array(fc.option(fc.string({ unit: 'binary', minLength: 1, maxLength: 2000, size: 'max' }))),
      BLOB: fc.uint8Array(),
    };
    const fields = Object.keys(values).map((type) => ({ name: type, type }));
    const event = fc.tuple(...Object.values(values).map((value) => fc.option(value)));
    const isKept = (scalars) => void expect(decodeBlob(fields, encodeBlob(fields, scalars))).toEqual(scalars);
    fc.assert(fc.property(event, isKept), { numRuns: 20 });
  });

  it('give null for NaN, an infinity and empty text', () => {
    const fields = ['DOUBLE', 'FLOAT', 'STRING'].map((type) => ({ name: type, type }));
    expect(decodeBlob(fields, hex('01 01000000000000f87f 010000807f 0100000000'))).toEqual([null, null, null]);
  });

  it.each([
    ['INT', '', 'the bytes end too soon'],
    ['INT', '02 00', 'version 2, and this release reads 1'],
    ['INT', '01 01 0000', 'field "x": the bytes end too soon'],
    ['INT', '01 07', 'not with 7'],
    ['INT', '01 00 00', '1 bytes follow the last field'],
    ['BOOL', '01 01 02', "2 is outside a BOOL's 0 to 1"],
    ['MINUTE', '01 01 a0050000', "1440 is outside a MINUTE's"],
    ['STRING', '01 01 01000000 ff', 'not UTF-8'],
    ['INT[]', '01 01 ffffffff 00', 'the bytes end too soon'],
  ])('are refused as a %s when they are "%s"', (type, bytes, message) => {
    expect(() => decodeBlob([{ name: 'x', type }], hex(bytes))).toThrow(message);
  });
});

describe('a table with event types', () => {
  it('fills the copied columns from the event', async () => {
    const table = await (await catalog()).createOrcaStreamTable('t', COLUMNS, { eventTypes: [ORDER] });
    await table.append([{ eventType: 'Order', blobs: DOCUMENTED, id: 'other' }]);
    expect((await table.read()).toRows()).toEqual([
      { at: new Date(1000), eventType: 'Order', blobs: DOCUMENTED, id: 'é' },
    ]);
  });

  it.each([
    [{ eventType: 'Ordre', blobs: DOCUMENTED }, 'row 1: unknown event type "Ordre". Did you mean "Order"?'],
    [{ eventType: 'Order' }, 'row 1: blobs holds no Order: it is null'],
    [{ eventType: 'Order', blobs: DOCUMENTED.slice(0, 10) }, 'row 1: blobs holds no Order: field "at"'],
  ])('refuses a whole append that has a bad event (%#)', async (bad, message) => {
    const table = await (await catalog()).createOrcaStreamTable('t', COLUMNS, { eventTypes: [ORDER] });
    await expect(table.append([{ eventType: 'Order', blobs: DOCUMENTED }, bad])).rejects.toThrow(message);
    expect((await table.read()).length).toBe(0);
  });

  it('takes more types later, keeps the old ones and lets none change', async () => {
    const orca = await catalog();
    const declare = (type) => orca.createOrcaStreamTable('t', COLUMNS, { eventTypes: [type] });
    await declare(ORDER);
    const table = await declare({ ...ORDER, name: 'Quote' });
    await table.append(['Order', 'Quote'].map((eventType) => ({ eventType, blobs: DOCUMENTED })));
    expect((await table.read()).length).toBe(2);
    await expect(declare({ ...ORDER, fields: FIELDS.slice(0, 2) })).rejects.toThrow('Give the new type another name');
  });

  it.each([
    [{ n: 'INT' }, [ORDER], 'an event table has a time column or none'],
    [{ eventType: 'STRING', blobs: 'BLOB' }, [ORDER], 'has no time column'],
    [{ ...COLUMNS, id: 'INT' }, [ORDER], 'copies id INT out of every event'],
    [COLUMNS, [ORDER, ORDER], 'two event types are named Order'],
    [COLUMNS, [{ ...ORDER, name: 'any' }], 'stands for every event type'],
    [COLUMNS, [{ ...ORDER, fields: [{ name: 'at', type: 'TIMESTMP' }] }], 'Did you mean "TIMESTAMP"'],
    [COLUMNS, [{ ...ORDER, fields: [{ name: 'eventType', type: 'INT' }] }], 'cannot name a field'],
  ])('is refused if its types do not fit (%#)', async (columns, eventTypes, message) => {
    await expect((await catalog()).createOrcaStreamTable('t', columns, { eventTypes })).rejects.toThrow(message);
  });
});
