import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod/v3';
import { appendEvent, createEventTable, defineEvent, getCEPEngineStat, streamEventSerializer } from 'orcastream/cep';
import { everyType } from '../files/support.js';
import { open, orcaError } from '../support/runtime.js';
import { A, a, at, B, b, Bare, start } from './support.js';

/** The events that an engine reads from the rows which a serializer writes. */
async function throughTable(Type, events) {
  const { orca } = await open();
  const table = await createEventTable(orca, 't', [Type]);
  await appendEvent(streamEventSerializer('s', [Type], table), events);
  const seen = [];
  const { engine } = start((m) => m.addEventListener((event) => seen.push(event), { eventType: Type }), {
    eventSchema: [Type],
  });
  await appendEvent(engine, await table.read());
  await engine.idle();
  return { seen, engine };
}

describe('an event type', () => {
  it('takes every column type as a field, with the values of toRows, through a table and back', async () => {
    const batch = everyType();
    const Every = defineEvent('Every', batch.schema);
    const rows = batch.toRows();
    const { seen } = await throughTable(
      Every,
      rows.map((row) => new Every(row)),
    );
    expect(seen.map((event) => ({ ...event }))).toEqual(rows.map((row) => ({ eventType: 'Every', ...row })));
    expect(seen[0]).toBeInstanceOf(Every);
  });

  const kept = (schema, columnType) => schema.meta({ columnType });
  const MEANINGS = [
    [z.string(), 'STRING', ''],
    [z.email(), 'STRING', 'a@example.com'],
    [z.enum(['buy', 'sell']), 'SYMBOL', 'buy'],
    [z.literal(7), 'DOUBLE', 7],
    [z.number(), 'DOUBLE', -0],
    [z.number().nullable(), 'DOUBLE', null],
    [z.float32(), 'FLOAT', 0.5],
    [z.int32(), 'INT', -(2 ** 31)],
    [z.int(), 'LONG', 2 ** 53 - 1],
    [z.number().int().positive(), 'LONG', 1],
    [z.bigint(), 'LONG', 2n ** 53n + 1n],
    [z.boolean(), 'BOOL', false],
    [z.date(), 'TIMESTAMP', new Date(-1)],
    [z.instanceof(Uint8Array), 'BLOB', Uint8Array.of(0, 255)],
    [z.array(z.int32().nullable()).readonly(), 'INT[]', [1, null]],
    [z.array(kept(z.string(), 'SYMBOL')), 'SYMBOL[]', ['', 'x']],
    [kept(z.int(), 'SHORT').nullable(), 'SHORT', 300],
    [kept(z.date().nullable(), 'DATE'), 'DATE', new Date(86_400_000)],
    [kept(z.string(), 'NANOTIMESTAMP'), 'NANOTIMESTAMP', '2024-01-01T00:00:00.000000001'],
    [kept(z.bigint(), 'NANOTIMESTAMP'), 'NANOTIMESTAMP', 1_700_000_000_000_000_001n],
    [mini.nullable(mini.int32()), 'INT', 3],
  ];

  it('gives each zod schema a column type, and its values back as they were', async () => {
    const column = (part) => Object.fromEntries(MEANINGS.map((meaning, i) => [`f${i}`, meaning[part]]));
    const Mixed = defineEvent('Mixed', z.object(column(0)));
    const { seen, engine } = await throughTable(Mixed, { eventType: 'Mixed', ...column(2) });
    expect({ ...seen[0] }).toEqual({ eventType: 'Mixed', ...column(2) });
    expect(getCEPEngineStat(engine).eventSchema[0].fields.map(({ type }) => type)).toEqual(Object.values(column(1)));
  });

  it.each([
    [{ x: z.object({}) }, 'field "x": zod\'s "object" has no column type'],
    [{ x: z.string().optional() }, 'Use nullable\\(\\) or default\\(\\)'],
    [{ x: z.string().transform(Number) }, '"pipe" has no column type'],
    [{ x: z.array(z.array(z.number())) }, 'cannot hold arrays'],
    [{ x: z.string().meta({ columnType: 'INT' }) }, 'a string can be kept only as STRING'],
    [{ x: 'DOUBEL' }, 'Did you mean "DOUBLE"'],
    [{ x: z3.string() }, 'a schema of zod 4'],
    [z3.object({ x: z3.string() }), 'a z.object of zod 4'],
    [z.string(), 'a z.object of zod 4'],
    [{ x: 'INT', X: 'INT' }, 'case is ignored'],
  ])('refuses a field that no column could hold (%#)', (fields, message) => {
    expect(() => defineEvent('T', fields)).toThrow(orcaError('INVALID_SCHEMA', message));
  });

  it("applies its schema's defaults and checks, also those of the whole object", () => {
    const Range = defineEvent(
      'Range',
      z
        .strictObject({ low: z.number().min(0).default(1), high: z.number() })
        .refine((r) => !(r.low > r.high), 'upside down'),
    );
    expect({ ...new Range({ high: 2 }) }).toEqual({ eventType: 'Range', low: 1, high: 2 });
    expect(new Range({ ...new Range({ high: 2 }), low: 0 }).low).toBe(0);
    expect(() => new Range({ low: -1, high: 2 })).toThrow('event Range: field "low" is -1: Too small');
    expect(() => new Range({ low: 3, high: 2 })).toThrow('upside down');
    expect(() => new Range({ high: 2, more: 1 })).toThrow('Unrecognized key');
  });

  it('makes events that cannot change, and share nothing with what they were made from', () => {
    const sizes = [1];
    const event = new (defineEvent('T', { sizes: 'INT[]' }))({ sizes });
    sizes.push(2);
    expect(event.sizes).toEqual([1]);
    expect(() => (event.sizes = [])).toThrow(TypeError);
    expect(() => event.sizes.push(3)).toThrow(TypeError);
  });

  it('keeps the methods of a subclass, whatever its constructor takes', async () => {
    class Sized extends defineEvent('Sized', { n: 'INT' }) {
      constructor(n) {
        super({ n });
      }
      get twice() {
        return 2 * this.n;
      }
    }
    expect((await throughTable(Sized, new Sized(4))).seen[0].twice).toBe(8);
  });

  it('may have fields named like the members of an object', async () => {
    const Odd = defineEvent('Odd', JSON.parse('{"__proto__": "INT", "constructor": "INT"}'));
    const { seen } = await throughTable(Odd, new Odd(JSON.parse('{"__proto__": 1, "constructor": 2}')));
    expect(JSON.stringify(seen[0])).toBe('{"eventType":"Odd","__proto__":1,"constructor":2}');
    expect(() => new Odd({})).toThrow('field "__proto__" is missing');
  });
});

describe('appendEvent', () => {
  const Strict = defineEvent('Strict', { n: 'INT', id: z.string() });

  it.each([
    [{ eventType: 'Strct', n: 1, id: 'a' }, 'item 1: unknown event type "Strct". Did you mean "Strict"'],
    [a(1), 'unknown event type "A"'],
    [{ eventType: 'Strict', id: 'a' }, 'field "n" is missing'],
    [{ eventType: 'Strict', n: 1 }, 'field "id" is missing'],
    [{ eventType: 'Strict', n: 1.5, id: 'a' }, 'field "n": expected INT'],
    [{ eventType: 'Strict', n: 1, id: 2 }, 'field "id" is 2: expected string'],
    [{ n: 1 }, 'an object with eventType'],
    [null, 'an object with eventType'],
  ])('fails as a whole on an unknown type, a missing field or a wrong value (%#)', async (bad, message) => {
    const { feed, stat } = start(() => {}, { eventSchema: [Strict] });
    await expect(feed({ eventType: 'Strict', n: null, id: 'a' }, bad)).rejects.toEqual(
      orcaError('INVALID_VALUE', message),
    );
    expect(stat().eventsReceived).toBe(0);
  });

  it('refuses an event of another type with the same name', async () => {
    const { feed } = start(() => {});
    await expect(feed(new (defineEvent('A', { n: 'LONG' }))({ n: 1 }))).rejects.toThrow(
      'two event types have one name',
    );
  });
});

describe('an event table', () => {
  it('has the time, the type, the blob and the common fields, in that order, and can be filtered on them', async () => {
    const { orca } = await open();
    const options = { eventTimeField: 'eventTime', commonField: ['n', 'key'] };
    const table = await createEventTable(orca, 't', [A, B], options);
    const subscription = table.subscribe({ filter: { column: 'key', values: ['y'] } });
    await appendEvent(streamEventSerializer('s', [A, B], table, options), [a(1, at(5)), b(2, at(6, { key: 'y' }))]);
    expect(Object.entries(table.schema).join(' ')).toBe(
      'eventTime,TIMESTAMP eventType,STRING blobs,BLOB n,INT key,STRING',
    );
    expect((await subscription.next()).value.toRows()).toEqual([
      { eventTime: new Date(6), eventType: 'B', blobs: expect.any(Uint8Array), n: 2, key: 'y' },
    ]);
  });

  it('has no time column without eventTimeField, and takes a name for each type', async () => {
    const { orca } = await open();
    expect((await createEventTable(orca, 'plain', [A])).schema).toEqual({ eventType: 'STRING', blobs: 'BLOB' });
    expect(orca.getOrcaStreamTableMeta('plain').eventTypes).toMatchObject([{ name: 'A', fields: { length: 3 } }]);
    const Sent = defineEvent('Sent', { sent: 'TIMESTAMP' });
    const table = await createEventTable(orca, 't', [A, Sent], { eventTimeField: ['eventTime', 'sent'] });
    await appendEvent(streamEventSerializer('s', [A, Sent], table), [a(1, at(5)), new Sent({ sent: 7 })]);
    expect((await table.read()).toRows().map(({ eventTime }) => +eventTime)).toEqual([5, 7]);
  });

  it('may be a plain table with those columns', async () => {
    const { orca } = await open();
    const table = await orca.createOrcaStreamTable('t', {
      at: 'TIMESTAMP',
      eventType: 'STRING',
      blobs: 'BLOB',
      n: 'INT',
    });
    expect(() => streamEventSerializer('s', [A], table)).toThrow('has a time column, and no time field');
    await appendEvent(streamEventSerializer('s', [A], table, { eventTimeField: 'eventTime' }), a(3, at(5)));
    expect((await table.read()).toRows()).toMatchObject([{ at: new Date(5), n: 3 }]);
  });

  it.each([
    [[A, Bare], { commonField: 'key' }, 'copies key STRING out of every event, but Bare'],
    [[A], { commonField: 'kee' }, 'has no field "kee"'],
    [[A], { eventTimeField: 'n' }, 'must be temporal'],
    [[A, B], { eventTimeField: ['eventTime'] }, '1 names for 2 event types'],
    [[A], { cacheSise: 1 }, 'Did you mean "cacheSize"'],
    [['A'], {}, 'expected an event type from defineEvent'],
  ])('is refused if its options do not fit the types (%#)', async (types, options, message) => {
    await expect(createEventTable((await open()).orca, 't', types, options)).rejects.toThrow(message);
  });

  it("refuses a serializer whose types or columns are not the table's", async () => {
    const table = await createEventTable((await open()).orca, 't', [A]);
    const refusal = (message) => orcaError('INVALID_SCHEMA', message);
    expect(() => streamEventSerializer('s', [B], table)).toThrow(refusal('table "t": it holds only A, not B'));
    expect(() => streamEventSerializer('s', [defineEvent('A', { n: 'INT' })], table)).toThrow(
      refusal('not A\\(n INT\\)'),
    );
    expect(() => streamEventSerializer('s', [A], table, { commonField: 'n' })).toThrow(refusal('common fields'));
    expect(() => streamEventSerializer('s', [A], table, { eventTimeField: 'eventTime' })).toThrow(refusal('timed by'));
  });
});
