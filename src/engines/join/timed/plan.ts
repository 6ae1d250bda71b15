/** What the asof, window and nearest joins share in their options, and the plan that each makes of them. */
import { z } from 'zod';
import { requireOption } from '../../../base/options.js';
import { positiveSpanOf, spanOption } from '../../common/spans.js';
import { TimeAxis, type Tick } from '../../common/ticks.js';
import type { EngineInput } from '../../engine.js';
import type { JoinPlan } from '../join-engine.js';
import { COMMON_OPTIONS, garbageSizeOption, sizeOption, timeColumnOption } from '../options.js';
import { copiedFrom, fieldsOf, nodesOf, type OutputColumn } from '../output-columns.js';
import { LEFT, sidesOf, type Sides } from '../sides.js';
import { nullFillsOf, type NullFills } from './null-fill.js';
import type { WindowShape } from './windows.js';

export const TIMED_OPTIONS = {
  ...COMMON_OPTIONS,
  timeColumn: timeColumnOption.optional(),
  useSystemTime: z.boolean().default(false),
  maxTimeJump: spanOption.optional(),
  garbageSize: garbageSizeOption,
  cachedTableCapacity: sizeOption.default(1024),
};

export interface TimedOptions extends z.output<z.ZodObject<typeof TIMED_OPTIONS>> {
  readonly sortByTime?: boolean;
  readonly delayedTime?: number | string;
  readonly maxDelayedTime?: number | string;
  readonly nullFill?: readonly unknown[];
}

/** A left row at time `t` is due as soon as one of these marks is above `t` plus its span. */
export interface DueRules {
  /** The greatest right time of its key. */
  readonly ownRight?: Tick;
  /** The greatest right time of all keys. */
  readonly anyRight?: Tick;
  /** The greatest left time of its key. */
  readonly ownLeft?: Tick;
  /** Or once it has waited this many milliseconds. */
  readonly clock?: number;
}

export interface TimedPlan extends JoinPlan {
  readonly axis: TimeAxis;
  readonly window: WindowShape;
  readonly due: DueRules;
  readonly usesClock: boolean;
  /** True when each side is in time order over all keys. */
  readonly isSorted: boolean;
  readonly keepsArrivalOrder: boolean;
  readonly maxJump: Tick | undefined;
  readonly nullFills: NullFills;
}

/** What makes one of these joins what it is. */
export interface TimedRules {
  readonly window: WindowShape;
  /** How a left row may be released before its own key's right rows have passed its window. */
  readonly early: Omit<DueRules, 'ownRight'>;
  readonly metrics: readonly OutputColumn[];
}

export function planTimed(
  options: TimedOptions,
  inputs: readonly EngineInput[],
  rulesOf: (sides: Sides, axis: TimeAxis) => TimedRules,
): TimedPlan {
  checkTimeOptions(options);
  const { useSystemTime: usesClock, sortByTime = false } = options;
  const sides = sidesOf(inputs, options.matchingColumn, options.timeColumn ?? 'clock');
  const left = sides[LEFT];
  const axis = new TimeAxis(left.timeField.type);
  const rules = rulesOf(sides, axis);
  const time = { ...copiedFrom(left, left.time), ...(usesClock && { name: 'time' }) };
  const columns = [time, ...left.keys.indexes.map((position) => copiedFrom(left, position)), ...rules.metrics];
  const fields = fieldsOf(columns);
  return {
    sides,
    fields,
    nodes: nodesOf(columns),
    keyExpiryInSecond: options.keyExpiryInSecond,
    axis,
    window: rules.window,
    due: dueRules(options, rules),
    usesClock,
    isSorted: usesClock || sortByTime,
    keepsArrivalOrder: sortByTime,
    maxJump: positiveSpanOf(axis, 'maxTimeJump', options.maxTimeJump),
    nullFills: nullFillsOf(options.nullFill, fields),
  };
}

function checkTimeOptions(options: TimedOptions): void {
  const refuse = (names: readonly (keyof TimedOptions)[], other: string, reason: string): void => {
    const given = names.find((name) => options[name] !== undefined);
    requireOption(given === undefined, `option ${given} cannot be given with ${other}, ${reason}`);
  };
  const delays = ['delayedTime', 'maxDelayedTime'] as const;
  if (options.sortByTime) refuse(delays, 'sortByTime', 'where a right row of any key releases left rows');
  if (options.useSystemTime) refuse(['timeColumn', ...delays, 'maxTimeJump'], 'useSystemTime', 'which uses the clock');
  else requireOption(options.timeColumn, 'option timeColumn is required unless useSystemTime is true');
}

function dueRules({ useSystemTime, sortByTime }: TimedOptions, { window, early }: TimedRules): DueRules {
  if (useSystemTime) return { clock: Math.max(0, Number(window.to)) };
  return sortByTime ? { anyRight: window.to } : { ...early, ownRight: window.to };
}
