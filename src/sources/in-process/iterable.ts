import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { ignore, isThenable, promised } from '../../base/promises.js';
import type { Source, SourceContext } from '../../connector/source.js';
import type { Inbox } from './inbox.js';
import { IN_PROCESS_OPTIONS, inProcessSource, type InProcessSourceOptions, type SourceItem } from './source.js';

type Items<Item = unknown> = AsyncIterable<Item> | Iterable<Item>;
type AnyIterator = AsyncIterator<unknown> | Iterator<unknown>;

const OPTIONS = optionsOf(IN_PROCESS_OPTIONS);
const EXPECTED = 'expected an iterable, or a function that gives one';

/**
 * A source that reads rows, arrays of rows or batches from an iterable or an async iterable, only as fast as the graph
 * goes. Delivery is at most once, or exactly once with `replayable`. A function is called at each start of the graph,
 * with a signal that aborts at the stop.
 *
 * ```ts fragment
 * graph.source('trades', schema, { from: iterableSource(database.cursor('SELECT * FROM trades')) });
 * ```
 */
export function iterableSource(
  items: Items<SourceItem> | ((signal: AbortSignal) => Items<SourceItem> | Promise<Items<SourceItem>>),
  options?: InProcessSourceOptions,
): Source {
  if (typeof items !== 'function' && !isIterable(items))
    throw new OrcaError('INVALID_OPTION', `iterableSource: ${EXPECTED}, got ${show(items)}`);
  const checked = within('iterableSource', () => parseOptions(OPTIONS, options));
  const open =
    typeof items === 'function'
      ? async ({ signal }: SourceContext) => iteratorOf(await items(signal))
      : reopener(items, checked);
  return inProcessSource({ name: 'iterable', start: (inbox, context) => pump(() => open(context), inbox) }, checked);
}

function isIterable(value: unknown): value is Items {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value);
}

function iteratorOf(items: unknown): AnyIterator {
  if (!isIterable(items)) throw new OrcaError('INVALID_OPTION', `${EXPECTED}, got ${show(items)}`);
  return Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
}

/** An iterator that a stop has closed says that it is done, which must not pass for the end of the items. */
function reopener(items: Items, { replayable }: InProcessSourceOptions): (context: SourceContext) => AnyIterator {
  let [iterator, hasEnded]: [AnyIterator | undefined, boolean] = [undefined, false];
  return ({ position }) => {
    // A collection starts over for a new table, as when the same source is run in another runtime.
    if (!('next' in items) && (replayable || position === undefined)) iterator = undefined;
    if (iterator?.return && !hasEnded) throw closedInput('iterable');
    const current = (iterator ??= iteratorOf(items));
    const note = (result: IteratorResult<unknown>): IteratorResult<unknown> => ((hasEnded = !!result.done), result);
    const next = (): unknown => {
      const result = current.next();
      return isThenable(result) ? result.then(note) : note(result);
    };
    return { next, return: () => current.return?.() } as AnyIterator;
  };
}

export function closedInput(kind: string): OrcaError {
  const remedy = `To read again after a stop, pass a function that makes a new ${kind}`;
  return new OrcaError('INVALID_STATE', `the ${kind} was closed when the graph stopped. ${remedy}`);
}

/** Fills the inbox, at most a batch ahead of the table. Returns the way to close the iterator. */
export function pump(open: () => AnyIterator | Promise<AnyIterator>, inbox: Inbox): () => void {
  const opened = promised(open);
  const fill = async (iterator: AnyIterator): Promise<void> => {
    while (!inbox.isClosed) {
      const result = iterator.next();
      const { done, value } = (isThenable(result) ? await result : result) as { done?: boolean; value: unknown };
      if (done) return inbox.close();
      inbox.add(value);
      while (inbox.rows >= inbox.batchSize && !inbox.isClosed) await inbox.room();
    }
  };
  opened.then(fill).catch((error: unknown) => inbox.close({ error }));
  // Not waited for: a generator that is waiting for its next item closes only when that has come.
  return () => void opened.then((iterator) => iterator.return?.()).catch(ignore);
}
