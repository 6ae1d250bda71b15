import { z } from 'zod';
import { optionsOf } from '../base/options.js';
import type { Batch } from '../data/batch.js';
import type { Schema } from '../data/schema.js';
import type { RowFilter } from './row-filter.js';

/** The options of `subscribe`. */
export interface SubscribeOptions<S extends Schema = Schema> {
  /**
   * Where to start: at that row; -1 (the default) with the next append; -2 after the last row that this `actionName`
   * handled; -3 at the oldest row that is kept.
   */
  readonly offset?: number;
  /** Names the subscription and saves its position, on the disk too when the runtime has a `dir`. */
  readonly actionName?: string;
  readonly filter?: RowFilter<S>;
  /** Wait until this many rows are pending, then deliver all of them. */
  readonly batchSize?: number;
  /** Seconds after the last delivery at which fewer rows than `batchSize` are delivered. 1 by default. */
  readonly throttle?: number;
  /** Deliver every `throttle` seconds, even an empty batch. */
  readonly timeTrigger?: boolean;
  /** Ends the subscription. */
  readonly signal?: AbortSignal;
}

/** A batch from a subscription. */
export type SubscribedBatch<S extends Schema = Schema> = Batch<S> & {
  /** The offset at which to subscribe to go on after this batch. */
  readonly nextOffset: number;
};

/** A cursor on a table. A batch counts as handled when the next one is asked for. */
export interface Subscription<S extends Schema = Schema> extends AsyncIterableIterator<SubscribedBatch<S>> {
  /** The next batch, or undefined when none comes within `timeout` milliseconds or the subscription has ended. */
  poll(timeout: number): Promise<SubscribedBatch<S> | undefined>;
  /** Ends the subscription. The position of its `actionName` is kept unless `removeOffset` is true. */
  unsubscribe(options?: { readonly removeOffset?: boolean }): void;
}

export const startOffset = z.int().min(-3);
export const throttleSeconds = z.number().min(0.001);

export const SUBSCRIBE_OPTIONS = optionsOf({
  offset: startOffset.default(-1),
  actionName: z.string().optional(),
  filter: z.unknown().optional(),
  batchSize: z.int().default(0),
  throttle: throttleSeconds.default(1),
  timeTrigger: z.boolean().default(false),
  signal: z.instanceof(AbortSignal).optional(),
});

export const UNSUBSCRIBE_OPTIONS = optionsOf({ removeOffset: z.boolean().default(false) });
