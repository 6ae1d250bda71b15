/** The window engines on a cluster, option by option. */
import { ticksPerDay, type EvenType } from '../../data/temporal/units.js';
import { isTimeOfDay } from '../../data/types.js';
import type { TimeAxis } from '../../engines/common/ticks.js';
import { planTime } from '../../engines/window/shared/arrivals.js';
import { alignmentOf } from '../../engines/window/shared/grid.js';
import { laySessions } from '../../engines/window/time-series/trading-sessions.js';
import { alone, clocked, PER_KEY, type Effect, type EngineFacts, type OptionRule } from './effects.js';

type Rules = Readonly<Record<string, OptionRule>>;

export const MAX_TIME_JUMP = alone('maxTimeJump judges a row by the rows of all keys before it');

const DAYS_OF_FILL = 'fill covers the days on which any key had a row';

function axisOf({ input, options }: EngineFacts): TimeAxis {
  return planTime(input, options).axis;
}

export function commonDivisor(...numbers: number[]): number {
  return numbers.reduce((a, b) => (b === 0 ? a : commonDivisor(b, a % b)));
}

function gridAlignment(facts: EngineFacts): number {
  const { step, roundTime } = facts.options;
  return alignmentOf(axisOf(facts).type, step!, roundTime!);
}

/** Where every possible origin gives the same boundaries, a task may take that of its own first row. */
function gridOrigin(step: number, facts: EngineFacts): Effect | undefined {
  if (gridAlignment(facts) % step === 0) return undefined;
  const why = `with a step of ${step}, the first row of any key decides where windows begin`;
  return facts.options.useSystemTime ? { alone: why } : { beacon: { period: null, why } };
}

/** `bounds` are the spans of which every window's end is a sum of multiples. */
function forced(delay: number, { options }: EngineFacts, bounds: readonly number[]): Effect {
  const period = options.subWindow ? 1 : commonDivisor(options.step!, delay, ...bounds);
  return {
    beacon: { period, why: 'with forceTriggerTime, the rows of any key close windows' },
    unordered: 'forceTriggerTime closes windows in the order in which keys first came',
  };
}

function sessionsOf(facts: EngineFacts): ReturnType<typeof laySessions> & { readonly day: number } {
  const type = axisOf(facts).type as EvenType;
  return { ...laySessions(facts.options.sessionBegin!, facts.options.sessionEnd, type), day: ticksPerDay(type) };
}

function earlyReports(updateTime: number): Effect | false {
  if (updateTime > 0) return clocked('updateTime')(true);
  return { isStepwise: true, unordered: 'with updateTime 0, keys report in the order of their rows in the append' };
}

const KEYED: Rules = {
  metrics: PER_KEY,
  timeColumn: PER_KEY,
  keyColumn: PER_KEY,
  maxTimeJump: MAX_TIME_JUMP,
};

const SLICED: Rules = {
  ...KEYED,
  closed: PER_KEY,
  parallelism: PER_KEY,
  keyExpiryInSecond: clocked('keyExpiryInSecond'),
  keyPurgeFreqInSecond: (seconds: number) => seconds >= 0 && { usesClock: true },
  useWindowStartTime: (isSet: boolean, facts) =>
    isSet && isTimeOfDay(axisOf(facts).type) && { unordered: 'the start of a window may wrap round midnight' },
};

export const TIME_SERIES: Rules = {
  ...SLICED,
  windowSize: PER_KEY,
  step: gridOrigin,
  roundTime: PER_KEY,
  fill: PER_KEY,
  subWindow: PER_KEY,
  acceptedDelay: PER_KEY,
  useSystemTime: clocked('useSystemTime'),
  updateTime: earlyReports,
  forceTriggerTime: (delay: number, facts) => forced(delay, facts, [gridAlignment(facts)]),
};

export const DAILY: Rules = {
  ...TIME_SERIES,
  step: PER_KEY,
  sessionBegin: PER_KEY,
  sessionEnd: PER_KEY,
  mergeSessionEnd: PER_KEY,
  fill: (fill: unknown, { options }) => fill !== 'none' && !options.keyPurgeDaily && { alone: DAYS_OF_FILL },
  useSystemTime: alone('with useSystemTime, the first row of any key begins the trading day'),
  forceTriggerSessionEndTime: alone('forceTriggerSessionEndTime starts its timer at the first row of any key'),
  forceTriggerTime(delay: number, facts) {
    const { begins, ends, day } = sessionsOf(facts);
    return forced(delay, facts, [day, ...begins, ...ends]);
  },
  keyPurgeDaily(isSet: boolean, facts) {
    const { day, dayStart } = sessionsOf(facts);
    if (!isSet || (isTimeOfDay(axisOf(facts).type) && dayStart === 0)) return undefined;
    const why = 'with keyPurgeDaily, a row of any key ends the day';
    if (facts.options.updateTime === 0) return { alone: `${why}, and with updateTime 0 an append must stay whole` };
    return {
      beacon: { period: commonDivisor(day, dayStart), why },
      unordered: 'keyPurgeDaily closes windows in the order in which keys first came',
    };
  },
};

export const TIME_BUCKET: Rules = {
  ...SLICED,
  timeCutPoints: PER_KEY,
  useWindowStartTime: PER_KEY,
  fill: (fill: unknown) => fill !== 'none' && { alone: DAYS_OF_FILL },
};

export const SESSION: Rules = {
  ...KEYED,
  sessionGap: PER_KEY,
  useSessionStartTime: PER_KEY,
  useSystemTime: clocked('useSystemTime'),
  updateTime: earlyReports,
  forceTriggerTime: clocked('forceTriggerTime'),
};

export const ANOMALY: Rules = {
  ...KEYED,
  windowSize: PER_KEY,
  step: gridOrigin,
  roundTime: PER_KEY,
  garbageSize: PER_KEY,
  anomalyDescription: PER_KEY,
  keyExpiryInSecond: clocked('keyExpiryInSecond'),
};
