import { defineCalendar, transFreq } from 'orcastream/time';
import { expect, test } from 'vitest';
import { runPipeline } from '../support/pipeline.js';
import { open, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { IS_BOUNDARY } from './naive.js';

const HOLIDAYS = { holidays: ['2023-01-02', '2023-01-16'] };
const functions = [defineCalendar('XNYS', HOLIDAYS), defineCalendar('ONCE', { tradingDays: ['2023-01-03'] })];

/** The values of each formula over the times. */
async function evaluate(type, times, formulas) {
  const pipeline = [{ engine: 'reactiveStateEngine', options: { metrics: { ...formulas } } }];
  const appends = [{ to: 'input', rows: times.map((time) => [time]) }];
  const { rows } = await runPipeline(
    { sources: { input: { t: type } }, from: 'input', pipeline, appends },
    { functions },
  );
  return formulas.map((_, i) => rows.map((row) => row[i]));
}

const SIDES = [{}, { closed: 'left', label: 'right' }, { closed: 'right', label: 'left' }];
const DATED = ['1969-12-31T23:59:59', '2023-01-02T00:00:00', '2023-01-31T09:30:00', null, '2024-02-29T09:34:59'];

test.each([
  ['DATETIME', DATED, [...Object.keys(IS_BOUNDARY), 'XNYS', 'D', '5min']],
  ['NANOTIMESTAMP', DATED.map((time) => time && `${time}.000000000`), ['B', 'H', '250N']],
  ['TIME', ['00:00:00.000', '23:59:59.999', null], ['7min', 'S']],
])('transFreq of a %s is the same in a formula', async (type, times, rules) => {
  const calls = rules.flatMap((rule) => SIDES.map((sides) => [rule, sides]));
  const named = (sides) => Object.entries(sides).map(([name, side]) => `, ${name}="${side}"`);
  const formulas = calls.map(([rule, sides]) => `transFreq(t, "${rule}"${named(sides).join('')})`);
  expect(await evaluate(type, times, formulas)).toEqual(
    calls.map(([rule, sides]) => transFreq(times, rule, { ...sides, ...HOLIDAYS })),
  );
});

test('a step that does not divide a day counts from a fixed origin', async () => {
  const formulas = [
    'transFreq(t, "7min", origin="epoch")',
    'transFreq(t, "3D", "right", origin=2023.01.05)',
    'transFreq(t, "7H", origin="2023-01-05T01:00:00")',
  ];
  expect(await evaluate('DATETIME', DATED, formulas)).toEqual([
    transFreq(DATED, '7min', { origin: 'epoch' }),
    transFreq(DATED, '3D', { closed: 'right', origin: '2023-01-05' }),
    transFreq(DATED, '7H', { origin: '2023-01-05T01:00:00' }),
  ]);
});

test('a calendar tells trading days, and moves a time by them', async () => {
  const times = ['2023-01-02T09:30:00', '2023-01-13T16:00:00', null];
  const formulas = [
    'XNYS(t)',
    ...[2, -1, 0].map((days) => `temporalAdd(t, ${days}, "XNYS")`),
    'temporalAdd(t, 1, "B")',
  ];
  expect(await evaluate('DATETIME', times, formulas)).toEqual([
    [false, true, null],
    ['2023-01-04T09:30:00', '2023-01-18T16:00:00', null],
    ['2022-12-30T09:30:00', '2023-01-12T16:00:00', null],
    times,
    ['2023-01-03T09:30:00', '2023-01-16T16:00:00', null],
  ]);
});

test('a move too far for the type is null', async () => {
  const formulas = ['temporalAdd(t, 100000, "B")', 'temporalAdd(t, 9000000000000000000, "XNYS")'];
  expect(await evaluate('DATETIME', ['2023-01-03T00:00:00'], formulas)).toEqual([[null], [null]]);
});

test('a result beyond listed trading days fails the graph, but a null does not', async () => {
  expect(await evaluate('DATE', [null, '2023-01-04'], ['transFreq(t, "ONCE")'])).toEqual([[null, '2023-01-03']]);
  await expect(evaluate('DATE', ['2023-01-01'], ['transFreq(t, "ONCE")'])).rejects.toThrow(
    'before its first trading day',
  );
});

test.each([
  ['transFreq(t, "2Q")', 'counted from the first of all rows'],
  ['transFreq(t, "7min")', 'Pass origin="epoch", or a time'],
  ['transFreq(t, "H", origin="end")', 'depend on the other rows'],
  ['transFreq(t, "H", origin="epoc")', 'Did you mean "epoch"'],
  ['transFreq(t, "H", origin=09:30:00)', 'origin must be a DATETIME'],
  ['transFreq(t, "L")', 'no whole number of the units of DATETIME'],
  ['transFreq(t, "XSHG")', 'calendar XSHG is unknown. Add defineCalendar'],
  ['temporalAdd(second(t), 1, "XNYS")', 'but is SECOND'],
])('%s is refused', async (formula, message) => {
  await expect(evaluate('DATETIME', [], [formula])).rejects.toMatchObject({
    code: 'INVALID_FORMULA',
    message: expect.stringContaining(message),
  });
});

test('an engine keeps its state when a holiday is added', async () => {
  const dir = temporaryDirectory();
  const countOpenDays = async (holidays) => {
    const { runtime, orca } = await open({ dir, functions: [defineCalendar('XNYS', { holidays })] });
    const graph = orca.createStreamGraph('days');
    const days = graph.source('days', { t: 'DATE' });
    const counts = days.reactiveStateEngine({ metrics: { n: 'cumsum(XNYS(t))' } }).sink('counts');
    await graph.submit();
    await days.append([{ t: '2023-01-02' }]);
    await runtime.idle();
    return valuesOf(counts).finally(() => runtime.close());
  };
  await countOpenDays([]);
  expect(await countOpenDays(['2023-01-02'])).toEqual([1, 1]);
});

test('a calendar needs a name that no unit has, and dates', () => {
  expect(() => defineCalendar('LWOM', HOLIDAYS)).toThrow('cannot name a calendar');
  expect(() => defineCalendar('XNYS', {})).toThrow('calendar XNYS has no dates');
});
