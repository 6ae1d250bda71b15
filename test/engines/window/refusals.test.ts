import { openRuntime } from 'orcastream';
import { afterAll, describe, expect, it } from 'vitest';
import { SUMS, TRADES } from './support.js';

const runtime = await openRuntime();
const graph = (await runtime.createCatalog('orca')).createStreamGraph('graph');
const source = graph.source('trades', { ...TRADES, day: 'DATE', minute: 'MINUTE', second: 'SECOND', metric: 'SYMBOL' });
afterAll(() => runtime.close());

function refuses(method, valid, cases) {
  describe(method, () => {
    it.each(cases)('refuses %j', (change, message) => {
      source[method](valid);
      expect(() => source[method]({ ...valid, ...change })).toThrow(message);
    });
  });
}

const WINDOWS = { ...SUMS, windowSize: 10, step: 10 };

refuses('timeSeriesEngine', WINDOWS, [
  [{ step: 0 }, 'option step is 0'],
  [{ step: 2.5 }, 'option step is 2.5'],
  [{ windowSize: [10, 15], metrics: ['sum(qty)', 'max(qty)'] }, 'windowSize is 15: expected a multiple of step'],
  [{ windowSize: [10, 20] }, 'needs one for each of the 2 window sizes'],
  [{ windowSize: [10, 20], useWindowStartTime: true }, 'useWindowStartTime cannot be used with several'],
  [{ metrics: undefined }, 'option metrics'],
  [{ metrics: 'sum(qty) + qty' }, 'a column must stand inside an aggregate'],
  [{ metrics: 'sum(max(qty))' }, 'cannot stand inside an aggregate'],
  [{ metrics: 'prev(sum(qty))' }, 'prev is a state function'],
  [{ metrics: 'last(qty) as sym' }, 'two columns are named "sym"'],
  [{ timeColumn: undefined }, 'timeColumn is required'],
  [{ timeColumn: 'tim' }, 'Did you mean "time"'],
  [{ timeColumn: 'qty' }, 'not a temporal type'],
  [{ timeColumn: ['day', 'minute'] }, 'a DATE column and then a SECOND'],
  [{ keyColumn: ['sym', 'SYM'] }, 'twice'],
  [{ useSystemTime: true, updateTime: 0 }, 'updateTime cannot be used with useSystemTime'],
  [{ useSystemTime: true, forceTriggerTime: 0 }, 'forceTriggerTime cannot be used with useSystemTime'],
  [{ useSystemTime: true, subWindow: [0, 5] }, 'subWindow cannot be used with useSystemTime'],
  [{ useSystemTime: true, maxTimeJump: 5 }, 'maxTimeJump cannot be used with useSystemTime'],
  [{ useSystemTime: true, acceptedDelay: 11 }, 'at most windowSize'],
  [{ updateTime: 3 }, 'a divisor of step'],
  [{ updateTime: 0, forceTriggerTime: 0 }, 'forceTriggerTime cannot be used with updateTime'],
  [{ acceptedDelay: 1, updateTime: 0 }, 'updateTime cannot be used with acceptedDelay'],
  [{ acceptedDelay: 1, forceTriggerTime: 0 }, 'forceTriggerTime cannot be used with acceptedDelay'],
  [{ keyPurgeFreqInSecond: 1 }, 'needs forceTriggerTime'],
  [{ keyPurgeFreqInSecond: 1, forceTriggerTime: 0, fill: 0 }, 'cannot be used with fill'],
  [{ fill: 'bfill' }, 'expected "none", "null", "ffill"'],
  [{ fill: ['none'] }, 'option fill'],
  [{ fill: [0, 0] }, 'one for each of the 1 metrics'],
  [{ fill: 0.5, metrics: { n: { formula: 'sum(qty)', type: 'LONG' } } }, '0.5 does not fit "n", declared as LONG'],
  [{ subWindow: [0, 5], windowSize: 20 }, 'a windowSize equal to step'],
  [{ subWindow: [0, 5], updateTime: 5 }, 'subWindow cannot be used with an updateTime above 0'],
  [{ subWindow: [5, 5] }, 'from before to'],
  [{ subWindow: [0, '1s'] }, 'within step'],
  [{ subWindow: [-1, 5] }, 'within step'],
  [{ maxTimeJump: 'soon' }, 'a duration such as "5s"'],
  [{ maxTimeJump: '5us' }, 'no whole number of the units of a TIMESTAMP'],
  [{ maxTimeJump: 0 }, 'more than 0'],
  [{ parallelism: 64 }, 'option parallelism is 64'],
  [{ windowsize: 10 }, 'Did you mean "windowSize"'],
]);

refuses('dailyTimeSeriesEngine', { ...WINDOWS, sessionBegin: ['09:00:00', '13:00:00'] }, [
  [{ sessionBegin: undefined }, 'sessionBegin is required'],
  [{ sessionBegin: '9am' }, 'expected a time of day'],
  [{ sessionBegin: '09:00:00.500', timeColumn: 'second' }, 'finer than the time column'],
  [{ sessionEnd: '11:00:00' }, 'one time for each'],
  [{ sessionEnd: ['09:00:00', '15:00:00'] }, 'ends when it begins'],
  [{ sessionEnd: ['14:00:00', '15:00:00'] }, 'overlap'],
  [{ sessionBegin: ['21:00:00', '09:00:00', '22:00:00'] }, 'overlap'],
  [{ mergeSessionEnd: true, closed: 'right' }, 'mergeSessionEnd cannot be used with closed'],
  [{ timeColumn: 'day' }, 'sessions need a time of day'],
  [{ rountTime: true }, 'Did you mean "roundTime"'],
]);

refuses('timeBucketEngine', { ...SUMS, timeCutPoints: ['10:00', '10:05m'] }, [
  [{ timeCutPoints: ['10:00'] }, 'option timeCutPoints'],
  [{ timeCutPoints: ['10:05', '10:05'] }, 'later than the one before'],
  [{ timeCutPoints: ['10:00', '10:05:00'] }, 'only minutes'],
  [{ timeCutPoints: ['10:00:00', '10:05:00'], timeColumn: 'minute' }, 'finer than the time column'],
  [{ timeColumn: 'day' }, 'buckets need a time of day'],
  [{ keyPurgeFreqInSecond: 1, keyColumn: undefined }, 'needs keyColumn'],
  [{ keyPurgeFreqInSecond: 1, fill: 'null' }, 'cannot be used with fill'],
]);

refuses('sessionWindowEngine', { ...SUMS, sessionGap: 5 }, [
  [{ sessionGap: 0 }, 'option sessionGap is 0'],
  [{ forceTriggerTime: -1 }, 'option forceTriggerTime is -1'],
  [{ updateTime: 0, useSessionStartTime: false }, 'needs useSessionStartTime'],
  [{ updateTime: 0, useSystemTime: true }, 'cannot be used with useSystemTime'],
]);

refuses('anomalyDetectionEngine', { ...WINDOWS, metrics: 'sum(qty) > 5' }, [
  [{ metrics: 'sum(qty)' }, 'must be BOOL'],
  [{ step: undefined }, 'windowSize and step are required'],
  [{ step: 3 }, 'a multiple of step'],
  [{ metrics: 'prev(sum(qty)) > 5' }, 'cannot stand inside a state function'],
  [{ metrics: 'next(qty) > 5' }, 'next'],
  [{ metrics: 'linearTimeTrend(qty, 3)[1] > 5' }, 'linearTimeTrend cannot stand in a condition'],
  [{ metrics: 'iterate(1, 0.5, qty) > 5' }, 'iterate cannot stand in a condition'],
  [{ keyColumn: 'metric' }, 'The engine outputs "type" and "metric" itself'],
  [{ anomalyDescription: ['a', 'b'] }, 'one for each of the 1 conditions'],
  [{ timeColumn: ['day', 'second'] }, 'option timeColumn'],
]);

const KEY_COUNT = { triggeringPattern: 'keyCount', useSystemTime: false };

refuses('crossSectionalEngine', SUMS, [
  [{ keyColumn: undefined }, 'keyColumn is required'],
  [{ keyColumn: [] }, 'at least one column'],
  [{ triggeringPattern: 'keyCount' }, 'needs useSystemTime: false'],
  [{ triggeringPattern: 'dataInterval' }, 'needs useSystemTime: false'],
  [{ useSystemTime: false, timeColumn: undefined }, 'timeColumn is required'],
  [{ lastBatchOnly: true }, 'needs triggeringPattern "keyCount"'],
  [{ triggeringInterval: [3, 2] }, 'a pair only for "keyCount"'],
  [{ ...KEY_COUNT, triggeringInterval: [3, 3] }, 'less than the first'],
  [{ ...KEY_COUNT, triggeringInterval: [3, '0s'] }, 'more than 0'],
  [{ keyFilter: 'qty' }, 'must be BOOL'],
  [{ metrics: 'cumsum(qty)' }, 'a cross-section has no earlier rows'],
]);
