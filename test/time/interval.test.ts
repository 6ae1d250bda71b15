import fc from 'fast-check';
import { Batch, defineAggregateFunction } from 'orcastream';
import { interval } from 'orcastream/time';
import { expect, test } from 'vitest';

/** Tries every row against every window. */
function naiveWindows(rows, duration, { step, closed, label, origin }) {
  const holds = (start, length, t) =>
    closed === 'left' ? start <= t && t < start + length : start < t && t <= start + length;
  return [...new Set(rows.map(({ key }) => key))].flatMap((key) => {
    const own = rows.filter((row) => row.key === key && row.t !== null);
    const times = own.map(({ t }) => t);
    const starts = Array.from({ length: 200 }, (_, k) => origin + (k - 100) * step);
    const [first, last] = [Math.min(...times), Math.max(...times)].map((t) =>
      starts.findIndex((start) => holds(start, step, t)),
    );
    return starts.slice(first, last + 1).map((start) => {
      const xs = own.filter(({ t }) => holds(start, duration, t)).map(({ x }) => x);
      const interval_t = label === 'left' ? start : start + duration;
      return { key, interval_t, xs: xs.length > 0 ? xs : null, n: xs.length || null };
    });
  });
}

test('each window holds its rows, in the order of the input', () => {
  const side = fc.constantFrom('left', 'right');
  const small = fc.integer({ min: -30, max: 30 });
  const row = fc.record({ key: fc.constantFrom('a', 'b', null), t: fc.option(small), x: fc.nat(99) });
  const options = fc.record({ step: fc.integer({ min: 1, max: 7 }), closed: side, label: side, origin: small });
  const rows = fc.array(row, { maxLength: 20 });
  const property = fc.property(
    rows,
    options,
    fc.integer({ min: 1, max: 4 }),
    fc.boolean(),
    (rows, options, steps, drops) => {
      const given = Batch.fromRows({ key: 'SYMBOL', t: 'INT', x: 'INT' }, rows);
      const metrics = { xs: 'toArray(x)', n: 'count(x)' };
      const result = interval(given, 't', steps * options.step, drops ? 'none' : 'null', metrics, {
        ...options,
        by: 'key',
      });
      const wanted = naiveWindows(rows, steps * options.step, options).filter(({ n }) => n || !drops);
      expect(result.toRows()).toEqual(wanted);
    },
  );
  fc.assert(property, { numRuns: 60 });
});

const GAPS = [
  { key: 'a', t: 0, x: null, note: 'u' },
  { key: 'a', t: 1, x: 1, note: 'v' },
  { key: 'a', t: 4, x: 7, note: 'w' },
  { key: 'b', t: 0, x: null, note: null },
  { key: 'b', t: 1, x: 2, note: 'x' },
  { key: 'b', t: 2, x: null, note: null },
];

test.each([
  ['prev', [null, 1, 1, 1, 7, null, 2, 2], 'uvvvw-xx'],
  ['post', [1, 1, 7, 7, 7, 2, 2, null], 'uvwwwxx-'],
  ['linear', [null, 1, 3, 5, 7, null, 2, null], 'uvvvw-xx'],
  [0.5, [0.5, 1, 0.5, 0.5, 7, 0.5, 2, 0.5], 'uv--w-x-'],
])('fill %s stays within a group, and also replaces a computed null', (fill, numbers, notes) => {
  const given = Batch.fromRows({ key: 'STRING', t: 'INT', x: 'INT', note: 'STRING' }, GAPS);
  const rows = interval(given, 't', 1, fill, ['max(x)', 'last(note)'], { by: ['key'] }).toRows();
  expect(rows.map(({ max_x }) => max_x)).toEqual(numbers);
  expect(rows.map(({ last_note }) => last_note ?? '-').join('')).toBe(notes);
});

test('a batch keeps its types, unless the fill needs a DOUBLE', () => {
  const given = Batch.fromRows({ t: 'NANOTIMESTAMP', x: 'LONG' }, [{ t: 1n, x: 2n ** 60n + 1n }]);
  const [kept, widened] = [0, 'linear'].map((fill) => interval(given.toArrow(), 't', '1us', fill, 'max(x)'));
  expect(kept.toRows()).toEqual([{ interval_t: '1970-01-01T00:00:00.000000000', max_x: 2n ** 60n + 1n }]);
  expect(widened.schema).toEqual({ interval_t: 'NANOTIMESTAMP', max_x: 'DOUBLE' });
});

test('rows come back in the form that they had', () => {
  const dated = [{ t: new Date(61_000), id: 2n ** 60n, code: '2018.10', unused: { any: 'thing' } }];
  expect(interval(dated, 't', '1m', 'none', ['last(id)', 'last(t)'], { by: 'code' })).toEqual([
    { code: '2018.10', interval_t: new Date(60_000), last_id: 2n ** 60n, last_t: new Date(61_000) },
  ]);
  const plain = [{ t: '10:00:01', due: '2024-02-29', x: 3 }];
  expect(
    interval(plain, 't', 60, 'none', { month: 'monthOfYear(max(due))', half: 'sum(x) / 2', n: 'sum(x > 0)' }),
  ).toEqual([{ interval_t: '10:00:00', month: 2, half: 1.5, n: 1 }]);
  expect([interval([], 't', 1, 0, 'sum(x)'), interval([{ t: null, x: 1 }], 't', '1s', 0, 'sum(x)')]).toEqual([[], []]);
});

test('a Date or a bigint in one column does not change the form of another', () => {
  const rows = [{ day: '2024-01-01', seen: new Date(0), due: '2024-02-29', n: 1, id: 5n }];
  const metrics = ['last(seen)', 'last(due)', 'last(id)'];
  const rest = { last_seen: new Date(0), last_due: '2024-02-29', last_id: 5n };
  expect(interval(rows, 'day', 1, 'none', metrics)).toEqual([{ interval_day: '2024-01-01', ...rest }]);
  expect(interval(rows, 'n', 1, 'none', metrics, { by: 'day' })).toEqual([
    { day: '2024-01-01', interval_n: 1, ...rest },
  ]);
  expect(interval(rows, 'id', 2, 'none', 'sum(n)')).toEqual([{ interval_id: 4n, sum_n: 1 }]);
});

test.each([
  ['2040-01-01T00:00:03', '2040-01-02T00:00:00'],
  ['2038-01-19T03:14:07', '2038-01-20T00:00:00'],
  ['1900-01-01T12:00:00', '1900-01-02T00:00:00'],
  ['2300-01-01T00:00:00.000000001', '2300-01-02T00:00:00.000000000'],
])('text such as %s is not bound to the range of a column type', (t, interval_t) => {
  expect(interval([{ t, x: 1 }], 't', '1d', 'null', 'sum(x)', { label: 'right' })).toEqual([{ interval_t, sum_x: 1 }]);
});

test('a cell may be a typed array, or an array of text or of bigints', () => {
  const rows = [
    { t: 0, wave: Float64Array.of(1, 2), tags: [], ids: [2n ** 60n] },
    { t: 1, wave: [3], tags: [null, 'a'], ids: null },
  ];
  expect(interval(rows, 't', 5, 'none', ['sum(rowSum(wave)) as total', 'last(tags)', 'first(ids)'])).toEqual([
    { interval_t: 0, total: 6, last_tags: [null, 'a'], first_ids: [2n ** 60n] },
  ]);
});

test.each(['09:30:00', 5])('rows without any time take the origin %j', (origin) => {
  expect(interval([{ t: null, x: 1 }], 't', 30, 'null', 'sum(x)', { origin })).toEqual([]);
});

test('trading days slide, and are counted from the first row of all groups', () => {
  const rows = ['2024-03-27', '2024-03-28', '2024-04-01', '2024-04-02'].map((day, i) => ({
    day: `${day}T10:00:00`,
    key: i > 0,
    x: i,
  }));
  const calendar = { holidays: ['2024-03-29'] };
  expect(
    interval(rows, 'day', '2XNYS', 'null', 'sum(x)', { ...calendar, step: '1XNYS' }).map(({ sum_x }) => sum_x),
  ).toEqual([1, 3, 5, 3]);
  expect(interval(rows, 'day', '2XNYS', 'null', 'sum(x)', { ...calendar, by: 'key' })).toEqual([
    { key: false, interval_day: '2024-03-27', sum_x: 0 },
    { key: true, interval_day: '2024-03-27', sum_x: 1 },
    { key: true, interval_day: '2024-04-01', sum_x: 5 },
  ]);
});

test('metrics may nest aggregates, read a group column and call a function of the user', () => {
  const width = defineAggregateFunction({
    name: 'width',
    parameters: ['DOUBLE'],
    returns: 'INT',
    compute: (xs) => xs.length,
  });
  const rows = [1, 2, 6].map((x) => ({ t: 0, x, scale: 10 }));
  const metrics = { above: 'sum(x > avg(x))', scaled: 'scale * width(x)' };
  expect(interval(rows, 't', 5, 'none', metrics, { by: 'scale', functions: [width] })).toEqual([
    { scale: 10, interval_t: 0, above: 1, scaled: 30 },
  ]);
});

test('many rows in overlapping windows are all counted', () => {
  const t = Int32Array.from({ length: 50_000 }, (_, i) => i);
  const result = interval(Batch.fromColumns({ t: 'INT' }, { t }), 't', 3000, 'null', 'count(t)', { step: 1000 });
  expect([...result.column('count_t')]).toEqual([...Array(48).fill(3000), 2000, 1000]);
});

test('a far gap costs nothing without filling, and is refused with it', () => {
  const rows = [0, 1e15].map((t) => ({ t, x: 1 }));
  expect(interval(rows, 't', 1, 'none', 'sum(x)')).toHaveLength(2);
  expect(() => interval(rows, 't', 1, 'prev', 'sum(x)')).toThrow('over 10,000,000 rows');
});

test.each([
  [['tim', '1s', 0, 'sum(x)'], 'Did you mean "time"'],
  [['x', '1s', 0, 'sum(x)'], 'duration is "1s": expected an integer'],
  [['flag', 1, 0, 'sum(x)'], 'must hold times or integers'],
  [['time', '1min', 0, 'sum(x)'], 'expected text such as "30s", "5m"'],
  [['time', '1ms', 0, 'sum(x)'], 'no whole number of the units of SECOND'],
  [['time', '10s', 0, 'sum(x)', { step: '3s' }], 'step "3s" does not divide duration "10s"'],
  [['time', '1s', 'next', 'sum(x)'], 'fill is "next"'],
  [['time', '1s', 0, 'x + sum(x)'], 'Put it inside an aggregate'],
  [['time', '1s', 0, 'sum(cumsum(x))'], 'cumsum is a state function'],
  [['time', '1s', 0, 'sum(mixed)'], 'row 1, column "mixed"'],
])('%j is refused', (args, message) => {
  const rows = [1, 'two'].map((mixed) => ({ time: '10:00:00', x: 1, flag: true, mixed }));
  expect(() => interval(rows, ...args)).toThrow(message);
});
