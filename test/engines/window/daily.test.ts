import { describe, expect, it } from 'vitest';
import { drive } from './scripts.js';
import { start, SUMS, TRADES } from './support.js';

const HOUR = 3_600_000;
const HOURS = { ...SUMS, windowSize: HOUR, step: HOUR };
const SESSIONS = { ...HOURS, sessionBegin: ['09:00:00', '13:00:00'], sessionEnd: ['11:00:00', '15:00:00'] };
const MONDAY = Date.UTC(2024, 0, 8);
const at = (hours) => MONDAY + hours * HOUR;

describe('forceTriggerSessionEndTime', () => {
  const options = { ...SESSIONS, forceTriggerSessionEndTime: 500 };

  it("closes a session's windows by the clock, and drops later rows for them", async () => {
    const engine = await start('dailyTimeSeriesEngine', { ...options, fill: 0 }, { startTime: at(10) });
    await engine.push([at(9.5), 'A', 1], [at(10.5), 'B', 2]);
    expect(await engine.advance(HOUR + 499)).toEqual([]);
    await engine.push([at(10.9), 'B', 4]);
    expect(await engine.advance(1)).toEqual([
      [at(10), 'A', 1],
      [at(11), 'A', 0],
      [at(11), 'B', 6],
    ]);
    await engine.push([at(10.9), 'C', 8], [at(11), 'C', 16]);
    expect(await engine.late()).toEqual([[at(10.9), 'C', 8]]);
    expect(await engine.advance(48 * HOUR)).toHaveLength(6);
  });

  it('drops a first row that comes after its session has closed', async () => {
    const engine = await start('dailyTimeSeriesEngine', options, { startTime: at(10) });
    await engine.advance(2 * HOUR);
    await engine.push([at(10.5), 'A', 1]);
    expect(await engine.late()).toHaveLength(1);
  });

  it('leaves history to its rows', async () => {
    const engine = await start('dailyTimeSeriesEngine', options, { startTime: at(2400) });
    await engine.push([at(9.5), 'A', 1]);
    expect(await engine.advance(24 * HOUR)).toEqual([]);
    expect(await engine.push([at(9.6), 'A', 2], [at(10), 'A', 4])).toEqual([[at(10), 'A', 3]]);
  });

  it.each([
    ['SECOND', 1, '10:30:00', '11:00:00'],
    ['NANOTIME', 1e9, '10:30:00', '11:00:00.000000000'],
    ['NANOTIMESTAMP', 1e9, '2024-01-08T10:30:00', '2024-01-08T11:00:00.000000000'],
  ])('waits in the unit of a %s, across a restore', (type, second, time, end) => {
    const scaled = {
      ...SESSIONS,
      windowSize: 3600 * second,
      step: 3600 * second,
      forceTriggerSessionEndTime: 2 * second,
    };
    const engine = drive(
      'dailyTimeSeriesEngine',
      scaled,
      { ...TRADES, time: type },
      { startTime: at(10), reloads: true },
    );
    engine.push([[time, 'A', 1]]);
    expect(engine.advance(HOUR + 1999)).toEqual([]);
    expect(engine.advance(1)).toEqual([[end, 'A', 1]]);
  });
});

describe('dailyTimeSeriesEngine', () => {
  it('ends a session at the next begin, and the last at midnight', async () => {
    const options = { ...HOURS, windowSize: 8 * HOUR, step: 8 * HOUR, sessionBegin: ['09:00:00', '12:00:00'] };
    const engine = await start('dailyTimeSeriesEngine', options);
    const output = await engine.push(...[8, 12, 23, 25].map((hours) => [at(hours), 'A', 1]));
    expect(output.map(([time]) => time)).toEqual([12, 20, 24].map(at));
  });

  it('ends the last session by default where a night session starts the next trading day', async () => {
    const options = { ...HOURS, windowSize: 8 * HOUR, step: 8 * HOUR, sessionBegin: ['21:00:00', '09:00:00'] };
    const engine = await start('dailyTimeSeriesEngine', options);
    const output = await engine.push(...[22, 30, 34, 44, 45].map((hours) => [at(hours), 'A', 1]));
    expect(output.map(([time]) => time)).toEqual([29, 33, 41, 45].map(at));
  });

  it('puts a row at midnight into the new day', async () => {
    const options = { ...HOURS, sessionBegin: '00:00:00', closed: 'right', keyPurgeDaily: false, updateTime: 0 };
    const engine = await start('dailyTimeSeriesEngine', options);
    expect(await engine.push([at(23.5), 'A', 1], [at(24), 'A', 2])).toEqual([
      [at(24), 'A', 1],
      [at(25), 'A', 2],
    ]);
  });

  it('counts only the rows of a subWindow', async () => {
    const engine = await start('dailyTimeSeriesEngine', { ...SESSIONS, subWindow: ['0m', '30m'] });
    const output = await engine.push([at(8), 'A', 1], [at(9), 'A', 2], [at(9.5), 'A', 4], [at(9.75), 'A', 8]);
    expect(output).toEqual([[at(9.5), 'A', 2]]);
    expect(await engine.late()).toEqual([]);
  });

  it('runs on the clock, and fills only days that have had a row', async () => {
    const engine = await start(
      'dailyTimeSeriesEngine',
      { ...SESSIONS, useSystemTime: true, fill: 0 },
      { startTime: at(12) },
    );
    await engine.push([null, 'A', 1]);
    expect(await engine.advance(72 * HOUR)).toEqual([
      [at(14), 'A', 1],
      [at(15), 'A', 0],
    ]);
  });

  it("fills a day that another key brings late, at the key's next row", async () => {
    const engine = await start('dailyTimeSeriesEngine', { ...SESSIONS, keyPurgeDaily: false, fill: 0 });
    await engine.push([at(14), 'A', 1], [at(57), 'A', 1], [at(33), 'B', 1]);
    const output = await engine.push([at(57), 'A', 1]);
    expect(output.map(([time]) => time)).toEqual([34, 35, 38, 39].map(at));
  });

  it('can be warmed up', async () => {
    const engine = await start('dailyTimeSeriesEngine', SESSIONS);
    expect(await engine.warmUp([at(9), 'A', 1], [at(10), 'A', 2])).toEqual([]);
    expect(await engine.push([at(33), 'B', 4])).toEqual([[at(11), 'A', 2]]);
  });
});
