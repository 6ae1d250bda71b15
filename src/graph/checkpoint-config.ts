import { z } from 'zod';
import { optionsOf, parseOptions } from '../base/options.js';
import { given } from './builder/config.js';

/** When a graph saves its state. Times are in milliseconds. Checkpoints are taken only in a runtime with a `dir`. */
export interface CheckpointConfig {
  /** Take periodic checkpoints: true by default with a `dir`. One is taken at each stop in any case. */
  readonly enable: boolean;
  /** The time between starts, and so the most work that a restart repeats. 10 s by default. */
  readonly interval: number;
  /** A checkpoint that takes longer has failed. */
  readonly timeout: number;
  /** The same for the wait until the step under way has ended. */
  readonly alignedTimeout: number;
  /** The least gap from the end of one to the start of the next. */
  readonly minIntervalBetweenCkpt: number;
  /** More failures in a row than this put the graph in `error`. */
  readonly consecutiveFailures: number;
  /** How many may be under way at once. */
  readonly maxConcurrentCheckpoints: number;
  /** Older ones are deleted. */
  readonly maxRetainedCheckpoints: number;
}

/** What becomes of saved state whose definition has changed. */
export type ChangePolicy = 'refuse' | 'reset' | 'rebuild';

/** The options of `submit`. */
export interface SubmitOptions extends Partial<CheckpointConfig> {
  /**
   * For an engine or shared variable that differs from the one whose state is saved: refuse to start (the default),
   * start it empty, or rebuild it from the rows that the tables keep. One choice for all, or one for each by name.
   */
  readonly onChange?: ChangePolicy | { readonly [name: string]: ChangePolicy };
}

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;
const between = (least: number, most: number): z.ZodOptional<z.ZodInt> => z.int().min(least).max(most).optional();

const SHAPE = {
  enable: z.boolean().optional(),
  interval: between(10, YEAR),
  timeout: between(1000, HOUR),
  alignedTimeout: between(100, HOUR),
  minIntervalBetweenCkpt: between(0, YEAR),
  consecutiveFailures: between(0, 102_400),
  maxConcurrentCheckpoints: between(1, 102_400),
  maxRetainedCheckpoints: between(1, 1024),
};
const policy = z.enum(['refuse', 'reset', 'rebuild']);
const CONFIG = optionsOf(SHAPE);
const SUBMIT = optionsOf({
  ...SHAPE,
  onChange: z.union([policy, z.record(z.string(), policy)], 'expected "refuse", "reset" or "rebuild"').optional(),
});

export const parseCheckpointConfig = (config: unknown): Partial<CheckpointConfig> =>
  given(parseOptions(CONFIG, config));
export const parseSubmitOptions = (options: unknown): SubmitOptions => given(parseOptions(SUBMIT, options));

export function defaultCheckpointConfig(hasDirectory: boolean): CheckpointConfig {
  return {
    enable: hasDirectory,
    interval: 10_000,
    timeout: 600_000,
    alignedTimeout: 600_000,
    minIntervalBetweenCkpt: 0,
    consecutiveFailures: 3,
    maxConcurrentCheckpoints: 1,
    maxRetainedCheckpoints: 3,
  };
}
