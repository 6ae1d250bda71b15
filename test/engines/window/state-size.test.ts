import { serialize } from 'node:v8';
import { Batch } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { drive } from './scripts.js';
import { SUMS, TRADES } from './support.js';

const KEYS = Number(process.env.KEYS ?? 40_000);
const DAY = 86_400_000;
const SLIDING = { ...SUMS, windowSize: 20, step: 10 };
const ONE_OFF_KEYS = Batch.fromColumns(TRADES, {
  time: new BigInt64Array(KEYS).fill(1n),
  sym: Array.from({ length: KEYS }, (_, i) => `key${i}`),
  qty: new Int32Array(KEYS).fill(1),
});

describe('state ends', () => {
  it.each([
    ['timeSeriesEngine', { ...SLIDING, forceTriggerTime: 0, keyPurgeFreqInSecond: 1 }],
    ['timeSeriesEngine', { ...SLIDING, useSystemTime: true, keyExpiryInSecond: 1 }],
    ['timeBucketEngine', { ...SUMS, timeCutPoints: ['00:00', '00:05'], keyExpiryInSecond: 1 }],
    ['dailyTimeSeriesEngine', { ...SLIDING, sessionBegin: '00:00:00', sessionEnd: '00:00:00.020', fill: 'ffill' }],
    ['timeBucketEngine', { ...SUMS, timeCutPoints: ['10:00', '10:05'], keyPurgeFreqInSecond: 1 }],
    ['sessionWindowEngine', { ...SUMS, sessionGap: 5, forceTriggerTime: 1000, updateTime: 5 }],
    ['anomalyDetectionEngine', { ...SLIDING, metrics: ['qty > sum(qty)', 'qty < prev(qty)'], keyExpiryInSecond: 1 }],
    ['crossSectionalEngine', { ...SUMS, metrics: ['sym', 'sum(qty)'], keyExpiryInSecond: 1 }],
  ])('in %s, once one-off keys have gone', (name, options) => {
    const driver = drive(name, options, TRADES, { reloads: true });
    driver.engine.push(ONE_OFF_KEYS, 0, 0);
    driver.advance(0);
    expect(driver.engine.size().keys).toBe(KEYS);
    expect(driver.engine.size().stateBytes).toBeGreaterThan(64 * KEYS);
    // Straight on the engine, which spares turning all the output into rows.
    for (let due = driver.engine.deadline?.(); due <= 5000; due = driver.engine.deadline()) driver.engine.tick(due);
    driver.engine.push(Batch.fromRows(TRADES, [{ time: DAY, sym: 'A', qty: 1 }]), 0, 5000);
    expect(driver.engine.size().keys).toBeLessThanOrEqual(1);
    expect(driver.engine.size().stateBytes).toBeLessThan(20_000);
    expect(serialize(driver.engine.save()).length).toBeLessThan(5000);
  });
});

it.each(['sum(qty)', 'med(qty)'])('a key that stays keeps no slices of %s once its windows have closed', (metrics) => {
  const driver = drive(
    'timeSeriesEngine',
    { ...SUMS, metrics, windowSize: 1000, step: 1, forceTriggerTime: 0 },
    TRADES,
  );
  const push = (rows) => driver.engine.push(Batch.fromRows(TRADES, rows), 0, 0);
  push(Array.from({ length: 1000 }, (_, time) => ({ time, sym: 'A', qty: 1 })));
  expect(driver.engine.size().stateBytes).toBeGreaterThan(20_000);
  push([{ time: DAY, sym: 'B', qty: 1 }]);
  expect(driver.engine.size().keys).toBe(2);
  expect(driver.engine.size().stateBytes).toBeLessThan(2000);
});

describe('the keys that stay', () => {
  const crowd = Array.from({ length: 3000 }, (_, i) => [1, `key${i}`, 1]);
  const ofA = (rows) => rows.filter((row) => row[1] === 'A').map((row) => row[2]);

  it('keep their sliding windows through a purge', () => {
    const options = { ...SLIDING, windowSize: 40, forceTriggerTime: 0, keyPurgeFreqInSecond: 0 };
    const engine = drive('timeSeriesEngine', options, TRADES);
    engine.push(crowd);
    const output = [1, 2, 4, 8, 16, 32].flatMap((qty, i) => engine.push([[10 * (i + 1), 'A', qty]]));
    expect(engine.engine.size().keys).toBe(1);
    expect(ofA([...output, ...engine.end()])).toEqual([1, 3, 7, 15, 30, 60, 56, 48, 32]);
  });

  it('keep their sessions and timers', () => {
    const engine = drive('sessionWindowEngine', { ...SUMS, sessionGap: 5, forceTriggerTime: 10 }, TRADES);
    engine.push(crowd);
    engine.advance(5);
    engine.push([[1, 'A', 1]]);
    expect(engine.advance(5)).toHaveLength(3000);
    engine.push([[2, 'A', 2]]);
    expect(engine.advance(9)).toEqual([]);
    expect(ofA(engine.advance(1))).toEqual([3]);
  });

  it('keep the window that their rows are compared with', () => {
    const options = { ...SLIDING, metrics: ['qty > max(qty)', 'sum(qty) == 1'], keyExpiryInSecond: 1 };
    const engine = drive('anomalyDetectionEngine', options, TRADES);
    engine.push(crowd);
    engine.advance(900);
    engine.push([1, 11].map((time) => [time, 'A', 5]));
    expect(engine.advance(100)).toHaveLength(2 * 3000);
    expect(ofA(engine.push([5, 6].map((qty) => [12, 'A', qty])))).toEqual([0]);
  });

  it('are the only ones left in a cross-section, and in its count of pending keys', () => {
    const trigger = { useSystemTime: false, triggeringPattern: 'keyCount', triggeringInterval: 3002 };
    const engine = drive('crossSectionalEngine', { ...SUMS, ...trigger, keyExpiryInSecond: 1 }, TRADES);
    engine.push(crowd);
    engine.advance(900);
    engine.push([[1, 'A', 2]]);
    engine.advance(100);
    expect(engine.push([[1, 'B', 4]])).toEqual([]);
    expect(engine.end().map((row) => row[1])).toEqual([6]);
  });
});
