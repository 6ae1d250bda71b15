import { z } from 'zod';
import { optionsOf, parseOptions } from '../../base/options.js';
import { startOffset, throttleSeconds } from '../../catalog/subscription-options.js';

/** How a graph reads a table. */
export interface LinkConfig {
  /** Hold rows back until this many are pending. With the default of 0, each append goes on as one batch. */
  readonly 'subscription.batchSize'?: number;
  /** Seconds after the last delivery at which fewer rows than `batchSize` go on. 1 by default. */
  readonly 'subscription.throttle'?: number;
  /** Give user functions a batch every `throttle` seconds, even an empty one. */
  readonly 'subscription.timeTrigger'?: boolean;
  /** Where a new graph starts in its sources: at that row, -1 with the next append, -3 (the default) at the oldest. */
  readonly 'subscription.sourceOffset'?: number;
}

/** The settings of `setConfigMap`. */
export interface GraphConfig extends LinkConfig {
  /** Accepted for Orca's sake. Nodes hand batches straight to each other, so there is no private table to bound. */
  readonly 'privateTable.cacheSize'?: number;
}

const LINK_SHAPE = {
  'subscription.batchSize': z.int().optional(),
  'subscription.throttle': throttleSeconds.optional(),
  'subscription.timeTrigger': z.boolean().optional(),
  'subscription.sourceOffset': startOffset.optional(),
};
const LINK_CONFIG = optionsOf(LINK_SHAPE);
const GRAPH_CONFIG = optionsOf({ ...LINK_SHAPE, 'privateTable.cacheSize': z.int().positive().optional() });

export const parseLinkConfig = (config: unknown): LinkConfig => given(parseOptions(LINK_CONFIG, config));
export const parseGraphConfig = (config: unknown): GraphConfig => given(parseOptions(GRAPH_CONFIG, config));

/** Without the options that are undefined, which would otherwise override others when spread. */
export function given<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}
