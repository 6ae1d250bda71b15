/** Random graphs in which every stream has the same four columns, or more, and every formula can tell the order of its rows. */
import { randomOf } from './simulator.js';

const KEYS = [['a'], ['a'], ['b'], ['b'], ['a', 'b'], ['b', 'a']];
const DAY = 86_400;
const COLUMNS = ['time', 'a', 'b', 'v'];

const others = (key, formula) =>
  Object.fromEntries(['a', 'b'].filter((name) => !key.includes(name)).map((name) => [name, formula(name)]));
const carried = (key) => ({ time: 'time', ...others(key, (name) => name) });
const some = (random, share, options) => (random.chance(share) ? options : {});

/** The four columns alone, in one order and with one set of types. */
const uniform = (stream, key) =>
  stream
    .reactiveStateEngine({ keyColumn: key, metrics: { ...carried(key), v: 'v' } })
    .ruleEngine({ ruleSets: [{ key: null, rules: ['v > 3'] }], outputColumns: COLUMNS });

function windowed(key) {
  const metrics = { ...others(key, (name) => `last(${name})`), v: 'first(v) + 2 * last(v) + count(v)' };
  return { metrics, keyColumn: key, timeColumn: 'time' };
}

function sliced(random, key) {
  const step = random.pick([2, 3, 5, 7, 8]);
  const windowSize = step * random.pick([1, 1, 3]);
  const triggers = [
    {},
    {},
    {},
    { forceTriggerTime: random.pick([0, 3, step]) },
    { acceptedDelay: 4 },
    { updateTime: 0 },
    { updateTime: step },
  ];
  return {
    ...windowed(key),
    ...{ step, windowSize, closed: random.pick(['left', 'right']), useWindowStartTime: random.chance(0.3) },
    ...random.pick(windowSize === step ? [...triggers, { subWindow: [0, step - 1], forceTriggerTime: 1 }] : triggers),
    ...some(random, 0.08, { maxTimeJump: 20 }),
    ...some(random, 0.2, { roundTime: false }),
  };
}

const ENGINES = {
  state: (random, stream, key) =>
    stream.reactiveStateEngine({
      keyColumn: key,
      metrics: { ...carried(key), v: 'v + cumcount(v) + nullFill(prev(v), 0) / 2' },
      ...some(random, 0.3, { filter: 'cumcount(v) % 3 != 0' }),
      ...some(random, 0.1, { keyExpiryInSecond: 3 }),
    }),
  shouted: (random, stream, key) =>
    stream.reactiveStateEngine({
      keyColumn: key.map((name) => name.toUpperCase()),
      metrics: {
        time: 'TIME',
        ...others(key, (name) => name.toUpperCase()),
        v: 'V + cumcount(_"v")',
        spare: 'prev(a)',
      },
    }),
  shuffled: (random, stream, key) =>
    stream.reactiveStateEngine({
      keyColumn: key,
      metrics: { ...carried(key), ...(!key.includes('b') && { b: 'prev(b)' }), v: 'cumsum(v)' },
    }),
  dual: (random, stream, key) =>
    stream.dualOwnershipReactiveStateEngine({
      ...{ keyColumn1: ['a', 'b'], metrics1: { time: 'time', spare: 'cumsum(v)' } },
      ...{ keyColumn2: key, metrics2: { v: 'v + cumcount(v)' } },
    }),
  sparse(random, stream) {
    const metrics = ['p', 'q', 'q', 'ß'].map((a, i) => ({ a, formula: `cumsum(v) + ${i}`, outputMetricKey: `m${i}` }));
    return stream
      .sparseReactiveStateEngine({ keyColumn: 'a', extraColumn: ['b', 'time'], metrics })
      .reactiveStateEngine({ keyColumn: ['a', 'b'], metrics: { time: 'time', v: 'outputValue' } });
  },
  sizes(random, stream, key) {
    const { metrics, ...rest } = windowed(key);
    const step = random.pick([2, 7]);
    const sizes = { step, windowSize: [3 * step, step], metrics: [metrics, { spare: 'sum(v)' }] };
    return stream.timeSeriesEngine({ ...rest, ...sizes, ...some(random, 0.3, { forceTriggerTime: 1 }) });
  },
  narrow: (random, stream, key) =>
    stream
      .narrowReactiveStateEngine({
        keyColumn: key,
        metricNames: ['x', 'y'],
        metrics: [...Object.keys(carried(key)), 'cummax(v)', 'v'],
      })
      .reactiveStateEngine({ keyColumn: key, metrics: { ...carried(key), v: 'metricValue + cumcount(metricValue)' } }),
  device: (random, stream, key) =>
    stream.deviceEngine({
      keyColumn: key,
      metrics: { ...carried(key), v: 'cumsum(v)' },
      keepOrder: random.chance(0.5),
    }),
  rule: (random, stream, key) =>
    stream
      .ruleEngine({ ruleSets: [{ key: null, rules: ['v > 3'] }], outputColumns: ['time', 'a', 'b', 'v'] })
      .reactiveStateEngine({ keyColumn: key, metrics: { ...carried(key), v: 'v + cumcount(rule)' } }),
  timeSeries: (random, stream, key, { spansDays }) =>
    stream.timeSeriesEngine({ ...sliced(random, key), ...some(random, spansDays ? 0 : 0.3, { fill: 'ffill' }) }),
  daily: (random, stream, key) =>
    stream.dailyTimeSeriesEngine({
      ...sliced(random, key),
      ...random.pick([
        { sessionBegin: ['00:00:05', '00:00:41'], sessionEnd: ['00:00:30', '00:01:30'] },
        { sessionBegin: ['00:00:50', '00:00:03'], sessionEnd: ['00:01:20', '00:00:33'] },
      ]),
      ...{ keyPurgeDaily: random.chance(0.6), ...some(random, 0.3, { fill: 'ffill' }) },
      ...some(random, 0.3, { closed: 'left', mergeSessionEnd: true }),
    }),
  bucket: (random, stream, key) =>
    stream.timeBucketEngine({
      ...windowed(key),
      timeCutPoints: ['00:00:02', '00:00:09', '00:00:20', '00:00:35', '00:01:00'],
      ...{ closed: random.pick(['left', 'right']), ...some(random, 0.2, { fill: 'ffill' }) },
    }),
  session: (random, stream, key) =>
    stream.sessionWindowEngine({
      ...windowed(key),
      sessionGap: random.pick([1, 3]),
      ...random.pick([{}, {}, { useSessionStartTime: false }, { updateTime: 0 }, { forceTriggerTime: 2 }]),
    }),
  anomaly(random, stream) {
    const metrics = random.pick([
      ['v > 2', 'v > prev(v)'],
      ['sum(v) > 4', 'v > avg(v)', 'v > 5'],
    ]);
    const step = random.pick([3, 7]);
    return stream
      .anomalyDetectionEngine({ metrics, timeColumn: 'time', keyColumn: ['a', 'b'], windowSize: step, step })
      .reactiveStateEngine({ keyColumn: ['a', 'b'], metrics: { time: 'time', v: 'double(type) + cumcount(type)' } });
  },
  crossSection: (random, stream, key) =>
    stream.crossSectionalEngine({
      ...{ keyColumn: key, useSystemTime: false, timeColumn: 'time', triggeringInterval: 3 },
      metrics: { a: 'last(a)', b: 'first(b)', v: 'sum(v)' },
      triggeringPattern: random.pick(['perBatch', 'perRow', 'keyCount', 'dataInterval']),
    }),
  late: (random, stream, key) => stream.timeSeriesEngine({ ...windowed(key), step: 5, windowSize: 5 }).lateRows(),
  map: (random, stream) =>
    stream.map(async (batch) => batch.toRows().map((row) => ({ ...row, v: row.v + batch.length }))),
  parallel: (random, stream, key) =>
    stream
      .parallelize(key[0], random.pick([1, 2, 3]), { threads: 'never' })
      .reactiveStateEngine({ metrics: { ...carried([]), v: 'v + cumcount(v)' } })
      .sync(),
  parallelWindows: (random, stream, key) =>
    stream.parallelize(key[0], 3, { threads: 'never' }).timeSeriesEngine(sliced(random, key)).sync(),
  gathered: (random, stream, key, { name }) =>
    stream
      .buffer(name())
      .setLocalConfigOnce({ 'subscription.batchSize': 7, 'subscription.throttle': 2 })
      .deviceEngine({ keyColumn: key, metrics: { ...carried(key), v: 'cumsum(v)' } }),
  buffer: (random, stream, key, { name }) => stream.buffer(name()),
  keyedBuffer: (random, stream, key, { name }) => stream.keyedBuffer(name(), { keyColumn: [...key, 'time'] }),
  latestKeyedBuffer: (random, stream, key, { name }) =>
    stream.latestKeyedBuffer(name(), { keyColumn: key, timeColumn: 'time' }),
  changelog: (random, stream, key, { name }) =>
    stream
      .changelogSink(name(), { keyColumn: [...key, 'time'] })
      .reactiveStateEngine({ keyColumn: key, metrics: { ...carried(key), v: 'cumsum(v)' } })
      .buffer(name()),
};

const PAIRED = 'nullFill(left.v, 0) + 3 * nullFill(right.v, -1)';
const timed = (key, v) => ({ matchingColumn: key, timeColumn: 'time', metrics: { ...others(key, (name) => name), v } });
const untimed = (key) => ({ matchingColumn: key, metrics: { ...carried(key), v: PAIRED } });
const OVER_WINDOW = 'left.v + count(right.v) + nullFill(last(right.v), 0)';

const JOINS = {
  lookup: (random, left, right, key) =>
    left.lookupJoinEngine(right, {
      ...untimed(key),
      ...random.pick([{}, { rightTimeColumn: 'time' }, { isInnerJoin: true }, { keyExpiryInSecond: 3 }]),
    }),
  twoWriters(random, left, right, key, { name }) {
    const [table, keyColumn] = [name(), [...key, 'time']];
    const write = random.pick([(s) => s.buffer(table), (s) => s.keyedBuffer(table, { keyColumn })]);
    const typed = (stream) =>
      stream.reactiveStateEngine({ keyColumn: 'time', metrics: { a: 'symbol(a)', b: 'int(b)', v: 'double(v)' } });
    write(typed(left));
    return uniform(write(typed(right)), key);
  },
  parallelJoin(random, left, right, key) {
    const [l, r] = [left, right].map((stream) => stream.parallelize(key[0], 2, { threads: 'never' }));
    return l.asofJoinEngine(r, timed(key, PAIRED)).sync();
  },
  lateSide: (random, left, right, key) =>
    uniform(left.asofJoinEngine(right, timed(key, PAIRED)).lateRows(random.pick(['left', 'right'])), key),
  broadcast(random, left, right, key, { name, broadcast }) {
    broadcast.push(name());
    return left.lookupJoinEngine(right, untimed(key)).setEngineName(broadcast.at(-1));
  },
  snapshot: (random, left, right, key) =>
    left
      .snapshotJoinEngine(right, { ...timed(key, PAIRED), isInnerJoin: random.chance(0.5) })
      .reactiveStateEngine({ keyColumn: key, metrics: { ...carried(key), v: 'v' } }),
  leftSemi: (random, left, right, key) =>
    left.leftSemiJoinEngine(right, { ...untimed(key), updateRightTable: random.chance(0.5) }),
  equal: (random, left, right, key) => left.equalJoinEngine(right, { ...timed(key, PAIRED), garbageSize: 4 }),
  asof: (random, left, right, key) =>
    left.asofJoinEngine(right, {
      ...timed(key, PAIRED),
      ...random.pick([{}, {}, {}, { delayedTime: 2 }, { sortByTime: true }]),
    }),
  window: (random, left, right, key) =>
    uniform(
      left.windowJoinEngine(right, {
        ...timed(key, OVER_WINDOW),
        ...{
          window: random.pick([
            [0, 0],
            [-3, 0],
            [-1, 2],
          ]),
          ...some(random, 0.5, { maxDelayedTime: 1 }),
        },
        ...some(random, 0.5, { nullFill: [null, ...key.map((name) => ({ a: 'p', b: 1 })[name]), null, 0].slice(0, 4) }),
        ...some(random, 0.3, { closed: 'right' }),
      }),
      key,
    ),
  nearest: (random, left, right, key) =>
    left.nearestJoinEngine(right, { ...timed(key, random.pick([OVER_WINDOW, PAIRED])), kNearest: 2 }),
};

const MAY_LACK_KEY = new Set(['state', 'device', 'timeSeries', 'daily', 'bucket', 'session']);
/** Where the output keeps its order within other columns than the key. With all, only a later engine can tell it. */
const ORDERED_WITHIN = {
  ...Object.fromEntries(['buffer', 'broadcast', 'parallel'].map((kind) => [kind, () => COLUMNS])),
  ...Object.fromEntries(['anomaly', 'sparse'].map((kind) => [kind, () => ['a', 'b']])),
  keyedBuffer: (key) => [...key, 'time'],
};

export const SCHEMA = { time: 'DATETIME', a: 'SYMBOL', b: 'INT', v: 'DOUBLE' };

const SOURCES = [
  ...new Array(4).fill(['source', {}]),
  ['keyedSource', { keyColumn: ['time', 'v'] }],
  ['latestKeyedSource', { keyColumn: ['a', 'b'], timeColumn: 'time' }],
];

/**
 * Describes the graph of this seed on the tables `t0` and `t1`. Gives the key of each output table, the lookups to
 * broadcast, and the recipe as text.
 */
export function buildRandomGraph(graph, seed, { spansDays, sourceOptions = () => ({}) }) {
  const random = randomOf(seed);
  let count = 0;
  const context = { spansDays, broadcast: [], name: () => `n${count++}` };
  const [method, options] = random.pick(SOURCES);
  const streams = [
    graph[method]('t0', SCHEMA, { ...options, ...sourceOptions('t0') }),
    graph.source('t1', { ...SCHEMA, ...some(random, 0.4, { a: 'STRING', b: 'LONG' }) }, sourceOptions('t1')),
  ];
  const [keys, recipe] = [{}, [method]];
  for (let length = 2 + random.below(4); length > 0; length--) {
    const kinds = random.chance(0.35) ? JOINS : ENGINES;
    const kind = random.pick([
      ...Object.keys(kinds),
      ...(kinds === ENGINES ? ['state', 'timeSeries', 'timeSeries'] : []),
    ]);
    const key = MAY_LACK_KEY.has(kind) && random.chance(0.1) ? [] : random.pick(KEYS);
    const inputs = [random.chance(0.7) ? streams.length - 1 : random.below(streams.length)];
    if (kinds === JOINS) inputs.splice(random.below(2), 0, random.below(streams.length));
    streams.push(kinds[kind](random, ...inputs.map((input) => streams[input]), key, context));
    recipe.push(`s${streams.length - 1} = ${kind}(${inputs.map((input) => `s${input}`).join(', ')}) by ${key}`);
    if (length > 1 && random.chance(0.6)) continue;
    const table = `out${streams.length - 1}`;
    streams.at(-1).sink(table);
    keys[table] = ORDERED_WITHIN[kind]?.(key) ?? key;
  }
  return { keys, broadcast: context.broadcast, recipe: recipe.join('; ') };
}

/** Appends to both tables, with many equal times, and unless `isInOrder` some late rows and some without a time. */
export function randomEvents(random, { isInOrder, spansDays, mostRows, waits }) {
  const events = [];
  let time = 20_000 * DAY + random.below(9);
  const row = () => {
    time += random.pick([0, 0, 0, 1, 1, 2]);
    if (random.chance(0.02)) time += spansDays ? DAY - (time % DAY) + random.below(20) : 25;
    const own = isInOrder || random.chance(0.85) ? time : random.chance(0.2) ? null : time - random.below(9);
    return {
      time: own,
      a: random.pick(['p', 'q', 'r', 'ß', 'tt', null]),
      b: random.pick([1, 2, 3, -4, null]),
      v: random.below(9),
    };
  };
  for (let rows = 0; rows < 120; rows += events.at(-1).rows?.length ?? 0) {
    if (waits && random.chance(0.1)) events.push({ wait: random.pick([1000, 2500, 5000]) });
    else events.push({ to: random.pick(['t0', 't1']), rows: Array.from({ length: 1 + random.below(mostRows) }, row) });
  }
  return events;
}
