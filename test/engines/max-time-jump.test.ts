import { describe, expect, it } from 'vitest';
import { driveEngine } from '../support/engine-driver.js';
import { kindOf } from './join/scripts.js';
import { drive } from './window/scripts.js';

const HOUR = 3_600_000;
const FRIDAY = Date.UTC(2024, 0, 5, 16);
const MONDAY = FRIDAY + 65 * HOUR;
const rowsAt = (times) => times.map((time, n) => [time, 'A', n]);
const runFrom = (first, length) => Array.from({ length }, (_, i) => first + i);
const lateOf = (engine) => engine.late[0].map((row) => row[2]);

function sessions(startTime, type = 'TIMESTAMP', maxTimeJump = '1H') {
  const options = { timeColumn: 'time', sessionGap: 5, metrics: 'sum(n)', maxTimeJump };
  return drive('sessionWindowEngine', options, { time: type, sym: 'SYMBOL', n: 'INT' }, { startTime, reloads: true });
}

function join(startTime) {
  const options = { timeColumn: 'time', matchingColumn: 'sym', metrics: 'n', maxTimeJump: '1H' };
  const schema = { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' };
  return driveEngine(kindOf('asof'), options, { trades: schema, quotes: schema }, { startTime, reloads: true });
}

describe.each([
  ['a window engine', sessions],
  ['a join', join],
])('maxTimeJump in %s', (_, start) => {
  it('allows for the time that has passed on the clock, and no more', () => {
    const engine = start(FRIDAY);
    engine.push(rowsAt([FRIDAY]));
    engine.advance(MONDAY - FRIDAY);
    engine.push(rowsAt([MONDAY + HOUR + 1, MONDAY + HOUR, MONDAY + 2 * HOUR + 1]));
    expect(lateOf(engine)).toEqual([0, 2]);
  });

  it('gets past a pause in a replay at the tenth row, however the rows are appended', () => {
    const engine = start(MONDAY);
    for (const row of rowsAt([FRIDAY, ...runFrom(MONDAY, 12)])) engine.push([row]);
    expect(lateOf(engine)).toEqual(runFrom(1, 9));
  });

  it.each([
    ['lie among good rows', runFrom(0, 20).flatMap((i) => [MONDAY + i, FRIDAY + i])],
    ['disagree', runFrom(0, 20).map((i) => MONDAY - (i % 2) * 2 * HOUR)],
    ['are ahead of the clock', runFrom(MONDAY + 25 * HOUR, 20)],
  ])('is not moved by stray rows that %s', (_, times) => {
    const engine = start(MONDAY);
    engine.push(rowsAt([FRIDAY, ...times, FRIDAY + 100]));
    expect(lateOf(engine)).toHaveLength(20);
  });
});

it.each([
  ['MONTH', '2020-01', '2023-12'],
  ['DATE', '2023-12-01', '2024-01-08'],
  ['SECOND', '11:30:00', '13:00:00'],
  ['NANOTIMESTAMP', '2024-01-05T16:00:00', '2024-01-08T09:00:00'],
])('maxTimeJump gets past a pause in a %s', (type, before, after) => {
  const engine = sessions(MONDAY, type, 2);
  engine.push(rowsAt([before, ...new Array(12).fill(after)]));
  expect(lateOf(engine)).toEqual(runFrom(1, 9));
});
