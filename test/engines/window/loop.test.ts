/** The edges of the loop that the window engines share: long appends, many keys, dictionaries, and the ends of time. */
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { sortByTime } from '../../../src/engines/window/loop/time-order.js';
import { LANE_LENGTH } from '../../../src/kernel/lanes.js';
import { anyAxis, AXES, drive, MERGING, RUNS, scripts } from './scripts.js';

const COLUMNS = { timeColumn: 'time', keyColumn: 'key' };
const SERIES = { ...COLUMNS, metrics: MERGING, step: 2, windowSize: 6 };
const DAILY = { ...SERIES, sessionBegin: ['00:00:04', '00:01:00'], sessionEnd: ['00:00:41', '00:50:00'] };
const CONDITIONS = ['value > 6', 'value > avg(value)', 'sum(value) > 8', 'value < prev(value)'];

/** Options in seconds. */
const ENGINES = [
  ['timeSeriesEngine', SERIES],
  ['timeSeriesEngine', { ...SERIES, windowSize: 2, closed: 'right', fill: 'ffill' }],
  ['timeSeriesEngine', { ...SERIES, acceptedDelay: 5, metrics: 'toArray(value)' }],
  ['timeSeriesEngine', { ...SERIES, forceTriggerTime: 1, maxTimeJump: 20 }],
  ['timeSeriesEngine', { ...SERIES, updateTime: 1 }],
  ['dailyTimeSeriesEngine', DAILY],
  ['timeBucketEngine', { ...COLUMNS, metrics: MERGING, timeCutPoints: ['00:00:03', '00:00:20', '00:01:10'] }],
  ['sessionWindowEngine', { ...COLUMNS, metrics: MERGING, sessionGap: 3 }],
  ['sessionWindowEngine', { ...COLUMNS, metrics: MERGING, sessionGap: 7, updateTime: 2 }],
  ['anomalyDetectionEngine', { ...SERIES, metrics: CONDITIONS }],
  ['anomalyDetectionEngine', { ...COLUMNS, metrics: [CONDITIONS[0], CONDITIONS[3]] }],
];
const REPORTING_AT_END = [
  ['timeSeriesEngine', { ...SERIES, updateTime: 0 }],
  ['sessionWindowEngine', { ...COLUMNS, metrics: MERGING, sessionGap: 3, updateTime: 0 }],
];
const SPANS = ['step', 'windowSize', 'acceptedDelay', 'forceTriggerTime', 'maxTimeJump', 'updateTime', 'sessionGap'];

/** Gives the engine's `push`, on rows with times in seconds. Keys are codes when a dictionary is given. */
function start([name, options], axis) {
  const second = 1000 * axis.perMilli;
  const scaled = Object.entries(options).map(([option, value]) => [
    option,
    SPANS.includes(option) ? value * second : value,
  ]);
  const schema = { time: axis.type, key: 'SYMBOL', value: 'INT' };
  const { engine, late } = drive(name, Object.fromEntries(scaled), schema);
  const push = (rows, dictionary?) => {
    const counts = rows.map(({ time }) => (time === null ? null : axis.base + BigInt(time * second)));
    const keys = rows.map(({ key }) => key);
    const batch = Batch.fromColumns(schema, {
      time: axis.type === 'DATETIME' ? counts.map((count) => count && Number(count)) : counts,
      key: dictionary ? { dictionary, codes: Int32Array.from(keys, (key) => dictionary.indexOf(key)) } : keys,
      value: rows.map(({ value }) => value),
    });
    return engine.push(batch, 0, 0)?.toJSON() ?? [];
  };
  return { push, engine, late };
}

const byTime = (rows, timeOf = (row) => row.time) =>
  rows.toSorted((a, b) => (timeOf(a) < timeOf(b) ? -1 : Number(timeOf(a) > timeOf(b))));

describe('causes', () => {
  const withCauses = (output, engine) => Array.from(engine.causes(), (cause, i) => ({ cause, row: output[i] }));
  const oneByOne = (push, rows) => rows.flatMap((one, cause) => push([one]).map((row) => ({ cause, row })));
  const appendsOf = (script) => script.flatMap(({ rows }) => (rows ? [rows] : []));

  it('are the rows at which the output would have come, had they been pushed one by one', () => {
    const property = fc.property(fc.constantFrom(...ENGINES), anyAxis, scripts(), (kind, axis, script) => {
      const [whole, single] = [start(kind, axis), start(kind, axis)];
      for (const rows of appendsOf(script)) {
        const expected = byTime(oneByOne(single.push, rows), ({ row }) => row.time);
        expect(withCauses(whole.push(rows), whole.engine)).toEqual(expected);
      }
    });
    fc.assert(property, { numRuns: RUNS });
  });

  it('name the last row of a window that is reported at the end of an append', () => {
    const property = fc.property(fc.constantFrom(...REPORTING_AT_END), scripts(), (kind, script) => {
      const [whole, single] = [start(kind, AXES.TIMESTAMP), start(kind, AXES.TIMESTAMP)];
      for (const rows of appendsOf(script)) {
        const reports = oneByOne(single.push, rows);
        for (const report of withCauses(whole.push(rows), whole.engine)) expect(reports).toContainEqual(report);
      }
    });
    fc.assert(property, { numRuns: RUNS / 4 });
  });
});

describe('an append that is longer than a lane', () => {
  const keys = Array.from({ length: 1200 }, (_, i) => `key${i}`);
  const picks = fc.sample(fc.tuple(fc.nat(keys.length), fc.nat(40), fc.nat(10)), {
    numRuns: 3 * LANE_LENGTH + 1,
    unbiased: true,
  });
  const rows = picks.map(([key, roll, value], i) => ({
    time: roll === 0 ? null : Math.floor(i / 70) + (roll < 4 ? 0 : 4),
    key: keys[key] ?? null,
    value: value === 10 ? null : value,
  }));
  const piecesOf = (all, length) =>
    Array.from({ length: Math.ceil(all.length / length) }, (_, i) => all.slice(i * length, (i + 1) * length));

  it.each(ENGINES.map((kind, i) => [kind[0], i, kind]))('gives what short ones do, in %s (%i)', (_, i, kind) => {
    const axis = Object.values(AXES)[i % 3];
    const [long, short] = [start(kind, axis), start(kind, axis)];
    // The codes of a dictionary are looked up in another way than text.
    for (const part of [rows.slice(0, 9), rows.slice(9)]) {
      const [pieces, causes] = [piecesOf(part, 500), []];
      const output = pieces.flatMap((piece, n) => {
        const given = short.push(piece);
        given.forEach((row, at) => causes.push([row, 500 * n + short.engine.causes()[at]]));
        return given;
      });
      expect(JSON.stringify(long.push(part, keys))).toBe(JSON.stringify(byTime(output)));
      expect([...long.engine.causes()]).toEqual(byTime(causes, ([row]) => row.time).map(([, cause]) => cause));
    }
    expect(long.late).toEqual(short.late);
  });
});

describe('a key of a shared dictionary', () => {
  const row = (time, key, value) => ({ time, key, value });
  const [letters, reversed] = [[...'ABCD'], [...'DCBA']];
  const schema = { time: 'TIMESTAMP', key: 'SYMBOL', value: 'INT' };
  const codedRows = (codes) => {
    const key = { dictionary: letters, codes: Int32Array.from(codes) };
    return Batch.fromColumns(schema, { time: codes.map(() => 0n), key, value: codes.map(() => 1) });
  };
  const keysOf = (output) => (output?.toJSON() ?? []).map(({ key }) => key);

  it('is found by its text when dictionaries change', () => {
    const { push } = start(['timeSeriesEngine', { ...SERIES, windowSize: 2, metrics: 'sum(value)' }], AXES.TIMESTAMP);
    for (const dictionary of [letters, letters, letters, reversed, letters, reversed, reversed, reversed]) {
      push([row(0, 'A', 1), row(0, 'D', 10)], dictionary);
    }
    expect(push([row(2, 'A', 0), row(2, 'D', 0)], reversed).map(({ sum_value }) => sum_value)).toEqual([8, 80]);
  });

  it('that returns keeps its place among new keys', () => {
    const options = { ...COLUMNS, metrics: 'sum(value)', sessionGap: 5, forceTriggerTime: 1000 };
    const { engine } = drive('sessionWindowEngine', options, schema);
    engine.push(codedRows([0, 1, 2]), 0, 0);
    engine.push(codedRows([1, 2]), 0, 900);
    expect(keysOf(engine.tick(1000))).toEqual(['A']);
    engine.push(codedRows([0, 3]), 0, 1000);
    expect(keysOf(engine.end(1000))).toEqual([...'BCAD']);
  });

  // One key of four leaves a dead slot, and three make the rest move.
  it.each([1, 3])('starts afresh after %i of four have expired', (count) => {
    const options = { ...COLUMNS, metrics: 'cumsum(value) == 1', keyExpiryInSecond: 1 };
    const { engine } = drive('anomalyDetectionEngine', options, schema);
    const push = (codes, now) => keysOf(engine.push(codedRows(codes), 0, now));
    const all = [0, 1, 2, 3];
    expect([push(all, 0), push(all, 0), push(all.slice(count), 900)]).toEqual([letters, [], []]);
    engine.tick(1000);
    expect([push(all, 1000), push(all, 1000)]).toEqual([letters.slice(0, count), []]);
  });
});

describe('NANOTIMESTAMP', () => {
  const schema = { time: 'NANOTIMESTAMP', key: 'SYMBOL', value: 'INT' };
  const [EARLY, LATE, LAST] = ['1700-01-01T00:00:00', '2200-01-01T00:00:00', '2262-04-11T23:47:16.854775807'];
  const sums = { ...COLUMNS, metrics: 'sum(value)' };
  const rows = [EARLY, EARLY, LATE, LAST].map((time, i) => [time, 'A', 2 ** i]);
  const run = (engine) => [...engine.push(rows), ...engine.end()].map((row) => row[2]);

  it('has sessions across a pause that no 64-bit difference holds', () => {
    expect(run(drive('sessionWindowEngine', { ...sums, sessionGap: 5 }, schema))).toEqual([3, 4, 8]);
  });

  it('has windows across it too, and drops a row whose window would end after the last time', () => {
    const engine = drive('timeSeriesEngine', { ...sums, step: 1e9, windowSize: 2e9 }, schema);
    expect(run(engine)).toEqual([3, 3, 4, 4]);
    expect(engine.late).toEqual([[rows[3]]]);
  });
});

it('output is sorted stably by times of any size', () => {
  const spread = fc.constantFrom(2n, 10n, 20n, 33n, 64n).chain((bits) => {
    const half = 2n ** (bits - 1n);
    return fc.array(fc.bigInt(-half, half - 1n), { maxLength: 40 });
  });
  const property = fc.property(spread, (times) => {
    const [order, spare] = [new Int32Array(times.length), new Int32Array(times.length)];
    const rows = times.map((_, row) => row);
    const hasOrder = sortByTime(new Int32Array(BigInt64Array.from(times).buffer), order, spare);
    expect(hasOrder ? [...order] : rows).toEqual(byTime(rows, (row) => times[row]));
  });
  fc.assert(property, { numRuns: 300 });
});
