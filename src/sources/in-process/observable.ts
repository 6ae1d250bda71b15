import type { Subscribable } from 'rxjs';
import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import type { Source } from '../../connector/source.js';
import type { Inbox } from './inbox.js';
import { IN_PROCESS_OPTIONS, inProcessSource, type InProcessSourceOptions, type SourceItem } from './source.js';

/** The options of `observableSource`. */
export interface ObservableSourceOptions extends InProcessSourceOptions {
  /** An Observable cannot be paused, so its rows wait while the graph is behind. More fail it. Default 1,000,000. */
  readonly maxWaitingRows?: number;
}

const OPTIONS = optionsOf({ ...IN_PROCESS_OPTIONS, maxWaitingRows: z.int().positive().default(1_000_000) });

/**
 * A source that subscribes to an Observable of rows, arrays of rows or batches while the graph runs. Delivery is at
 * most once: a stop loses nothing that was emitted before it, but a crash loses the rows that were waiting.
 *
 * ```ts fragment
 * graph.source('trades', schema, { from: observableSource(webSocket('wss://example.com/trades')) });
 * ```
 */
export function observableSource(observable: Subscribable<SourceItem>, options?: ObservableSourceOptions): Source {
  const isObservable = typeof (observable as Partial<typeof observable> | null)?.subscribe === 'function';
  if (!isObservable)
    throw new OrcaError('INVALID_OPTION', `observableSource: expected an Observable, got ${show(observable)}`);
  const checked = within('observableSource', () => parseOptions(OPTIONS, options));
  const start = (inbox: Inbox): (() => void) => {
    const subscription = observable.subscribe({
      next: (item) => (inbox.rows < checked.maxWaitingRows ? inbox.add(item) : overflow(inbox)),
      error: (error: unknown) => inbox.close({ error }),
      complete: () => inbox.close(),
    });
    return () => subscription.unsubscribe();
  };
  return inProcessSource({ name: 'observable', start }, checked);
}

function overflow(inbox: Inbox): void {
  if (inbox.isClosed) return;
  const cause = `the Observable is ${inbox.rows} rows ahead of the graph, and cannot be paused`;
  const remedy = 'Raise maxWaitingRows, or use iterableSource, which is read only as fast as the graph goes';
  inbox.close({ error: new OrcaError('LIMIT_EXCEEDED', `${cause}. ${remedy}`) });
}
