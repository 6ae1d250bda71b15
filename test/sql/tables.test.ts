import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { createPartitionedTable, dropTable } from 'orcastream/history';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { lengthOf } from '../../src/data/column.js';
import { QueryProcess } from '../../src/sql/process.js';
import { numbers, orcaError, temporaryDirectory } from '../support/runtime.js';
import { openShared } from './support.js';

const { runtime, orca, rows, values } = await openShared();

async function filled(name, n, catalog = orca) {
  const table = await catalog.createOrcaStreamTable(name, { n: 'INT' });
  await table.append([{ n }]);
  return table;
}

/** Runs `listener` before each call to the query process. */
function onCall(listener) {
  const { call } = QueryProcess.prototype;
  const spy = vi.spyOn(QueryProcess.prototype, 'call').mockImplementation(async function (step, input) {
    await listener(step, input);
    return call.call(this, step, input);
  });
  onTestFinished(() => spy.mockRestore());
}

describe('names', () => {
  it('are short, with a schema, or with a catalog, even one that DuckDB reserves', async () => {
    await filled('one', 1);
    await filled('one', 2, await runtime.createCatalog('main'));
    const from = ['one', 'ONE', 'orca_table.one', 'orca.orca_table.one', '"main" . orca_table."one"'];
    const text = `select\u00a0'é', ${from.map((name, i) => `(select one.n from ${name}) as n${i}`).join(', ')}`;
    expect(Object.values((await rows(text))[0])).toEqual(['é', 1, 1, 1, 1, 2]);
    expect(await values('with one as (select n + 10 as n from one) from one')).toEqual([11]);
    expect(await values('with recursive r as (from one union all select n + 1 from r where n < 3) from r')).toEqual([
      1, 2, 3,
    ]);
  });

  it('are told apart by case where they must be', async () => {
    await filled('Bars', 1);
    await filled('bars', 2);
    expect(
      await values('from Bars union all from bars union all from orca_table.bars union all from orca_table.Bars'),
    ).toEqual([1, 2, 2, 1]);
    await expect(orca.sql('from BARS')).rejects.toThrow(
      orcaError('INVALID_NAME', /orca_table.Bars or orca.orca_table.bars/),
    );
  });

  it('need a schema where a stream and a history table share one', async () => {
    await filled('both_', 1);
    await (await createPartitionedTable(orca, 'both_', { n: 'INT' }, { partitionBy: 'n' })).append([{ n: 2 }]);
    expect(await values('from orca_history.both_ union all from orca_table.both_')).toEqual([2, 1]);
    await expect(orca.sql('from both_')).rejects.toThrow(orcaError('INVALID_NAME', /orca_history.both_/));
    expect(await rows('show tables')).toContainEqual({ schema: 'orca_history', name: 'both_' });
    expect(await rows('describe orca_history.both_')).toMatchObject([{ column_name: 'n', column_type: 'INTEGER' }]);
  });
});

it('reads the rows on disk too, and only the tables and columns that are used', async () => {
  const table = await orca.createOrcaStreamTable('big', { s: 'STRING', n: 'INT', x: 'DOUBLE' }, { cacheSize: 1000 });
  for (let start = 0; start < 40_000; start += 4000) await table.append(numbers(start, start + 4000));
  for (let n = 40_000; n < 40_100; n++) await table.append([{ n }]);
  expect(orca.getPersistenceMeta('big').sizeInMemory).toBeLessThan(10_000);
  await filled('idle', 0);
  const loaded = new Set();
  let count = 0;
  onCall((step, input) => {
    if (step !== 'load') return;
    loaded.add(input.columns.map(({ type }) => type).join());
    count += input.columns[0].values.length;
  });
  const batch = await orca.sql('with unused as (from idle), used as (from big) select n from used');
  expect(batch.column('n').join()).toBe((await table.read()).column('n').join());
  expect([...loaded]).toEqual(['INT']);
  expect(await values('select count(*) from big')).toEqual([40_100]);
  count = 0;
  expect(await values('select n from big limit 2 offset ?', [4000])).toEqual([4000, 4001]);
  expect(count).toBe(4002);
  expect(await values('(select n from big where n > 9000 limit 1) union all (select n from big limit 1)')).toEqual([
    9001, 0,
  ]);
  expect(await values('select n from big order by n desc limit 1')).toEqual([40_099]);
});

it('copies only the rows that a simple condition leaves', async () => {
  const table = await orca.createOrcaStreamTable('ticks', { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' });
  const day = (n) => Date.now() - n * 86_400_000;
  await table.append(Array.from({ length: 100 }, (_, n) => ({ time: day(n), sym: `S${n % 10}`, n })));
  let copied;
  onCall((step, input) => step === 'load' && (copied += lengthOf(input.columns[0])));
  const counts = async (text, params?) => ((copied = 0), [(await orca.sql(text, params)).length, copied]);
  expect(await counts('from ticks where time > now() - interval 36 hour')).toEqual([2, 2]);
  expect(await counts('from ticks where sym in ? and n >= 50 and n % 2 = 0', [['S1', 'S2']])).toEqual([5, 10]);
  expect(await counts('from ticks a, ticks b where a.n = 1 and b.n between 5 and 7')).toEqual([3, 4]);
  expect(await counts('from ticks where n = 1 or n % 50 = 0')).toEqual([3, 100]);
  expect(await counts('from ticks a, ticks b where a.n = 1')).toEqual([100, 100]);
});

it('sees keyed and changelog tables as read does', async () => {
  const schema = { rowid: 'SYMBOL', time: 'TIMESTAMP', n: 'INT' };
  const keyed = await orca.createOrcaLatestKeyedStreamTable('keyed', schema, {
    keyColumn: 'rowid',
    timeColumn: 'time',
  });
  const graph = orca.createStreamGraph('changes');
  const changelog = graph.changelogSource('changelog', schema, { keyColumn: 'rowid' });
  changelog.sink('copy');
  await graph.submit();
  for (const table of [keyed, changelog]) {
    for (const [n, rowid] of ['b', 'a', null, 'b', 'c', null, 'a'].entries())
      await table.append([{ rowid, time: n % 4, n }]);
    expect(await rows(`from ${table.fqn}`)).toEqual((await table.read()).toJSON());
  }
  expect(await values('select n from changelog where n < 4')).toEqual([3]);
});

it('sees all its tables at one instant, whatever happens while it runs', async () => {
  const table = await filled('live', 1);
  const history = await createPartitionedTable(orca, 'past', { n: 'INT', k: 'INT' }, { partitionBy: 'k' });
  await history.append([{ n: 1, k: 0 }]);
  onCall(async (step) => {
    if (step !== 'plan') return;
    await table.append([{ n: 2 }]);
    await history.replace([{ n: 2, k: 0 }]);
  });
  expect(await values('select n from live union all select n from past')).toEqual([1, 1]);
});

it('says so when a history table is dropped under it', async () => {
  await (await createPartitionedTable(orca, 'doomed', { n: 'INT' }, { partitionBy: 'n' })).append([{ n: 1 }]);
  onCall((step) => step === 'run' && dropTable(orca, 'doomed'));
  await expect(orca.sql('from doomed')).rejects.toThrow(orcaError('NOT_FOUND', /dropped/));
});

describe('sqlStream', () => {
  it('gives an endless result bit by bit, and lets other queries run meanwhile', async () => {
    let next = 0n;
    for await (const batch of orca.sqlStream('from range(1000000000000) r(i)')) {
      expect(batch).toBeInstanceOf(Batch);
      expect(batch.column('i')[0]).toBe(next);
      if ((next += BigInt(batch.length)) > 200_000n) break;
    }
    expect(await values('select 1')).toEqual([1]);
  });

  it('gives an empty result as one batch with its schema', async () => {
    const batches = [];
    for await (const batch of orca.sqlStream('select 1 as n where false')) batches.push([batch.length, batch.schema]);
    expect(batches).toEqual([[0, { n: 'INT' }]]);
  });
});

it('reports an error that comes after many rows, and does not just end', async () => {
  await filled('late', 500_000);
  const text = `select if(i < n, i, error('too far')) from range(600000) r(i), late where i >= ?`;
  await expect(orca.sql(text, [0])).rejects.toThrow(orcaError('INVALID_QUERY', /too far/));
});

it('reads files of the machine, when it is embedded', async () => {
  const path = join(temporaryDirectory(), 'sectors.csv');
  writeFileSync(path, 'n,sector\n1,tech\n');
  expect(await values(`select a.sector from '${path}' a join read_csv(?) using (n)`, [path])).toEqual(['tech']);
});

it.each([
  ['selec 1', 'INVALID_QUERY', /syntax error at or near "selec"\n\nLINE 1/],
  ['', 'INVALID_QUERY', /one query, got none/],
  ['select 1; select 2', 'INVALID_QUERY', /one query, got 2/],
  [`select 'a'::int`, 'INVALID_QUERY', /Could not convert/],
  ['select m from orca.orca_table.faulty', 'UNKNOWN_COLUMN', /"m" not found[^]*from faulty/],
  ['select f.m from faulty f', 'UNKNOWN_COLUMN', /"m"/],
  ['from orca_table.fualty', 'NOT_FOUND', /Did you mean "orca_table.faulty"/],
  ['delete from faulty', 'ACCESS_DENIED', /only reads/],
  [`copy faulty to 'faulty.csv'`, 'ACCESS_DENIED', /only reads/],
  [`explain analyze copy faulty to 'faulty.csv'`, 'ACCESS_DENIED', /only reads/],
  [`from enable_logging(storage = 'file', storage_path = 'logs')`, 'ACCESS_DENIED', /enable_logging/],
])('refuses %j', async (text, code, message) => {
  await orca.createOrcaStreamTable('faulty', { n: 'INT' });
  await expect(orca.sql(text)).rejects.toThrow(orcaError(code, message));
});
