import { createPartitionedTable } from 'orcastream/history';
import { describe, expect, it } from 'vitest';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { orcaError } from '../support/runtime.js';
import { openShared } from './support.js';

const { orca, rows, values } = await openShared();
const table = await orca.createOrcaStreamTable('every', EVERY_TYPE);
await table.append([...everyTypeRows(0), ...everyTypeRows(1)]);

function expectSame(batch, expected) {
  expect(batch.schema).toEqual(expected.schema);
  expect(batch.toRows()).toEqual(expected.toRows());
}

describe('every type and null', () => {
  it('comes back from a stream table as read gives it', async () => {
    expectSame(await orca.sql('select * from orca_table.every'), await table.read());
    expect((await orca.sql('select * from every limit 0')).schema).toEqual(EVERY_TYPE);
  });

  it('comes back from a history table', async () => {
    const history = await createPartitionedTable(orca, 'kept', EVERY_TYPE, { partitionBy: 'BOOL' });
    expectSame(await orca.sql('select * from orca_history.kept'), await history.read());
    await history.append(await table.read());
    expectSame(await orca.sql('select * from orca_history.kept'), await history.read());
    expect(await rows('from kept except all from every')).toEqual([]);
  });

  it('is bound as a parameter that equals its column, also where the query is planned', async () => {
    const [row] = everyTypeRows(0);
    const params = Object.fromEntries(
      Object.entries(EVERY_TYPE).map(([name, type]) => [name, { type, value: row[name] }]),
    );
    const tests = Object.keys(EVERY_TYPE).map((name) => `"${name}" is not distinct from $${name}`);
    expect(await values(`select count(*) from every where ${tests.join(' and ')}`, params)).toEqual([1]);
    // A PIVOT takes its parameters as literals, as a plan does.
    const pivot = `pivot (select 'n' as k from every where ${tests.join(' and ')}) on k using count(*)`;
    expect(await rows(pivot, params)).toEqual([{ n: 1 }]);
  });
});

it('carries long texts, bytes and lists across chunks', async () => {
  const long = await orca.createOrcaStreamTable('long', {
    s: 'STRING',
    y: 'SYMBOL',
    b: 'BLOB',
    l: 'STRING[]',
    n: 'LONG',
  });
  const text = (i) => (i % 7 ? 'é'.repeat(i % 11) + i : null);
  await long.append(
    Array.from({ length: 4500 }, (_, i) => ({
      ...{ s: text(i), y: text(i % 40), b: new Uint8Array(i % 30).fill(i), n: i % 5 ? i : null },
      l: i % 13 ? [text(i), text(i + 1), text(i + 2)] : null,
    })),
  );
  expect(JSON.stringify(await orca.sql('from long'))).toBe(JSON.stringify(await long.read()));
});

it('gives a column its type back through aliases and picking functions, and not through a computation', async () => {
  const { schema } = await orca.sql(`
    select k as key, min("MONTH") as first, max("MONTH" + 1) as "next", upper(k) as loud, list("SECOND") as seconds
    from (select "SYMBOL" as k, * from every) group by k`);
  expect(schema).toEqual({ key: 'SYMBOL', first: 'MONTH', next: 'DATE', loud: 'STRING', seconds: 'SECOND[]' });
  expect(await values(`select "MONTH" from every where "INT" = 0 union all select date '2024-02-29'`)).toContain(
    '2024-02-29',
  );
});

it("maps DuckDB's other types", async () => {
  const batch = await orca.sql(`select
    sum(i) as huge, 255::utinyint as u8, 4294967295::uinteger as u32, 9007199254740993::ubigint as u64, 1.10 as price,
    12::decimal(20) as whole, '0c0ffee0-0000-4000-8000-000000000000'::uuid as id, interval 90 minute as span,
    'b'::enum('a', 'b') as choice, null as nothing, [] as nothings, array_value(1, 2) as pair, '' as empty,
    1 / 0 as infinite, timestamptz '2024-01-01 02:00:00+02' as zoned, timestamp '2024-01-01 00:00:00.000001' as micro,
    '2024-01-01'::timestamp_s as coarse, time '09:30:00.000001' as fine, to_json({a: 1}) as json, [1.5, null] as prices
    from range(4) t(i)`);
  const [row] = batch.toJSON();
  expect(Object.entries(batch.schema).map(([name, type]) => [type, row[name]])).toEqual([
    ['LONG', 6],
    ['SHORT', 255],
    ['LONG', 4294967295],
    ['LONG', '9007199254740993'],
    ['DOUBLE', 1.1],
    ['LONG', 12],
    ['STRING', '0c0ffee0-0000-4000-8000-000000000000'],
    ['STRING', '01:30:00'],
    ['STRING', 'b'],
    ['INT', null],
    ['INT[]', []],
    ['INT[]', [1, 2]],
    ['STRING', null],
    ['DOUBLE', null],
    ['TIMESTAMP', '2024-01-01T00:00:00.000'],
    ['NANOTIMESTAMP', '2024-01-01T00:00:00.000001000'],
    ['DATETIME', '2024-01-01T00:00:00'],
    ['NANOTIME', '09:30:00.000001000'],
    ['STRING', '{"a":1}'],
    ['DOUBLE[]', [1.5, null]],
  ]);
});

it.each([
  ['9223372036854775807::hugeint + 1', 'INVALID_VALUE', /"x" has 9223372036854775808.*Cast it/],
  ['1234567890.1234567891', 'INVALID_VALUE', /no DOUBLE holds exactly/],
  [`'infinity'::timestamp`, 'INVALID_VALUE', /infinity/],
  [`'infinity'::date`, 'INVALID_VALUE', /infinity/],
  [`['-infinity'::timestamp_ns]`, 'INVALID_VALUE', /infinity/],
  [`'infinity'::timestamp_ms`, 'INVALID_VALUE', /infinity/],
  [`'24:00:00'::time_ns`, 'INVALID_VALUE', /no column type holds/],
  ['{a: 1}', 'INVALID_QUERY', /STRUCT.*to_json/],
  ['[[1]]', 'INVALID_QUERY', /INTEGER\[\]\[\]/],
])('refuses %s rather than lose anything', async (expression, code, message) => {
  await expect(orca.sql(`select ${expression} as x`)).rejects.toThrow(orcaError(code, message));
});

it('moves a whole result to a finer type that only late rows need, which a stream cannot', async () => {
  const text = `select timestamp '2024-01-01' + to_microseconds(i // 69999) as t from range(70000) r(i)`;
  const { schema, length } = await orca.sql(text);
  expect([schema, length]).toEqual([{ t: 'NANOTIMESTAMP' }, 70_000]);
  const stream = orca.sqlStream(text)[Symbol.asyncIterator]();
  await stream.next();
  await expect(stream.next()).rejects.toThrow(orcaError('INVALID_VALUE', /began as TIMESTAMP/));
});

it('numbers the columns that share a name', async () => {
  const batch = await orca.sql('select 1 as a, 2 as A, 3 as a_1, 4 as "__proto__"');
  expect(batch.columnNames).toEqual(['a', 'A_2', 'a_1', '__proto__']);
});

describe('parameters', () => {
  it('take their types from their values', async () => {
    const given = [
      1,
      2 ** 40,
      0.5,
      2n ** 60n,
      "it's",
      true,
      new Date(1),
      Uint8Array.of(1),
      null,
      [1, 0.5],
      ['a', null],
    ];
    const batch = await orca.sql(`select ${given.map(() => '?').join(', ')}`, given);
    expect(Object.values(batch.toRows()[0])).toEqual(given.with(1, 2n ** 40n));
  });

  it('keep their type when they are null', async () => {
    const batch = await orca.sql('select ? as a, ? as b', [
      { type: 'DATE', value: null },
      { type: 'DOUBLE[]', value: null },
    ]);
    expect([batch.schema, batch.toRows()]).toEqual([{ a: 'DATE', b: 'DOUBLE[]' }, [{ a: null, b: null }]]);
  });

  it('may be infinite as text, and differ by a letter that SQL does not fold', async () => {
    expect(await values('select 1e300 between $é and $É', { é: '-Infinity', É: 'Infinity' })).toEqual([true]);
  });

  it('are values, and never SQL', async () => {
    const text = `select '$1 ?' /* $2 /* ? */ */ || $x || $$?$$ || replace("SYMBOL", 'A', $none) -- ?
      from every where "SYMBOL" in $syms and "INT" not in $empty limit $n`;
    const params = { X: "'); --", none: '', syms: ['A'], empty: [], n: 1, spare: 0 };
    expect(await values(text, params)).toEqual(["$1 ?'); --?"]);
  });

  it.each([
    ['select ?, ?', [1], 'INVALID_QUERY', /\$2 has no value/],
    ['select ?', [1, 2], 'INVALID_QUERY', /no place for parameter \$2/],
    ['select $since', { sinse: 1 }, 'INVALID_QUERY', /Did you mean "sinse"/],
    ['select $a, $A', { a: 1, A: 2 }, 'INVALID_QUERY', /differ only by case/],
    ['select 1 < ?', [Infinity], 'INVALID_VALUE', /Give the text 'Infinity'/],
    ['select ?', [undefined], 'INVALID_VALUE', /parameter \$1: expected null/],
    ['select ?', [[1, 'a']], 'INVALID_VALUE', /mixes INT and STRING/],
    ['select ?', [2n ** 63n], 'INVALID_VALUE', /expected LONG/],
    ['select ?', [{ type: 'DATE', value: 'soon' }], 'INVALID_VALUE', /expected DATE/],
    ['select ?', [{ type: 'DAET', value: 1 }], 'INVALID_VALUE', /Did you mean "DATE"/],
    ['select ?', 'a', 'INVALID_OPTION', /params are a list/],
  ])('are checked: %s with %o', async (text, params, code, message) => {
    await expect(orca.sql(text, params)).rejects.toThrow(orcaError(code, message));
  });
});
