import { openRuntime } from 'orcastream';
import { afterAll, describe, expect, test } from 'vitest';

const runtime = await openRuntime();
const orca = await runtime.createCatalog('orca');
afterAll(() => runtime.close());

const TRADES = { time: 'TIMESTAMP', sym: 'SYMBOL', id: 'INT', price: 'DOUBLE', day: 'DATE', flag: 'BOOL' };
const QUOTES = {
  time: 'TIMESTAMP',
  sym: 'STRING',
  id: 'LONG',
  price: 'FLOAT',
  bid: 'DOUBLE',
  at: 'SECOND',
  flag: 'BOOL',
  depth: 'INT[]',
};
const timeColumn = 'time';
const REQUIRED = {
  snapshot: {},
  lookup: {},
  leftSemi: {},
  equal: { timeColumn },
  asof: { timeColumn },
  window: { timeColumn, window: [-1, 1] },
  nearest: { timeColumn, kNearest: 2 },
};

let graphs = 0;
function schemaOf(name, options, { isSelfJoin = false } = {}) {
  const graph = orca.createStreamGraph(`g${graphs++}`);
  const trades = graph.source('trades', TRADES);
  const right = isSelfJoin ? trades : graph.source('quotes', QUOTES);
  const given = { matchingColumn: 'sym', metrics: 'price', ...REQUIRED[name], ...options };
  return trades[`${name}JoinEngine`](right, given).getOutputSchema();
}

const namesOf = (...args) => Object.keys(schemaOf(...args));
const refusal = (code, message) => expect.objectContaining({ code, message: expect.stringContaining(message) });

describe('output columns', () => {
  test('keys and time take the names and types of the left side, in any letter case', () => {
    const schema = schemaOf('asof', { matchingColumn: ['ID', 'Sym'], timeColumn: 'TIME', metrics: 'QUOTES.Price' });
    expect(Object.entries(schema)).toEqual([
      ['time', 'TIMESTAMP'],
      ['id', 'INT'],
      ['sym', 'SYMBOL'],
      ['price', 'FLOAT'],
    ]);
  });

  test('a plain right column gives way to any other column of its name', () => {
    expect(namesOf('lookup', { metrics: ['right.price', 'price', 'quotes.sym', 'right.bid'] })).toEqual([
      'sym',
      'quotes_price',
      'price',
      'quotes_sym',
      'bid',
    ]);
  });

  test('the times of a snapshot join', () => {
    expect(namesOf('snapshot', {})).toEqual(['sym', 'timestamp', 'quotes_timestamp', 'price']);
    expect(namesOf('snapshot', { timeColumn })).toEqual(['sym', 'time', 'quotes_time', 'price']);
    expect(namesOf('snapshot', { timeColumn, matchingColumn: 'time' })).toEqual([
      'time',
      'trades_time',
      'quotes_time',
      'price',
    ]);
  });

  test('by the clock, the time column is a TIMESTAMP named time', () => {
    const schema = schemaOf('nearest', { timeColumn: undefined, useSystemTime: true });
    expect(Object.entries(schema)[0]).toEqual(['time', 'TIMESTAMP']);
  });

  test('a gap window makes an array of what has a value for each window row', () => {
    const metrics = { bids: { formula: 'bid', type: 'DOUBLE[]' }, ids: 'right.id', low: 'min(bid)', own: 'id' };
    expect(schemaOf('window', { window: ['0s', '0s'], metrics })).toMatchObject({
      bids: 'DOUBLE[]',
      ids: 'LONG[]',
      low: 'DOUBLE',
      own: 'INT',
    });
  });

  test('left and right tell the sides of a self join apart, and the name of the stream does not', () => {
    const isSelfJoin = true;
    expect(namesOf('lookup', { metrics: ['left.id', 'right.id'] }, { isSelfJoin })).toEqual(['sym', 'id', 'trades_id']);
    expect(() => schemaOf('lookup', { metrics: 'trades.id' }, { isSelfJoin })).toThrow(
      refusal('INVALID_FORMULA', 'both sides come from "trades"'),
    );
  });

  test.each([['10s'], ['09:30:00'], [['09:30:00', '13:00:00.500']]])('checkTimes may be %j', (checkTimes) => {
    expect(namesOf('lookup', { checkTimes })).toEqual(['sym', 'price']);
  });
});

describe.each(Object.keys(REQUIRED))('the %s join refuses', (name) => {
  test.each([
    [{ metrics: undefined }, 'INVALID_OPTION', 'option metrics'],
    [{ matchingColumn: undefined }, 'INVALID_OPTION', 'option matchingColumn is required'],
    [{ matchingColumn: [] }, 'INVALID_OPTION', 'option matchingColumn'],
    [{ matchingColumn: 'sim' }, 'UNKNOWN_COLUMN', '"sym"'],
    [{ matchingColumn: 'day' }, 'UNKNOWN_COLUMN', 'right side: unknown column "day"'],
    [{ matchingColumn: [['sym', 'id'], ['sym']] }, 'INVALID_OPTION', '2 left and 1 right'],
    [{ matchingColumn: [['sym'], ['id']] }, 'INVALID_OPTION', 'cannot be matched'],
    [{ matchingColumn: [['day'], ['at']] }, 'INVALID_OPTION', 'cannot be matched'],
    [{ matchingColumn: 'price' }, 'INVALID_OPTION', 'is not an integer, a time or text'],
    [{ matchingColumn: 'flag' }, 'INVALID_OPTION', 'is not an integer, a time or text'],
    [{ matchingColum: 'sym' }, 'INVALID_OPTION', '"matchingColumn"'],
    [{ metrics: 'quote.bid' }, 'INVALID_FORMULA', 'unknown stream "quote"'],
    [{ metrics: 'left.bid' }, 'INVALID_FORMULA', 'unknown column "left.bid"'],
    [{ metrics: 'cumsum(bid)' }, 'INVALID_FORMULA', 'reactiveStateEngine'],
    [{ metrics: ['price', 'price'] }, 'INVALID_SCHEMA', 'two columns are named "price"'],
    [{ keyExpiryInSecond: 0 }, 'INVALID_OPTION', 'keyExpiryInSecond'],
  ])('%j', (options, code, message) => {
    expect(() => schemaOf(name, options)).toThrow(refusal(code, message));
  });
});

test.each(['snapshot', 'lookup', 'leftSemi', 'equal', 'asof'])('the %s join refuses an aggregate', (name) => {
  expect(() => schemaOf(name, { metrics: 'sum(bid)' })).toThrow(refusal('INVALID_FORMULA', 'sum is an aggregate'));
});

const byClock = { timeColumn: undefined, useSystemTime: true };

test.each([
  ['snapshot', { timeColumn: ['time', 'at'] }, 'must have one type'],
  ['snapshot', { timeColumn: 'id' }, 'not of a temporal type'],
  ['lookup', { keepDuplicates: true, isInnerJoin: false }, 'keepDuplicates makes the join inner'],
  ['lookup', { rightTimeColumn: 'bid' }, 'not of a temporal type'],
  ['lookup', { checkTimes: 'often' }, 'checkTimes'],
  ['lookup', { metrics: undefined }, 'option metrics is required'],
  ['leftSemi', { garbageSize: 0 }, 'garbageSize'],
  ['equal', { timeColumn: undefined }, 'timeColumn is required'],
  ['equal', { maxDelayedTime: 0 }, 'maxDelayedTime'],
  ['equal', { garbageSize: 1.5 }, 'garbageSize'],
  ['asof', { timeColumn: undefined }, 'timeColumn is required unless'],
  ['asof', { useSystemTime: true }, 'timeColumn cannot be given with useSystemTime'],
  ['asof', { ...byClock, delayedTime: 1 }, 'delayedTime cannot be given with useSystemTime'],
  ['asof', { ...byClock, maxTimeJump: 1 }, 'maxTimeJump cannot be given with useSystemTime'],
  ['asof', { sortByTime: true, delayedTime: 1 }, 'delayedTime cannot be given with sortByTime'],
  ['asof', { delayedTime: -1 }, 'delayedTime'],
  ['asof', { delayedTime: 1.5 }, 'delayedTime'],
  ['asof', { maxTimeJump: '0s' }, 'maxTimeJump'],
  ['window', { window: undefined }, 'window is required'],
  ['window', { window: [1] }, 'window'],
  ['window', { window: [2, 1] }, 'must not start after its end'],
  ['window', { window: ['-1500us', '1s'] }, 'no whole number of the units of a TIMESTAMP'],
  ['window', { window: ['soon', '1s'] }, 'a duration such as'],
  ['window', { sortByTime: true, maxDelayedTime: 1 }, 'maxDelayedTime cannot be given with sortByTime'],
  ['window', { ...byClock, maxDelayedTime: 1 }, 'maxDelayedTime cannot be given with useSystemTime'],
  ['window', { ...byClock, window: [0, 0], closed: 'right' }, 'closed cannot be "right"'],
  ['window', { closed: 'both' }, 'closed'],
  ['window', { nullFill: [0] }, 'one for each output column: time, sym, price'],
  ['window', { nullFill: [null, null, 'none'] }, 'nullFill[2], for "price": expected DOUBLE'],
  ['nearest', { kNearest: undefined }, 'kNearest is required'],
  ['nearest', { kNearest: 0 }, 'kNearest'],
  ['nearest', { cachedTableCapacity: 0 }, 'cachedTableCapacity'],
  ['nearest', { sortByTime: true }, 'unknown option "sortByTime"'],
])('the %s join refuses %j', (name, options, message) => {
  expect(() => schemaOf(name, options)).toThrow(refusal('INVALID_OPTION', message));
});

test.each([
  [{ metrics: 'sum(price)' }, 'sum reads no right column'],
  [{ metrics: 'sum(bid - avg(bid))' }, 'cannot stand inside an aggregate'],
  [{ metrics: 'rank(bid)' }, 'must stand inside an aggregate'],
  [{ window: [0, 0], metrics: 'depth' }, 'arrays do not nest'],
  [{ window: [0, 0], metrics: { bids: { formula: 'bid', type: 'DOUBLE' } } }, 'Declare DOUBLE[]'],
])('the window join refuses the metrics of %j', (options, message) => {
  expect(() => schemaOf('window', options)).toThrow(refusal('INVALID_FORMULA', message));
});
