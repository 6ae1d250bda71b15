import { z } from 'zod';
import { show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import type { Schema } from '../../data/schema.js';

/** The options of `callbackSink`. */
export interface CallbackSinkOptions {
  /** Shown in plans and errors. Default `'callback'`. */
  readonly name?: string;
}

/** Where a batch lies in its stream. The same `streamId` and offset always mean the same row. */
export interface BatchPlace {
  readonly streamId: string;
  /** How many rows of the stream come before the batch. */
  readonly offset: number;
  /** Aborted when the graph fails or is dropped. */
  readonly signal: AbortSignal;
}

const OPTIONS = optionsOf({ name: z.string().min(1).optional() });

/**
 * A sink that calls a function with each batch, and waits for its promise. Delivery is at least once: after a crash the
 * rows since the last checkpoint come again, and the function can tell them by their offset.
 *
 * ```ts fragment
 * bars.to(callbackSink((batch, { offset }) => database.insert(offset, batch.toRows())));
 * ```
 */
export function callbackSink<S extends Schema = Schema>(
  callback: (batch: Batch<S>, place: BatchPlace) => unknown,
  options?: CallbackSinkOptions,
): Sink<S> {
  requireOption(typeof callback === 'function', `callbackSink: expected a function, got ${show(callback)}`);
  const { name = 'callback' } = within('callbackSink', () => parseOptions(OPTIONS, options));
  return {
    name,
    guarantee: 'at-least-once',
    open: ({ streamId, signal }) => ({
      write: (batch, offset) => callback(batch, { streamId, offset, signal }) as void | Promise<void>,
    }),
  };
}
