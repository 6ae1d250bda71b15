/** What an option can mean for an engine's place on a cluster. A text is a reason, as `explain` gives it. */
import type { Fields } from '../../data/schema.js';

export interface Effect {
  /** The result depends on all keys together, so the engine runs as one task. */
  readonly alone?: string;
  /** The result depends on where an append ends, so each is one call of the engine. */
  readonly isStepwise?: boolean;
  /** The order of output rows of different keys is known only within a task. */
  readonly unordered?: string;
  /** A row may come out with another key than it went in with. */
  readonly changesKeys?: boolean;
  /** It acts by the clock, which is that of the worker. */
  readonly usesClock?: boolean;
  /**
   * Every task must know when the time of all keys reaches a multiple of `period`, or with null just the first time.
   */
  readonly beacon?: { readonly period: number | null; readonly why: string };
  readonly note?: string;
}

/** An engine's options after parsing. Those that rules read beside their own have their types here. */
export interface Options {
  readonly [option: string]: unknown;
  readonly timeColumn?: string | readonly string[];
  readonly useSystemTime?: boolean;
  readonly step?: number;
  readonly roundTime?: boolean;
  readonly sessionBegin?: readonly string[];
  readonly sessionEnd?: readonly string[];
  readonly keyPurgeFreqInSecond?: number;
}

export interface EngineFacts {
  readonly options: Options;
  /** The columns of its first input. */
  readonly input: Fields;
}

/** Asked only for an option that has a value. */
export type OptionRule = (value: never, facts: EngineFacts) => Effect | false | undefined;

/** The option bears on each key by itself. */
export const PER_KEY: OptionRule = () => undefined;

export function alone(why: string): OptionRule {
  return (value: unknown) => value !== false && { alone: why };
}

/** For an option whose timers give no rows. */
export const BY_CLOCK: OptionRule = () => ({ usesClock: true });

/** For an option that makes the clock decide when rows come out, or what time they have. */
export function clocked(option: string): (value: unknown) => Effect | false {
  return (value) =>
    value !== false && { usesClock: true, unordered: `with ${option}, each task goes by its own clock` };
}
