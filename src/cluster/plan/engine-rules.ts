/**
 * How each engine runs on a cluster. An engine or an option that is not listed here is refused, and a test compares
 * this table with the engines' own options, so none can be forgotten.
 */
import { OrcaError } from '../../base/errors.js';
import type { OutputOrder } from './cluster-plan.js';
import { alone, BY_CLOCK, clocked, PER_KEY } from './effects.js';
import type { Effect, EngineFacts, OptionRule, Options } from './effects.js';
import { ANOMALY, DAILY, MAX_TIME_JUMP, SESSION, TIME_BUCKET, TIME_SERIES } from './window-rules.js';

type Names = readonly string[];

interface EngineRule {
  /** For each input, the columns of its key. Absent for an engine without state. */
  readonly key?: (options: Options) => readonly Names[];
  readonly order: OutputOrder;
  /** True if it may read a column that its options do not name. */
  readonly readsByPosition?: boolean;
  /** What holds whatever the options. */
  readonly always?: (facts: EngineFacts) => Effect | false | undefined;
  /** `all` for an engine that is alone and stepwise anyway, so that no option can change its meaning. */
  readonly options: Readonly<Record<string, OptionRule>> | 'all';
}

const keyColumn = (options: Options): Names[] => [(options.keyColumn as Names | undefined) ?? []];
const matchingColumn = (options: Options): Names[] => options.matchingColumn as Names[];

const KEY_PURGE_FILTER: OptionRule = (_, { options }) =>
  options.keyPurgeFreqInSecond! > 0 && {
    alone: 'keyPurgeFilter acts once a tenth of all keys meet it',
    usesClock: true,
  };

const FORGETTING = { keyPurgeFreqInSecond: PER_KEY, keyExpiryInSecond: BY_CLOCK };

const REACTIVE = {
  ...FORGETTING,
  metrics: PER_KEY,
  keyColumn: PER_KEY,
  filter: PER_KEY,
  keepOrder: PER_KEY,
  keyCapacity: PER_KEY,
  parallelism: PER_KEY,
  keyPurgeFilter: KEY_PURGE_FILTER,
};

const JOIN = { metrics: PER_KEY, matchingColumn: PER_KEY, keyExpiryInSecond: BY_CLOCK };

const TIMED_JOIN = {
  ...JOIN,
  timeColumn: PER_KEY,
  garbageSize: PER_KEY,
  cachedTableCapacity: PER_KEY,
  useSystemTime: clocked('useSystemTime'),
  keyExpiryInSecond: clocked('keyExpiryInSecond'),
  maxTimeJump: MAX_TIME_JUMP,
};

const SORT_BY_TIME = alone('with sortByTime, a row is late by the time of all keys');

/** The keys come after the time. */
const NULL_FILL: OptionRule = (values: readonly unknown[], { options }) =>
  matchingColumn(options)[0].some((_, part) => (values[1 + part] ?? null) !== null) && {
    changesKeys: true,
    unordered: 'nullFill gives rows with a null key another key',
  };

/** `maxDelayedTime` has a default, so it acts even where it is not given. */
const releasedByAnyKey = ({ options }: EngineFacts): Effect | false =>
  !options.useSystemTime && {
    beacon: { period: 1, why: 'by maxDelayedTime, a right row of any key releases left rows' },
  };

export const ENGINE_RULES: Readonly<Record<string, EngineRule>> = {
  reactiveStateEngine: { key: keyColumn, order: 'row', options: REACTIVE },
  narrowReactiveStateEngine: { key: keyColumn, order: 'row', options: { ...REACTIVE, metricNames: PER_KEY } },
  sparseReactiveStateEngine: {
    key: keyColumn,
    order: 'row',
    options: { metrics: PER_KEY, keyColumn: PER_KEY, extraColumn: PER_KEY },
  },
  dualOwnershipReactiveStateEngine: {
    key: ({ keyColumn1, keyColumn2 }) => {
      const second = (keyColumn2 as Names).map((name) => name.toLowerCase());
      return [(keyColumn1 as Names).filter((name) => second.includes(name.toLowerCase()))];
    },
    order: 'row',
    options: {
      ...FORGETTING,
      ...{ metrics1: PER_KEY, metrics2: PER_KEY, keyColumn1: PER_KEY, keyColumn2: PER_KEY },
      ...{ keyPurgeFilter1: KEY_PURGE_FILTER, keyPurgeFilter2: KEY_PURGE_FILTER },
    },
  },
  reactiveStatelessEngine: {
    order: 'task',
    readsByPosition: true,
    always: () => ({ alone: 'a rule may read any cell' }),
    options: 'all',
  },
  ruleEngine: {
    order: 'row',
    options: {
      ...{ ruleSets: PER_KEY, outputColumns: PER_KEY, policy: PER_KEY, ruleSetColumn: PER_KEY },
      callback: () => ({
        alone: 'its callback is given all rows in order',
        note: 'its callback runs on a worker, and after a failure is given some rows again',
      }),
    },
  },
  predict: {
    order: 'row',
    readsByPosition: true,
    options: { model: PER_KEY, outputColumn: PER_KEY, probabilityOf: PER_KEY, nullAsZero: PER_KEY, onBadRow: PER_KEY },
  },
  deviceEngine: {
    key: keyColumn,
    order: 'row',
    always: () => ({ isStepwise: true }),
    options: {
      metrics: PER_KEY,
      keyColumn: PER_KEY,
      keepOrder: (isSet: boolean) => !isSet && { unordered: 'without keepOrder, it sorts each append by key' },
    },
  },

  timeSeriesEngine: { key: keyColumn, order: 'time', options: TIME_SERIES },
  dailyTimeSeriesEngine: { key: keyColumn, order: 'time', options: DAILY },
  timeBucketEngine: { key: keyColumn, order: 'time', options: TIME_BUCKET },
  sessionWindowEngine: { key: keyColumn, order: 'time', options: SESSION },
  anomalyDetectionEngine: { key: keyColumn, order: 'time', options: ANOMALY },
  crossSectionalEngine: {
    order: 'task',
    always: ({ options: { useSystemTime, triggeringPattern } }) => ({
      alone: 'a cross-section needs all keys',
      usesClock: useSystemTime! || triggeringPattern === 'interval',
    }),
    options: 'all',
  },

  snapshotJoinEngine: {
    key: matchingColumn,
    order: 'row',
    always: ({ options }) => clocked('no timeColumn')(!options.timeColumn),
    options: {
      ...JOIN,
      ...{ timeColumn: PER_KEY, keepLeftDuplicates: PER_KEY, keepRightDuplicates: PER_KEY, isInnerJoin: PER_KEY },
    },
  },
  lookupJoinEngine: {
    key: matchingColumn,
    order: 'row',
    options: { ...JOIN, rightTimeColumn: PER_KEY, checkTimes: PER_KEY, keepDuplicates: PER_KEY, isInnerJoin: PER_KEY },
  },
  leftSemiJoinEngine: {
    key: matchingColumn,
    order: 'release',
    options: { ...JOIN, garbageSize: PER_KEY, updateRightTable: PER_KEY },
  },
  equalJoinEngine: {
    order: 'task',
    always: () => ({ alone: 'it frees rows by their count and greatest time over all keys, which can change results' }),
    options: 'all',
  },
  asofJoinEngine: {
    key: matchingColumn,
    order: 'release',
    options: { ...TIMED_JOIN, sortByTime: SORT_BY_TIME, delayedTime: clocked('delayedTime') },
  },
  windowJoinEngine: {
    key: matchingColumn,
    order: 'release',
    always: releasedByAnyKey,
    options: {
      ...TIMED_JOIN,
      ...{ window: PER_KEY, closed: PER_KEY, nullFill: NULL_FILL, maxDelayedTime: PER_KEY, sortByTime: SORT_BY_TIME },
    },
  },
  nearestJoinEngine: {
    key: matchingColumn,
    order: 'release',
    always: releasedByAnyKey,
    options: { ...TIMED_JOIN, kNearest: PER_KEY, nullFill: NULL_FILL, maxDelayedTime: PER_KEY },
  },
};

export function ruleOf(type: string): EngineRule {
  if (Object.hasOwn(ENGINE_RULES, type)) return ENGINE_RULES[type];
  throw new OrcaError('UNSUPPORTED', 'this engine does not run on a cluster. Run the graph in one process');
}

export function effectsOf({ always, options: rules }: EngineRule, facts: EngineFacts): Effect[] {
  const given = rules === 'all' ? [] : Object.entries(facts.options).filter(([, value]) => value !== undefined);
  const effects = given.map(([option, value]) => {
    if (Object.hasOwn(rules as object, option))
      return (rules as Record<string, OptionRule>)[option](value as never, facts);
    throw new OrcaError('UNSUPPORTED', `option ${option} has no meaning on a cluster. Leave it out`);
  });
  return [always?.(facts), ...effects].filter((effect): effect is Effect => Boolean(effect));
}
