import fc from 'fast-check';
import { temporalSeq, transFreq } from 'orcastream/time';
import { describe, expect, test } from 'vitest';
import { dateOf, IS_BOUNDARY, isWeekday, naiveLabels } from './naive.js';

const side = fc.constantFrom('left', 'right');
const sides = fc.record({ closed: side, label: side });
const nearbyDays = (spread) =>
  fc
    .tuple(fc.integer({ min: -30_000, max: 50_000 }), fc.array(fc.nat(spread), { minLength: 1, maxLength: 5 }))
    .map(([first, offsets]) => offsets.map((offset) => first + offset));

describe('calendar units', () => {
  test.each(Object.keys(IS_BOUNDARY))('%s bins as a walk over the days does', (unit) => {
    const property = fc.property(nearbyDays(400), fc.integer({ min: 1, max: 3 }), sides, (days, count, options) => {
      const wanted = naiveLabels(days, IS_BOUNDARY[unit], count, options);
      expect(transFreq(days.map(dateOf), `${count}${unit}`, options)).toEqual(wanted);
    });
    fc.assert(property, { numRuns: 12 });
  });

  test('holidays, in any order and on any day, are left out of the weekdays', () => {
    const offsets = fc.array(fc.integer({ min: -15, max: 45 }), { maxLength: 40 });
    fc.assert(
      fc.property(nearbyDays(30), offsets, fc.integer({ min: 1, max: 4 }), sides, (days, offsets, count, options) => {
        const holidays = offsets.map((offset) => days[0] + offset);
        const wanted = naiveLabels(days, (day) => isWeekday(day) && !holidays.includes(day), count, options);
        expect(transFreq(days.map(dateOf), `${count}XNYS`, { ...options, holidays: holidays.map(dateOf) })).toEqual(
          wanted,
        );
      }),
    );
  });

  test('listed trading days may be Sundays, and no result lies beyond them', () => {
    const tradingDays = ['2024-03-10', '2024-03-03', '2024-03-05'];
    expect(temporalSeq('2024-03-04', '2024-03-20', 'XTAE', { tradingDays })).toEqual(tradingDays.toSorted());
    expect(() => transFreq('2024-03-02', 'XTAE', { tradingDays })).toThrow('before its first trading day, 2024-03-03');
    expect(() => transFreq('2024-03-10', 'XTAE', { tradingDays, label: 'right' })).toThrow('after its last');
  });

  test('they ignore the origin, and take a MONTH as its first day', () => {
    expect(temporalSeq('2024-01-10', '2024-02-01', 'MS', { origin: 'end' })).toEqual(['2024-01-01', '2024-02-01']);
    expect(transFreq(['2024-02', '2024.11M'], 'Q')).toEqual(['2024-03-31', '2024-12-31']);
  });
});

describe('fixed units', () => {
  test('a time lies in its bin, whose edges are whole steps from the origin', () => {
    const millis = fc.integer({ min: -4e12, max: 4e12 });
    fc.assert(
      fc.property(millis, millis, fc.integer({ min: 1, max: 1e7 }), side, (time, origin, step, closed) => {
        const [from, to] = ['left', 'right'].map((label) =>
          transFreq(new Date(time), `${step}L`, { origin: new Date(origin), closed, label }).getTime(),
        );
        expect([to - from, Math.abs((from - origin) % step)]).toEqual([step, 0]);
        expect(closed === 'left' ? from <= time && time < to : from < time && time <= to).toBe(true);
      }),
    );
  });

  test('an origin at the end moves the label in temporalSeq, but not in transFreq', () => {
    const [start, end] = ['2024-01-01T00:01:00', '2024-01-01T00:08:00'];
    expect(temporalSeq(start, end, '7min', { origin: 'end' })).toEqual([start, end]);
    expect(transFreq([start, end], '7min', { origin: 'end' })).toEqual(['2023-12-31T23:54:00', start]);
  });

  test.each([
    ['10:07', '5min', {}, '10:05'],
    ['10:07m', '5min', {}, '10:05'],
    ['23:59:30', 'min', { label: 'right' }, '00:00:00'],
    ['00:00:00.000', 'H', { closed: 'right' }, '23:00:00.000'],
    ['2024.03.05 10:07', 'H', {}, '2024-03-05T10:00:00'],
    ['2024-03-05T10:07:00.5+02:00', 'H', {}, '2024-03-05T08:00:00.000'],
    ['2024-03-05T10:07:00.123456', '10U', {}, '2024-03-05T10:07:00.123450000'],
    ['2250-03-05T10:07:00', 'D', {}, '2250-03-05T00:00:00'],
    ['2024-03-05T00:00:00', '7H', { origin: 'end_day', label: 'right' }, '2024-03-05T00:00:00'],
    ['2024-03-05', '48H', { origin: '2024-03-02' }, '2024-03-04'],
  ])('%s by %s %o is %s', (time, rule, options, wanted) => {
    expect(transFreq(time, rule, options)).toBe(wanted);
  });
});

test('the result has the form of the input', () => {
  expect(transFreq([new Date('2024-02-10T12:00Z'), null], 'M')).toEqual([new Date('2024-02-29'), null]);
  expect(transFreq(['2024-02-10', '2024-02-10T01:00:00'], 'D')).toEqual(Array(2).fill('2024-02-10T00:00:00'));
  expect([transFreq([], 'M'), transFreq(null, 'S'), transFreq([undefined], 'B')]).toEqual([[], null, [null]]);
  expect(transFreq([null], '5min', { origin: '09:30:00' })).toEqual([null]);
});

test.each([
  [
    () => transFreq('2024-01-01', '5m'),
    'INVALID_OPTION',
    'transFreq: "5m" is no rule: unknown unit. A rule spells it "min"',
  ],
  [() => transFreq('2024-01-01', 'Y'), 'INVALID_OPTION', 'A rule spells it "A"'],
  [() => transFreq('2024-01-01', '2BQE'), 'INVALID_OPTION', 'A rule spells it "BQ"'],
  [() => transFreq('2024-01-01', '5T'), 'INVALID_OPTION', 'A rule spells it "min"'],
  [() => transFreq('2024-01-01', '0D'), 'INVALID_OPTION', 'its count must be from 1'],
  [() => transFreq('2024-01-01', 5), 'INVALID_OPTION', '5 is no rule'],
  [() => transFreq('2024-01-01', '5H'), 'INVALID_OPTION', 'no whole number of the units of DATE'],
  [() => transFreq('10:00:00', 'M'), 'INVALID_OPTION', 'need dates, but the values are SECOND'],
  [() => transFreq('2024-01-01', 'XNYS'), 'INVALID_OPTION', 'calendar XNYS has no dates'],
  [() => transFreq('2024-01-01', 'XNYS', { holidays: [], tradingDays: ['2024-01-01'] }), 'INVALID_OPTION', 'not both'],
  [
    () => transFreq('2024-01-01', 'XNYS', { holidays: ['2024-13-01'] }),
    'INVALID_OPTION',
    'holidays[0] is "2024-13-01"',
  ],
  [() => transFreq('2024-01-01', 'D', { origin: 'begin' }), 'INVALID_OPTION', 'origin is "begin"'],
  [() => transFreq('2024-01-01', 'D', { close: 'left' }), 'INVALID_OPTION', 'Did you mean "closed"'],
  [() => transFreq(['2024-01-01', 20240102], 'D'), 'INVALID_VALUE', 'item 1: expected a Date, or text'],
  [() => transFreq(['2024-01-01', '10:00'], 'D'), 'INVALID_VALUE', 'does not mix'],
  [() => transFreq(new Date(0), '1000000A', { closed: 'left' }), 'LIMIT_EXCEEDED', 'beyond the range of a Date'],
  [() => temporalSeq('2024-01-02', '2024-01-01', 'D'), 'INVALID_OPTION', 'end lies before start'],
  [() => temporalSeq('2024-01-01T00:00:00', '2025-01-01T00:00:00', 'S'), 'LIMIT_EXCEEDED', 'over 10,000,000 rows'],
])('%# is refused', (call, code, message) => {
  expect(call).toThrow(expect.objectContaining({ code, message: expect.stringContaining(message) }));
});
