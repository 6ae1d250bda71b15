import { z } from 'zod';
import { locate, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import { ignore } from '../../base/promises.js';
import { deleteGroup } from '../../brokers/kafka/admin.js';
import { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { checkName, placeOf } from '../../catalog/names.js';
import { compileFilter, type RowFilter } from '../../catalog/row-filter.js';
import { startOffset, UNSUBSCRIBE_OPTIONS } from '../../catalog/subscription-options.js';
import { Batch, concatBatches } from '../../data/batch.js';
import type { Schema } from '../../data/schema.js';
import { NAMES, type TableRecord } from '../job/record.js';
import type { Link } from './link.js';
import { openCursor, type RowCursor } from './row-cursor.js';
import { formatCursor, saveSpots, type Spot } from './spots.js';

/** The options of `subscribe` on a cluster. */
export interface ClusterSubscribeOptions<S extends Schema = Schema> {
  /** Where to start: -1 (the default) with the next append, -2 where this `actionName` stopped, 0 or -3 at the oldest row. */
  readonly offset?: number;
  /** Starts after the batch that had this cursor, whatever `offset` says. */
  readonly cursor?: string;
  /** Saves the position in Kafka under this name. */
  readonly actionName?: string;
  readonly filter?: RowFilter<S>;
  /** Ends the subscription. */
  readonly signal?: AbortSignal;
}

/** A batch from a cluster's table. */
export type ClusterBatch<S extends Schema = Schema> = Batch<S> & {
  /** Where to subscribe to go on after this batch. */
  readonly cursor: string;
};

/** Reads a table's committed rows. A batch counts as handled when the next one is asked for. */
export interface ClusterSubscription<S extends Schema = Schema> extends AsyncIterableIterator<ClusterBatch<S>> {
  /** Resolves when the start has been fixed, which takes a request to the brokers. */
  readonly ready: Promise<void>;
  /** The next batch, or undefined when none comes within `timeout` milliseconds or the subscription has ended. */
  poll(timeout: number): Promise<ClusterBatch<S> | undefined>;
  /** Ends the subscription. The position of its `actionName` is kept unless `removeOffset` is true. */
  unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void>;
}

const OPTIONS = optionsOf({
  offset: startOffset.default(-1),
  cursor: z.string().optional(),
  actionName: z.string().optional(),
  filter: z.unknown().optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

const MOST_ROWS = 65_536;
const LONGEST_WAIT = 60_000;

interface Opened {
  readonly table: TableRecord;
  readonly rows: RowCursor;
  readonly filter: (batch: Batch) => Batch;
}

export class TopicSubscription implements ClusterSubscription {
  readonly ready: Promise<void>;
  private readonly options: z.output<typeof OPTIONS>;
  private readonly place: string;
  private readonly ended = new AbortController();
  private readonly opened: Promise<Opened>;
  /** After the batch that was given last, until that is saved. */
  private handled: readonly Spot[] | undefined;
  private turn: Promise<unknown>;

  constructor(
    private readonly link: Link,
    private readonly fqn: string,
    options: unknown,
  ) {
    this.place = `${placeOf('table', fqn)}, subscribe`;
    const { actionName, signal } = (this.options = within(this.place, () => parseOptions(OPTIONS, options)));
    if (actionName !== undefined) within(this.place, () => checkName('subscription', actionName));
    for (const ending of [link.cluster.signal, signal]) {
      if (ending?.aborted) this.ended.abort();
      ending?.addEventListener('abort', () => this.ended.abort(), { signal: this.ended.signal });
    }
    this.opened = this.open();
    this.ready = this.guarded(() => this.opened).then(ignore);
    this.ready.catch(ignore);
    this.turn = this.ready;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<ClusterBatch, undefined>> {
    const value = await this.inTurn(Infinity);
    return value ? { done: false, value } : { done: true, value };
  }

  async return(): Promise<IteratorResult<ClusterBatch, undefined>> {
    await this.unsubscribe();
    return { done: true, value: undefined };
  }

  async poll(timeout: number): Promise<ClusterBatch | undefined> {
    return this.inTurn(within(`${this.place}, poll`, () => parseOptions(z.number().nonnegative(), timeout)));
  }

  async unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void> {
    const { removeOffset } = within(this.place, () => parseOptions(UNSUBSCRIBE_OPTIONS, options));
    const { actionName } = this.options;
    this.ended.abort();
    await this.turn.catch(ignore);
    if (removeOffset && actionName !== undefined)
      await deleteGroup(this.link.cluster, NAMES.subscription(this.fqn, actionName));
  }

  private async open(): Promise<Opened> {
    const { link, options } = this;
    const table = (await link.registry()).table(this.fqn);
    const filter = options.filter === undefined ? (batch: Batch) => batch : compileFilter(table.fields, options.filter);
    // A fetch that waits for messages holds up others on its connection, so it has its own.
    return {
      table,
      filter,
      rows: await openCursor(new KafkaCluster(link.cluster.options, this.ended.signal), table, options),
    };
  }

  private inTurn(timeout: number): Promise<ClusterBatch | undefined> {
    const deadline = performance.now() + timeout;
    const read = this.turn.then(() => this.guarded(() => this.read(deadline)));
    this.turn = read.catch(ignore);
    return read;
  }

  private async read(deadline: number): Promise<ClusterBatch | undefined> {
    const { table, rows, filter } = await this.opened;
    const { actionName } = this.options;
    const { signal } = this.ended;
    while (!signal.aborted) {
      if (actionName !== undefined && this.handled) await saveSpots(this.link.cluster, table, actionName, this.handled);
      const wait = Math.min(LONGEST_WAIT, deadline - performance.now());
      const batches = await rows.next(MOST_ROWS, wait, signal);
      this.handled = batches.length > 0 ? [...rows.spots] : undefined;
      const batch = batches.length > 0 ? filter(concatBatches(table.fields, batches)) : undefined;
      if (batch?.length)
        return Object.assign(new Batch(batch.fields, batch.columns, batch.updates), {
          cursor: formatCursor(table, rows.spots),
        });
      if (performance.now() >= deadline) break;
    }
    return undefined;
  }

  /** An error ends the subscription. One that its end brought about is no error. */
  private async guarded<T>(action: () => Promise<T>): Promise<T | undefined> {
    try {
      return await action();
    } catch (error) {
      if (this.ended.signal.aborted) return undefined;
      this.ended.abort();
      throw locate(this.place, error);
    }
  }
}
