/** Random graphs in which every stream has the same four columns, and every formula can tell the order of its rows. */
import { randomOf } from './simulator.js';

const KEYS = [['a'], ['a'], ['b'], ['b'], ['a', 'b'], ['b', 'a']];
const DAY = 86_400;

const others = (key, formula) =>
  Object.fromEntries(['a', 'b'].filter((name) => !key.includes(name)).map((name) => [name, formula(name)]));
const carried = (key) => ({ time: 'time', ...others(key, (name) => name) });
const some = (random, share, options) => (random.chance(share) ? options : {});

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
  lookup: (random, left, right, key) => left.lookupJoinEngine(right, untimed(key)),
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
      ...some(random, 0.3, { nullFill: [null, null, null, 0] }),
    }),
  nearest: (random, left, right, key) =>
    left.nearestJoinEngine(right, { ...timed(key, random.pick([OVER_WINDOW, PAIRED])), kNearest: 2 }),
};

const MAY_LACK_KEY = new Set(['state', 'device', 'timeSeries', 'daily', 'bucket', 'session']);
/** These promise no order of their own, so only an engine after them can tell whether it is right. */
const WITHOUT_KEY = new Set(['buffer', 'broadcast', 'parallel', 'anomaly']);

export const SCHEMA = { time: 'DATETIME', a: 'SYMBOL', b: 'INT', v: 'DOUBLE' };

/**
 * Describes the graph of this seed on the tables `t0` and `t1`. Gives the key of each output table, the lookups to
 * broadcast, and the recipe as text.
 */
export function buildRandomGraph(graph, seed, { spansDays, sourceOptions = () => ({}) }) {
  const random = randomOf(seed);
  let count = 0;
  const context = { spansDays, broadcast: [], name: () => `n${count++}` };
  const streams = ['t0', 't1'].map((name) => graph.source(name, SCHEMA, sourceOptions(name)));
  const [keys, recipe] = [{}, []];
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
    keys[table] =
      kind === 'anomaly'
        ? ['a', 'b']
        : WITHOUT_KEY.has(kind)
          ? ['time', 'a', 'b', 'v']
          : kind === 'keyedBuffer'
            ? [...key, 'time']
            : key;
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
