import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { createPartitionedTable } from 'orcastream/history';
import { expect, it } from 'vitest';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { orcaError } from '../support/runtime.js';
import { openShared } from './support.js';

const { orca, rows, values } = await openShared();

const SCHEMA = { time: 'TIMESTAMP', nano: 'NANOTIMESTAMP', day: 'DATE', sym: 'SYMBOL', id: 'INT', n: 'INT' } as const;
const SYMS = ['A', 'B', 'M', 'Zé', null];
const DAYS = ['2023-12-31', '2024-01-01', '2024-01-02', '2024-02-01'];
const ROWS = [...DAYS, null].flatMap((day, d) =>
  ['00:00:00.000', '12:00:00.000', '23:59:59.999'].map((clock, c) => {
    const n = 3 * d + c;
    const time = day && `${day}T${clock}`;
    return {
      time,
      nano: time && `${time}${c === 2 ? 999999 : ''}`,
      day,
      sym: SYMS[n % 5],
      id: n === 4 ? null : 2 * n,
      n,
    };
  }),
);

const LEVELS = {
  by_time: 'time',
  by_nano: 'nano',
  by_day: 'day',
  by_month: { column: 'time', type: 'VALUE', unit: 'month' },
  by_sym: 'sym',
  id_range: { column: 'id', type: 'RANGE', boundaries: [null, 10, 20, null] },
  sym_range: { column: 'sym', type: 'RANGE', boundaries: [null, 'B', 'N', null] },
  sym_hash: { column: 'sym', type: 'HASH', buckets: 16 },
  id_hash: { column: 'id', type: 'HASH', buckets: 4 },
  time_hash: { column: 'time', type: 'HASH', buckets: 4 },
  combined: ['time', { column: 'sym', type: 'HASH', buckets: 16 }],
};
const tables = {};
for (const [name, partitionBy] of Object.entries(LEVELS)) {
  tables[name] = await createPartitionedTable(orca, name, SCHEMA, { partitionBy });
  await tables[name].append(ROWS);
}
await (await orca.createOrcaStreamTable('stream', SCHEMA)).append(ROWS);
// The measure of the others. All rows of a changelog are copied, whatever the condition.
const graph = orca.createStreamGraph('plain');
const plain = graph.changelogSource('plain', SCHEMA, { keyColumn: 'n' });
plain.sink('copy');
await graph.submit();
await plain.append(ROWS);

/** Runs `action` while the table has the files of these partitions only. */
async function withOnly(name, partitions, action) {
  const snapshot = tables[name].stored.snapshot(partitions);
  const kept = snapshot.partitions.flatMap(({ files }) => files.map((file) => snapshot.pathOf(file)));
  snapshot.release();
  const folder = tables[name].stored.filesDirectory;
  const all = readdirSync(folder).flatMap((file) => (file.endsWith('.rows') ? join(folder, file) : []));
  const others = all.filter((path) => !kept.includes(path));
  expect(others.length).toBeGreaterThan(0);
  for (const path of others) renameSync(path, `${path}.away`);
  try {
    await action();
  } finally {
    for (const path of others) renameSync(`${path}.away`, path);
  }
}

const DAY = { time: '2024-01-01' };

it('fails on a missing file that it needs', async () => {
  await withOnly('by_time', DAY, () =>
    expect(orca.sql('from by_time')).rejects.toThrow(orcaError('NOT_FOUND', /\.rows/)),
  );
});

it.each([
  ['by_time', `time::date = '2024-01-01'`, DAY],
  ['by_time', `time >= ? and time < ?`, DAY, [new Date('2024-01-01'), '2024-01-02']],
  ['by_time', `date(time) in $days`, DAY, { days: { type: 'DATE[]', value: ['2024-01-01'] } }],
  ['by_time', `time between $1::date and $1::date + interval 12 hour`, DAY, ['2024-01-01']],
  ['by_time', `year(time) = 2024 and month(time) = 1 and day(time) = 1`, DAY],
  ['by_time', `time is null or time > now()`, { time: null }],
  ['by_time', `time < 'infinity' and time::date = '2024-01-01'`, DAY],
  ['by_nano', `nano::date = ?`, { nano: '2024-01-01' }, [{ type: 'DATE', value: '2024-01-01' }]],
  ['by_nano', `date_trunc('day', nano) = '2024-01-01'`, { nano: '2024-01-01' }],
  ['by_day', `day = ?`, { day: '2024-01-01' }, [new Date('2024-01-01')]],
  ['by_month', `time::date = '2024-01-02'`, { time: '2024-01' }],
  ['by_sym', `sym in ('A', 'M') or sym like '%é'`, { sym: ['A', 'M', 'Zé'] }],
  ['by_sym', `lower(sym) = 'b'`, { sym: 'B' }],
  ['id_range', `id >= 10 and id < 19.5`, { id: 10 }],
  ['sym_range', `sym >= ? and sym < 'N'`, { sym: 'B' }, ['B']],
  ['sym_hash', `sym in ?`, { sym: ['A', 'Zé'] }, [['A', 'Zé']]],
  ['id_hash', `id = ?`, { id: 6 }, [6n]],
  ['time_hash', `time = '2024-01-01 12:00'`, { time: '2024-01-01T12:00' }],
  ['combined', `time::date = '2024-01-01' and sym = 'A'`, { ...DAY, sym: 'A' }],
])('opens only the files of %s that can have %s', async (name, condition, partitions, params?) => {
  await withOnly(name, partitions, async () => {
    const of = (table) =>
      `select list(n order by n) from ${table} where ${condition.replace('?', '$1').replace('?', '$2')}`;
    const [found, expected] = await values(`${of(name)} union all ${of('plain')}`, params);
    expect(expected).not.toBeNull();
    expect(found).toEqual(expected);
  });
});

it.each([
  `with recent as (select time as t, n from by_time) select sum(n) as n from recent where t::date = $1`,
  `select sum(n) as n from (select time::date as d, sum(n) as n from by_time group by d) where d = $1`,
  `select sum(n) as n from by_time where time::date = $1 and n in (select n from by_time where time::date = $1 order by n limit 5)`,
  `pivot (select 'n' as name, n from by_time where time::date = $1) on name using sum(n)`,
])('follows the condition in %s', async (text) => {
  await withOnly('by_time', DAY, async () => expect(await rows(text, ['2024-01-01'])).toEqual([{ n: 12 }]));
});

it.each([
  `select count(*) from (select * from T order by n limit 4) where time::date = '2024-01-01'`,
  `select count(*) from T a left join plain b on a.n = b.n and a.time::date = '2024-01-01'`,
  `select sum(before) from (select *, lag(n) over (order by n) as before from T) where time::date = '2024-01-01'`,
  `select sum(b.n) from plain a asof join T b on a.n > b.n where b.time::date = '2024-01-01'`,
  `select count(*) from plain a left join T b using (n) where b.time is null`,
  `select sum(n) from (select day, time, sum(n) as n from T group by rollup (day, time)) where time is null`,
  `with c as materialized (from T) select (select sum(n) from c where time::date = '2024-01-01') + (select sum(n) from c)`,
])('keeps the partitions and rows that %s needs', async (text) => {
  const [expected, ...found] = await values(
    ['plain', 'by_time', 'stream'].map((name) => `(${text.replace('T', name)})`).join(' union all '),
  );
  expect(found).toEqual([expected, expected]);
});

it.each(Object.keys(EVERY_TYPE).filter((name) => name === EVERY_TYPE[name] && name !== 'BLOB'))(
  'loses no row to a comparison of a %s',
  async (type) => {
    const data = everyTypeRows(0).map((row) => ({ x: row[type], k: 0 }));
    const schema = { x: type, k: 'INT' };
    await (await orca.createOrcaStreamTable(`s_${type}`, schema)).append(data);
    const partitionBy = /FLOAT|DOUBLE/.test(type) ? 'k' : { column: 'x', type: 'HASH', buckets: 7 };
    await (await createPartitionedTable(orca, `h_${type}`, schema, { partitionBy })).append(data);
    const named = { a: { type, value: data[0].x }, b: { type, value: data[1].x } };
    for (const test of ['x = $a', 'x >= $a', 'x <= $a', 'x > $b', 'x < $b', 'x in ($a, $b)']) {
      const [expected] = await values(`select count(*) filter (${test}) from s_${type}`, named);
      const texts = ['s', 'h'].map((kind) => `select count(*) from ${kind}_${type} where ${test}`);
      expect(await values(texts.join(' union all '), named), test).toEqual([expected, expected]);
    }
  },
);

it('never changes a result', async () => {
  const operator = fc.constantFrom('=', '<>', '<', '<=', '>', '>=', 'is distinct from', 'is not distinct from');
  const compared = (subjects, constants) => {
    const [subject, constant] = [fc.constantFrom(...subjects), fc.constantFrom(...constants, 'null')];
    return fc.oneof(
      { weight: 3, arbitrary: fc.tuple(subject, operator, constant).map((parts) => parts.join(' ')) },
      fc.tuple(constant, operator, subject).map((parts) => parts.join(' ')),
      fc.tuple(subject, constant, constant).map(([s, a, b]) => `${s} between ${a} and ${b}`),
      fc.tuple(subject, constant, constant).map(([s, a, b]) => `${s} in (${a}, ${b})`),
      subject.map((s) => `${s} is null`),
    );
  };
  const times = [
    'time',
    'nano',
    'day',
    'time::date',
    'nano::date',
    'time::timestamp_s',
    'nano::timestamp',
    'time::timestamptz',
  ];
  const atom = fc.oneof(
    compared(
      [...times, `date_trunc('month', time)`, `time_bucket(interval 7 hour, time)`, 'time + interval 1 hour'],
      [
        ...DAYS.map((day) => `date '${day}'`),
        `timestamp '2024-01-01 23:59:59.999'`,
        `timestamp '2024-01-01 12:00'`,
        `timestamptz '2024-01-01 13:00:00+01'`,
        `timestamp '2024-01-01 11:59:59.9995'`,
      ],
    ),
    compared(
      ['id', 'id::double', '-id', 'id % 4', 'id // 10', 'month(time)', 'day(day)', 'hour(nano)'],
      [0, 1, 2, 9.5, 10, 12, 20],
    ),
    compared(
      ['sym', 'lower(sym)', 'sym collate nocase', `coalesce(sym, 'B')`, 'id::varchar'],
      [`'A'`, `'B'`, `'b'`, `'N'`, `'2'`],
    ),
  );
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 2 },
      { weight: 3, arbitrary: atom },
      fc
        .tuple(tie('condition'), fc.constantFrom('and', 'or', 'and not'), tie('condition'))
        .map(([a, how, b]) => `(${a}) ${how} (${b})`),
    ),
  }));
  const check = async (text) => {
    const names = ['plain', 'stream', ...Object.keys(LEVELS)];
    const lists = await values(
      names.map((name) => `select list(n order by n) from ${name} where ${text}`).join(' union all '),
    );
    expect(lists).toEqual(names.map(() => lists[0]));
  };
  await fc.assert(fc.asyncProperty(condition, check), { numRuns: Number(process.env.RUNS ?? 40) });
});
