import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatTemporal } from '../../../src/data/temporal/text.js';
import { anyAxis, AXES, byTime, drive, evaluate, expectSame, MERGING, optional, RUNS } from './scripts.js';
import { scripts, sometimes } from './scripts.js';
import { gridSlices, WindowModel } from './window-model.js';

const COLUMNS = { timeColumn: 'time', keyColumn: 'key' };
const closed = fc.constantFrom('left', 'right');
const fill = optional(fc.constantFrom('null', 'ffill', 7));

/** Every way to size windows and to close them, in multiples of `unit`. */
function windowOptions(unit, { subWindows = true } = {}) {
  const span = (...counts) => fc.constantFrom(...counts.map((count) => count * unit));
  return fc.constantFrom(1, 2, 4, 6).chain((count) => {
    const step = count * unit;
    const size = fc.constantFrom(1, 2, 3, 7).map((steps) => steps * step);
    const sizing = fc.oneof(
      fc.record({ windowSize: size, metrics: fc.constant(MERGING), useWindowStartTime: fc.boolean(), fill }),
      fc.record({ windowSize: size, metrics: fc.constant(['toArray(value)']), fill: optional(fc.constant('ffill')) }),
      fc.record({
        windowSize: fc.tuple(size, size),
        metrics: fc.constant([MERGING.slice(0, 2), MERGING.slice(2)]),
        fill,
      }),
    );
    const closing = fc.oneof(
      fc.constant({}),
      fc.record({ forceTriggerTime: span(0, 1, 5) }),
      fc.record({ acceptedDelay: span(1, 3, 10) }),
      fc.record({ updateTime: span(0, count, count % 2 ? 1 : 2) }),
    );
    const common = fc.record({ closed, maxTimeJump: optional(span(7, 30)) });
    return fc.tuple(sizing, closing, common, fc.nat(3), fc.nat(count - 1)).map(([sized, closes, rest, roll, from]) => {
      const options = { ...COLUMNS, step, ...sized, ...closes, ...rest };
      const hasSubWindow = subWindows && roll > 0 && sized.windowSize === step && !closes.updateTime;
      return hasSubWindow ? { ...options, subWindow: [from * unit, Math.min(count, from + roll) * unit] } : options;
    });
  });
}

const onGrid = (options, axis) =>
  new WindowModel(options, axis, { slices: (first) => gridSlices(first, options, axis) });

describe('timeSeriesEngine', () => {
  it('agrees with a naive model on event time', () => {
    const property = fc.property(windowOptions(1), scripts(), anyAxis, sometimes, (options, script, axis, reloads) =>
      expectSame('timeSeriesEngine', options, onGrid(options, axis), script, axis, reloads),
    );
    fc.assert(property, { numRuns: 2 * RUNS });
  });

  it('agrees with a naive model on system time', () => {
    const given = fc.record({ windowSize: fc.constantFrom(4, 12), acceptedDelay: fc.nat(4), closed, fill });
    const property = fc.property(given, scripts({ waits: [1, 2, 3, 4, 21] }), sometimes, (chosen, script, reloads) => {
      const options = { ...chosen, step: 4, metrics: MERGING, keyColumn: 'key', useSystemTime: true };
      expectSame('timeSeriesEngine', options, onGrid(options, AXES.TIMESTAMP), script, AXES.TIMESTAMP, reloads);
    });
    fc.assert(property, { numRuns: RUNS / 2 });
  });

  it('gives the same rows however the input is cut into appends', () => {
    const property = fc.property(windowOptions(1), scripts(), (options, script) => {
      fc.pre(options.updateTime !== 0);
      const rows = script.flatMap((step) => step.rows ?? []).map(({ time, key, value }) => [time, key, value]);
      const run = (appends) => {
        const engine = drive('timeSeriesEngine', options, { time: 'TIMESTAMP', key: 'SYMBOL', value: 'INT' });
        const output = [...appends.flatMap((append) => engine.push(append)), ...engine.end()];
        return [output.map((row) => JSON.stringify(row)).sort(), engine.late];
      };
      expect(run(rows.map((row) => [row]))).toEqual(run([rows]));
    });
    fc.assert(property, { numRuns: RUNS / 4 });
  });
});

/** Hours from midnight: as written in the options, and as they lie in the trading day. */
const TRADING_DAYS = [
  { written: [9, 12, 13, 18], sessions: [9, 12, 13, 18], start: 0 },
  { written: [4, 11, 11, 23], sessions: [4, 11, 11, 23], start: 0 },
  { written: [21, 2, 9, 15], sessions: [21, 26, 33, 39], start: 21 },
  { written: [0, 3, 9, 15, 20, 0], sessions: [20, 27, 33, 39], start: 20 },
];

function tradingCalendar({ sessions, start }, { step, closed: side, mergeSessionEnd }, hour) {
  const slices = [];
  for (let day = -8; day < 40; day++) {
    for (let session = 0; session < sessions.length; session += 2) {
      const [begin, last] = [session, session + 1].map((i) => (24 * day + sessions[i]) * hour);
      for (let from = begin; from < last; from += step) {
        const end = Math.min(from + step, last);
        slices.push({
          start: from,
          end,
          day,
          session,
          includesEnd: side === 'right' || (mergeSessionEnd && end === last),
        });
      }
    }
  }
  return { slices: () => slices, dayOf: (time) => Math.floor((time / hour - start) / 24) };
}

describe('dailyTimeSeriesEngine', () => {
  it('agrees with a naive model', () => {
    const cases = anyAxis.chain((axis) => {
      const hour = 3_600_000 * axis.perMilli;
      const daily = fc.record({ mergeSessionEnd: fc.boolean(), keyPurgeDaily: fc.boolean() });
      const script = scripts({ scale: hour, moves: [0, 0, 1, 1, 1, 1, 2, 3, 5, 30, -1, -2, -6] });
      return fc.record({ axis: fc.constant(axis), given: windowOptions(hour, { subWindows: false }), daily, script });
    });
    const property = fc.property(cases, fc.constantFrom(...TRADING_DAYS), sometimes, (chosen, day, reloads) => {
      const { axis, given, daily, script } = chosen;
      const times = (side) => day.written.filter((_, i) => i % 2 === side).map((hour) => `${hour}:00:00`);
      const options = { ...given, ...daily, sessionBegin: times(0), sessionEnd: times(1) };
      options.mergeSessionEnd &&= options.closed === 'left';
      const model = new WindowModel(options, axis, tradingCalendar(day, options, 3_600_000 * axis.perMilli));
      expectSame('dailyTimeSeriesEngine', options, model, script, axis, reloads);
    });
    fc.assert(property, { numRuns: RUNS });
  });
});

function bucketModel(cuts, { closed: side, fill: filler, useWindowStartTime }, minute) {
  const [keys, days, late] = [new Map(), new Set<number>(), []];
  const bucketsOf = (day) =>
    cuts.slice(1).map((cut, i) => {
      const [a, b] = [cuts[i], cut].map((minutes) => (1440 * day + minutes) * minute);
      return side === 'right' ? { a, b, first: a + 1, last: b } : { a, b, first: a, last: b - minute };
    });
  const close = (name, key, time) =>
    [...days]
      .sort((a, b) => a - b)
      .flatMap(bucketsOf)
      .filter(({ last }) => last > key.closed && last <= time)
      .flatMap(({ a, b, last }) => {
        const rows = key.rows.filter((row) => row.last === last);
        if (rows.length === 0 && (filler === undefined || !key.values)) return [];
        key.closed = last;
        if (rows.length > 0) key.values = evaluate(MERGING, rows);
        const keeps = rows.length > 0 || filler === 'ffill';
        return [
          [useWindowStartTime ? a : b, name, ...key.values.map((value) => (keeps ? value : filler === 7 ? 7 : null))],
        ];
      });
  const accept = (row) => {
    if (row.time === null || row.time < keys.get(row.key)?.latest) return (late.push(row), []);
    const key = keys.get(row.key) ?? { rows: [], closed: -Infinity };
    keys.set(row.key, Object.assign(key, { latest: row.time }));
    const day = Math.floor(row.time / minute / 1440);
    days.add(day);
    const bucket = bucketsOf(day).find(({ first, last }) => first <= row.time && row.time <= last);
    if (bucket?.last > key.closed) key.rows.push({ ...row, last: bucket.last });
    return close(row.key, key, row.time);
  };
  return {
    late,
    push: (rows) => byTime(rows.flatMap(accept)),
    deadline: () => Infinity,
    end: () => byTime([...keys].flatMap(([name, key]) => close(name, key, key.rows.at(-1)?.last))),
  };
}

describe('timeBucketEngine', () => {
  it('agrees with a naive model', () => {
    const cuts = [2, 5, 6, 10, 17, 25];
    const timeCutPoints = cuts.map((minutes) => formatTemporal('MINUTE', minutes));
    const moves = [0, 1, 1, 2, 2, 2, 4, 6, 2860, 2880, -1, -4];
    const cases = anyAxis.chain((axis) =>
      fc.tuple(fc.constant(axis), scripts({ moves, scale: 30_000 * axis.perMilli })),
    );
    const given = fc.record({ closed, fill, useWindowStartTime: fc.boolean() });
    const property = fc.property(cases, given, sometimes, ([axis, script], chosen, reloads) => {
      const options = { ...COLUMNS, ...chosen, timeCutPoints, metrics: MERGING };
      expectSame('timeBucketEngine', options, bucketModel(cuts, chosen, 60_000 * axis.perMilli), script, axis, reloads);
    });
    fc.assert(property, { numRuns: RUNS });
  });
});
