import { DuckDBInstance } from '@duckdb/node-api';
import { openRuntime } from 'orcastream';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { AIRPORTS_FILE, buildFlightsGraph, FLIGHTS_FILE } from '../../examples/flights/graph.js';
import { report } from '../../examples/flights/report.js';

let runtime;
let catalog;
let duck;

beforeAll(async () => {
  runtime = await openRuntime();
  catalog = await runtime.createCatalog('orca');
  const graph = buildFlightsGraph(catalog);
  await graph.submit();
  await graph.finished();

  duck = await (await DuckDBInstance.create()).connect();
  await duck.run(
    `create table flights as
     select file_row_number as n, epoch_ms(date) as time, origin, delay, city
     from read_parquet($1, file_row_number = true) left join read_csv($2, nullstr = 'NA') on origin = iata`,
    [FLIGHTS_FILE, AIRPORTS_FILE],
  );
  await duck.run(`create view hours as
    select time - time % 3600000 as start, origin, count(*) as flights, avg(delay) as mean from flights group by all`);
}, 120_000);

afterAll(async () => {
  duck?.closeSync();
  await runtime?.close();
});

/** A column as plain values, with numbers for every numeric and temporal type. */
function valuesOf(batch, name) {
  const column = batch.column(name);
  if (column.codes) return Array.from(column.codes, (code) => column.dictionary[code] ?? null);
  return Array.isArray(column) ? column : Array.from(column, (value) => (Number.isNaN(value) ? null : Number(value)));
}

/** Compares every row of the batch, in the order of the `by` columns and then its own, with the rows of a query. */
async function expectRowsOf(batch, names, by, query) {
  const actual = names.map((name) => valuesOf(batch, name));
  const keys = by.map((name) => actual[names.indexOf(name)]);
  const order = [...actual[0].keys()].sort((a, b) => {
    const differing = keys.find((key) => key[a] !== key[b]);
    return differing ? (differing[a] < differing[b] ? -1 : 1) : 0;
  });
  const expected = (await duck.runAndReadAll(query)).getColumns();
  const isSame = (value, wanted) =>
    typeof value === 'number' && wanted !== null ? Math.abs(value - Number(wanted)) <= 1e-9 : value === wanted;
  const wrong = order.findIndex((row, i) => actual.some((column, c) => !isSame(column[row], expected[c][i])));
  expect(order.length).toBe(expected[0].length);
  expect(order.length).toBeGreaterThan(100);
  if (wrong >= 0) expect(actual.map((column) => column[order[wrong]])).toEqual(expected.map((column) => column[wrong]));
}

const read = (name) => catalog.table(name).read();

test('hourly windows', async () => {
  await expectRowsOf(
    await read('hours'),
    ['date', 'origin', 'flights', 'meanDelay'],
    ['date', 'origin'],
    'from hours order by 1, 2',
  );
});

test('session windows over the lookup join', async () => {
  const query = `
    with marked as (select *, (time - lag(time) over (partition by origin order by n) >= 3 * 3600000)::int as starts from flights),
    numbered as (select *, sum(coalesce(starts, 1)) over (partition by origin order by n) as wave from marked)
    select min(time), origin, any_value(city), count(*), sum(delay) from numbered group by origin, wave order by 1, 2`;
  await expectRowsOf(
    await read('waves'),
    ['date', 'origin', 'city', 'flights', 'minutesLate'],
    ['date', 'origin'],
    query,
  );
});

test('sparse rules', async () => {
  const query = `
    with ord as (
      select n, time, origin, case when count(*) over recent = 100 then avg(delay) over recent end as value
      from flights where origin = 'ORD' window recent as (order by n rows 99 preceding)),
    atl as (
      select n, time, origin, list_avg(max(delay, 10) over (order by n)) from flights where origin = 'ATL'),
    dfw as (
      -- The rows so far, less those that are a day old: later rows of the same minute are not in the window.
      select n, time, origin, count(*) over (order by n) - count(*) over (order by time range between unbounded preceding and 86400000 preceding)
      from flights where origin = 'DFW')
    select time, origin, value from (from ord union all from atl union all from dfw) order by n`;
  await expectRowsOf(await read('signals'), ['date', 'origin', 'outputValue'], [], query);
});

test('anomaly alerts', async () => {
  const query = `
    select time, origin, 0 from flights where delay > 720
    union all select start + 3600000, origin, 1 from hours where flights >= 20 and mean > 90
    order by 1, 2, 3`;
  await expectRowsOf(await read('alerts'), ['date', 'origin', 'type'], ['date', 'origin', 'type'], query);
});

test('the leaderboard, and the report of it', async () => {
  const query = 'select origin, any_value(city), count(*), sum(delay) from flights group by 1 order by 1';
  await expectRowsOf(
    catalog.getUdfEngineVariable('scorer', 'leaderboard'),
    ['origin', 'city', 'flights', 'minutesLate'],
    ['origin'],
    query,
  );
  const worst = await duck.runAndReadAll(
    'select origin from flights group by 1 having count(*) >= 20000 order by avg(delay) desc',
  );
  expect((await report(catalog)).split('\n')[1]).toContain(worst.getRows()[0][0]);
});
