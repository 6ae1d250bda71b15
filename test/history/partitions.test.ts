import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { parseSchema } from '../../src/data/schema.js';
import { defineHistory } from '../../src/partitioned/definition.js';
import { Scheme } from '../../src/partitioned/scheme/scheme.js';
import { orcaError } from '../support/runtime.js';

function schemeOf(schema, partitionBy) {
  const fields = parseSchema(schema);
  return new Scheme(fields, defineHistory(fields, { partitionBy }).partitionBy);
}

const unit = (unit) => ({ type: 'VALUE', unit });

function partitionOf(type, level, v) {
  const scheme = schemeOf({ v: type }, { column: 'v', type: 'VALUE', ...level });
  return { scheme, ...scheme.split(Batch.fromRows({ v: type }, [{ v }]))[0].partition };
}

// These names are stored, and must never change.
test.each([
  ['TIMESTAMP', {}, '1969-12-31T23:59:59.999', 'v_date=1969-12-31', '1969-12-31'],
  ['NANOTIMESTAMP', unit('hour'), '2024-03-01T09:59:59.999999999', 'v_hour=2024-03-01T09', '2024-03-01T09'],
  ['DATETIME', unit('month'), '2024-02-29T23:00:00', 'v_month=2024-02', '2024-02'],
  ['MONTH', unit('year'), '2024-12', 'v_year=2024', '2024'],
  ['DATE', unit('date'), '2024-03-01', 'v_value=2024-03-01', '2024-03-01'],
  ['MINUTE', {}, '09:30', 'v_value=09%3A30', '09:30'],
  ['BOOL', {}, false, 'v_value=false', false],
  ['LONG', {}, -(2n ** 63n), 'v_value=-9223372036854775808', '-9223372036854775808'],
  ['SYMBOL', {}, 'a/b=c %é~.', 'v_value=a%2Fb%3Dc%20%25%C3%A9%7E%2E', 'a/b=c %é~.'],
  ['STRING', {}, 'NULL', 'v_value=%4EULL', 'NULL'],
  ['STRING', {}, '\ud800', 'v_value=%EF%BF%BD', '\ufffd'],
  ['STRING', {}, null, 'v_value=__HIVE_DEFAULT_PARTITION__', null],
  ['DOUBLE', { type: 'RANGE', boundaries: [null, -0.5, 2] }, -0.5, 'v_range=-0.5~2', [-0.5, 2]],
  ['DATE', { type: 'RANGE', boundaries: [null, '2024-01'] }, '2020-01-01', 'v_range=~2024-01-01', [null, '2024-01-01']],
  ['SYMBOL', { type: 'HASH', buckets: 1000 }, 'AAPL', 'v_hash=962', 962],
  ['LONG', { type: 'HASH', buckets: 1000 }, 42, 'v_hash=372', 372],
  ['INT', { type: 'HASH', buckets: 1000 }, null, 'v_hash=0', 0],
])('%s by %j puts %s in %s', (type, level, value, name, shown) => {
  expect(partitionOf(type, level, value)).toMatchObject({ name, cells: [{ value: shown }] });
});

test('a name reads back as its partition, which holds the value and which the value chooses', () => {
  const units = fc.constantFrom('hour', 'date', 'month', 'year').map(unit);
  const cases = fc.oneof(
    fc.tuple(fc.constantFrom('TIMESTAMP', 'NANOTIMESTAMP'), units, fc.bigInt(-(2n ** 62n), 2n ** 62n)),
    fc.tuple(fc.constant('DATETIME'), units, fc.integer()),
    fc.tuple(fc.constantFrom('DATE', 'INT'), fc.constant({}), fc.integer()),
    fc.tuple(fc.constant('STRING'), fc.constant({}), fc.string({ unit: 'binary', minLength: 1 })),
    fc.tuple(
      fc.constant('INT'),
      fc.constant({ type: 'RANGE', boundaries: [null, -3, 0, 1, 7, null] }),
      fc.integer({ min: -9, max: 9 }),
    ),
  );
  fc.assert(
    fc.property(cases, ([type, level, v]) => {
      const partition = partitionOf(type, level, v);
      const { scheme, name, cells } = partition;
      expect(name).toMatch(/^\w+=[\w.%~-]+$/);
      expect(scheme.parse(name)).toEqual(cells);
      expect([cells[0].low > v, cells[0].high <= v]).toEqual([false, false]);
      for (const filter of [name, { v }, { v: { from: v } }])
        expect(scheme.select(filter, 'touching')(partition)).toBe(true);
    }),
    { numRuns: 300 },
  );
});

test('a key is never a column, nor hidden from other tools', () => {
  const scheme = schemeOf({ _id: 'INT', ID_VALUE: 'INT', 代码: 'INT', 名称: 'INT' }, ['_id', '代码', '名称']);
  expect(scheme.levels.map(({ key }) => key)).toEqual(['id_value_', 'column_value', 'column_value_']);
});

describe('a filter', () => {
  const schema = { time: 'TIMESTAMP', id: 'INT', sym: 'SYMBOL' } as const;
  const scheme = schemeOf(schema, [
    { column: 'time', type: 'VALUE', unit: 'month' },
    { column: 'id', type: 'RANGE', boundaries: [0, 50, 100] },
    { column: 'sym', type: 'HASH', buckets: 1000 },
  ]);
  const rows = [
    { time: '2024-01-31', id: 1, sym: 'AAPL' },
    { time: '2024-02-01', id: 1 },
    { time: '2024-02-02', id: 50 },
    { id: 99 },
  ];
  const partitions = scheme.split(Batch.fromRows(schema, rows)).map(({ partition }) => partition);
  const chosen = (filter, reach) => [0, 1, 2, 3].filter((i) => scheme.select(filter, reach)(partitions[i]));

  test.each([
    [{}, [0, 1, 2, 3]],
    [[], []],
    ['time_month=2024-02', [1, 2]],
    [
      ['/time_month=2024-02/id_range=50~100', 'time_month=2024-01/'],
      [0, 2],
    ],
    [{ TIME: '2024-02', id: { to: 50 } }, [1]],
    [{ time: [null, '2024-01'] }, [0, 3]],
    [{ time: { to: '2024-02-01' } }, [0]],
    [{ time: { from: '2024-02-01', to: '2024-02-01' } }, []],
    [{ id: { from: 50, to: 1000 } }, [2, 3]],
    [{ time: '2024' }, [0, 1, 2]],
    [{ id: 1000 }, []],
    [{ sym: { bucket: 0 } }, [1, 2, 3]],
  ])('%j chooses %j', (filter, expected) => {
    expect([chosen(filter, 'whole'), chosen(filter, 'touching')]).toEqual([expected, expected]);
  });

  test.each([
    [{ time: { from: '2024-01-15', to: '2024-02-01' } }, [0], /lies inside the partition time_month=2024-01/],
    [{ id: { to: 51 } }, [0, 1, 2, 3], /51 lies inside the partition id_range=50~100/],
    [{ time: '2024-01-15T09' }, [0], /lies inside the partition time_month=2024-01/],
    [{ time: '2024-01-01' }, [0], /lies inside the partition time_month=2024-01/],
    [{ time: new Date('2024-02-01') }, [1, 2], /Name it as time_month=2024-02/],
    [{ id: 49 }, [0, 1], /Name it as id_range=0~50/],
    [{ sym: 'AAPL' }, [0], /a bucket holds other values too/],
  ])('%j touches %j, but deletes none', (filter, expected, message) => {
    expect(chosen(filter, 'touching')).toEqual(expected);
    expect(() => chosen(filter, 'whole')).toThrow(orcaError('INVALID_OPTION', message));
  });

  test.each([
    ['2024-02', 'INVALID_OPTION', /Names look like time_month=...\/id_range=...\/sym_hash=.../],
    ['time_month=2024-2', 'INVALID_OPTION', /no partition can be named/],
    [new Date(0), 'INVALID_OPTION', /expected partitions as a name/],
    [null, 'INVALID_OPTION', /expected partitions as a name/],
    [{ tim: 1 }, 'UNKNOWN_COLUMN', /not partitioned by "tim".*time/],
    [{ time: undefined }, 'INVALID_OPTION', /got undefined/],
    [{ time: { from: undefined } }, 'INVALID_OPTION', /give from and to/],
    [{ time: 'soon' }, 'INVALID_VALUE', /the filter on "time"/],
    [{ id: { from: 50, to: 0 } }, 'INVALID_OPTION', /lies after/],
    [{ sym: { from: 'A' } }, 'INVALID_OPTION', /has no order/],
    [{ sym: { bucket: 1000 } }, 'INVALID_OPTION', /from 0 to 999/],
  ])('%j is refused', (filter, code, message) => {
    expect(() => chosen(filter, 'touching')).toThrow(orcaError(code, message));
  });
});

test('the text of a period chooses all of it, and no more, in any level of time', () => {
  const days = ['2024-02-29', '2024-03-01', '2024-03-20'];
  const chosen = (type, level, v, values = days) => {
    const scheme = schemeOf({ v: type }, level);
    const shares = scheme.split(
      Batch.fromRows(
        { v: type },
        values.map((v) => ({ v })),
      ),
    );
    return shares.map(({ partition }) => scheme.select({ v }, 'whole')(partition));
  };
  const ranges = { column: 'v', type: 'RANGE', boundaries: ['2024-02-01', '2024-03-01', '2024-03-15', '2024-04-01'] };
  expect(chosen('DATE', ranges, '2024-03')).toEqual([false, true, true]);
  expect(chosen('TIMESTAMP', ranges, '2024')).toEqual([true, true, true]);
  expect(chosen('TIMESTAMP', 'v', new Date('2024-03-01'))).toEqual([false, true, false]);
  expect(() => chosen('DATE', ranges, '2024-03-01')).toThrow(orcaError('INVALID_OPTION', /lies inside/));
  expect(() => chosen('MONTH', 'v', '2024-03-31', ['2024-03'])).toThrow(orcaError('INVALID_VALUE'));
});
