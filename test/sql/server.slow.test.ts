import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { connect } from 'orcastream/client';
import { createPartitionedTable } from 'orcastream/history';
import { serve } from 'orcastream/server';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { MEDIA } from '../../src/protocol/index.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { clientOf, ORCA, refusal, rowsOfArrow } from '../server/support.js';
import { orcaError, temporaryDirectory } from '../support/runtime.js';
import { openShared } from './support.js';

const { dir, runtime, orca } = await openShared();
const tokens = { read: 'a-token-that-only-reads', write: 'a-token-that-also-writes' };
const server = await serve(runtime, { port: 0, tokens, limits: { sqlRows: 100_000, sqlResultBytes: 2 ** 22 } });
const client = connect(server.url, { token: tokens.read });
afterAll(() => server.close());

const remote = client.catalog('orca');
const post = (body, headers?) =>
  clientOf(server.url).call('POST', `${ORCA}/sql`, body, { authorization: `Bearer ${tokens.read}`, ...headers });

const table = await orca.createOrcaStreamTable('every', EVERY_TYPE);
await table.append(everyTypeRows(0));
const history = await createPartitionedTable(orca, 'past', { n: 'INT' }, { partitionBy: 'n' });
await history.append([{ n: 1 }, { n: 2 }]);

it('gives every type as JSON and as Arrow, with the read token', async () => {
  const expected = await table.read();
  const columns = Object.entries(EVERY_TYPE).map(([name, type]) => ({ name, type }));
  const rows = JSON.parse(JSON.stringify(expected));
  expect((await post({ text: 'from every' })).body).toEqual({ columns, truncated: false, rows });
  const batch = await remote.sql('from every');
  expect([batch.schema, batch.toRows()]).toEqual([expected.schema, expected.toRows()]);
  expect(await post({ text: 'from every' }, { authorization: '' })).toMatchObject(refusal(401, 'ACCESS_DENIED'));
});

it('binds every type exactly', async () => {
  const [row] = everyTypeRows(0);
  const params = Object.entries(EVERY_TYPE).map(([name, type]) => ({ type, value: row[name] }));
  const tests = Object.keys(EVERY_TYPE).map((name) => `"${name}" = ? as "${name}"`);
  const [equal] = (await remote.sql(`select ${tests.join(', ')} from every`, params)).toRows();
  expect(Object.keys(EVERY_TYPE).filter((name) => !equal[name])).toEqual([]);
  const plain = await remote.sql(`select $a as a, $b as b, $c = '' as c`, { a: 2n ** 60n, b: [new Date(1)], c: '' });
  expect(plain.toRows()).toEqual([{ a: 2n ** 60n, b: [new Date(1)], c: true }]);
  const bad = await post({ text: 'select ?', params: [{ type: 'INT', value: 0.5 }] });
  expect(bad).toMatchObject(refusal(400, 'INVALID_VALUE', /parameter \$1/));
});

it('cuts a result at the limit that was asked for, and says so', async () => {
  const text = 'select i::int as n from range(?) r(i)';
  expect((await post({ text, params: [1e12], limit: 2 })).body).toMatchObject({
    truncated: true,
    rows: [{ n: 0 }, { n: 1 }],
  });
  expect((await post({ text, params: [1e12], limit: 0 })).body).toMatchObject({ truncated: true, rows: [] });
  const { headers, bytes } = await post({ text, params: [2], limit: 2 }, { accept: MEDIA.arrow });
  expect([headers['orca-truncated'], rowsOfArrow(bytes)]).toEqual(['false', [{ n: 0 }, { n: 1 }]]);
});

it("refuses a result beyond the server's limits, and gives one at them", async () => {
  const { rows } = (await post({ text: 'select i::int as n from range(100000) r(i)' })).body;
  expect([rows.length, rows.at(-1)]).toEqual([100_000, { n: 99_999 }]);
  expect(await post({ text: 'from range(100001)' })).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /limits.sqlRows/));
  const wide = remote.sql(`select repeat('x', 100000) from range(2000)`);
  await expect(wide).rejects.toThrow(orcaError('LIMIT_EXCEEDED', /limits.sqlResultBytes/));
});

it('sends a long result in Arrow as many batches, each with its own symbols', async () => {
  const text = `select 's' || i // 1000 as "SYMBOL", i from range(90000) r(i)`;
  const symbols = await orca.createOrcaStreamTable('symbols', { SYMBOL: 'SYMBOL', i: 'LONG' });
  await symbols.append(await orca.sql(text));
  const batch = await remote.sql('from symbols');
  expect(batch.schema).toEqual(symbols.schema);
  expect(JSON.stringify(batch) === JSON.stringify(await symbols.read())).toBe(true);
  expect((await remote.sql('from symbols limit 0')).schema).toEqual(symbols.schema);
});

it('reads history, and names none of its files', async () => {
  expect((await remote.sql('select sum(n) as n from past')).toJSON()).toEqual([{ n: 3 }]);
  expect(JSON.stringify(await remote.sql('explain from past'))).not.toContain(dir);
  const broken = await createPartitionedTable(orca, 'broken', { n: 'INT' }, { partitionBy: 'n' });
  await broken.append([{ n: 1 }]);
  const { filesDirectory } = broken.stored;
  const name = readdirSync(filesDirectory).find((each) => each.endsWith('.rows'));
  writeFileSync(join(filesDirectory, name), 'no longer Parquet');
  const { body } = await post({ text: 'from broken' });
  expect(body).toEqual({ code: 'INVALID_FILE', message: expect.stringMatching(`^[^/]*'${name}'$`) });
});

it('finds no system view behind a name of WITH', async () => {
  const pivot = 'from (pivot duckdb_views on sql using count(*)) p, past';
  const text = `with recursive duckdb_views as (select '' as sql union select to_json(p)::varchar ${pivot}) from duckdb_views`;
  expect(await post({ text, limit: 2 })).toMatchObject(refusal(400, 'UNKNOWN_COLUMN'));
  const shadows =
    'with past as (select n + 1 as n from past), pg_views as (from past) select max(n) as n from pg_views';
  expect((await remote.sql(shadows)).toRows()).toEqual([{ n: 3 }]);
});

it('reaches no file, server, extension or setting, and changes nothing', async () => {
  const folder = temporaryDirectory();
  const [secret, made] = [join(folder, 'secret.csv'), join(folder, 'made')];
  writeFileSync(secret, 'word\nswordfish\n');
  const requests = [];
  const other = createServer((request, response) => response.end(`${requests.push(request.url)}`));
  await new Promise((resolve) => other.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void other.close());
  const url = `http://127.0.0.1:${other.address().port}`;
  const attempts = [
    ...[`from '${secret}'`, `from "${secret}"`, `from read_text('${secret}')`, `from glob('${folder}/*')`],
    ...[`describe '${secret}'`, `select (from system.main."READ_CSV"('${secret}'))`, `pivot '${secret}' on word`],
    ...[`from query('from ''${secret}''')`, `from query_table('${secret}')`, `from read_csv('${url}/a.csv')`],
    ...[`from '${url}/a.parquet'`, `install spatial from '${url}'`, `load '${made}'`, `attach '${made}'`],
    ...[`copy (select 1) to '${made}'`, `export database '${made}'`, `select 1; copy every to '${made}'`],
    ...[
      `pivot every on "INT"; copy every to '${made}'`,
      `explain copy every to '${made}'`,
      'explain analyze from past',
    ],
    ...[`from enable_logging(storage = 'file', storage_path = '${made}')`, `call enable_profiling()`],
    ...['set enable_external_access = true', 'pragma version', 'from duckdb_settings()', 'show databases'],
    ...[`select current_setting('allowed_directories') from past`, `select getenv('PATH')`, `select pg_get_viewdef(1)`],
    ...[`select json_serialize_plan('from past')`, 'create table t as select 1', 'drop view past', 'delete from past'],
  ];
  for (const text of attempts) expect(await post({ text }), text).toMatchObject(refusal(403, 'ACCESS_DENIED'));
  for (const text of [
    'from pg_settings',
    'from information_schema.views',
    'with pg_settings as (from pg_settings) from pg_settings',
    'with "duc\u212adb_views" as (select 1) select sql from duckdb_views, past',
  ]) {
    expect(await post({ text }), text).toMatchObject(refusal(404, 'NOT_FOUND'));
  }
  expect([requests, existsSync(made), (await history.read()).length]).toEqual([[], false, 2]);
});
