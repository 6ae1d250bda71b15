/** The consumer's side of a subscription. Rows are fetched only for a caller who waits, and at most one batch is held. */
import { locate, messageOf, OrcaError, show, within } from '../base/errors.js';
import { Deferred, ignore, promised } from '../base/promises.js';
import { checkName, placeOf } from '../catalog/names.js';
import type { SubscribedBatch, Subscription } from '../catalog/subscription-options.js';
import { toBatch, type Batch } from '../data/batch.js';
import type { Schema } from '../data/schema.js';
import type { BodyOf, TableDescription } from '../protocol/index.js';
import { Feed, type FeedPlan, type Place } from './feed.js';
import { checkOptions, FLAG, LONGEST_WAIT } from './options.js';
import { withOffset, type TableParams } from './pages.js';
import { SavedPosition } from './position.js';
import type { Session } from './session.js';
import { SUBSCRIBE_RULES, type RemoteSubscribeOptions } from './subscribe-options.js';

/** A cursor on a server's table, which outlasts its connections. A batch counts as handled when the next is asked for. */
export interface RemoteSubscription<S extends Schema = Schema> extends Omit<Subscription<S>, 'unsubscribe'> {
  /** Resolves with the offset of its first row, once the server has fixed that. */
  readonly started: Promise<number>;
  /** @internal */
  readonly isEnded: boolean;
  /** @internal The table, as the site that it has started at describes it. */
  describe(): Promise<TableDescription>;
  /** Ends it, and resolves once the position of its `actionName` is saved, or with `removeOffset` deleted. */
  unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void>;
}

type Result = IteratorResult<SubscribedBatch, undefined>;
type Outcome = { readonly batch: Batch; readonly place: Place } | { readonly error: unknown };

interface Waiter {
  resolve(batch: SubscribedBatch | undefined): void;
  reject(error: unknown): void;
}

export class ResumingSubscription implements RemoteSubscription {
  readonly started: Promise<number>;
  readonly name: string | undefined;
  private readonly firstRound = new Deferred();
  readonly tried = this.firstRound.promise;
  private readonly label: string;
  private readonly options: RemoteSubscribeOptions;
  private readonly feed: Feed;
  private readonly position: SavedPosition | undefined;
  private readonly stop = new AbortController();
  private readonly waiters: Waiter[] = [];
  /** What arrived after a `poll` had given up on it. */
  private held: Outcome | undefined;
  private delivered: Place | undefined;
  private isFetching = false;
  private ending: Promise<void> | undefined;

  constructor(
    private readonly session: Session,
    private readonly params: TableParams,
    options: RemoteSubscribeOptions | undefined,
  ) {
    this.label = `${placeOf('table', params.table)}, subscribe`;
    const { actionName, signal } = (this.options = checkOptions(this.label, options, SUBSCRIBE_RULES));
    this.name = actionName && `${params.catalog}.${params.table}.${checkName('subscription', actionName)}`;
    if (this.name && [...session.subscriptions].some(({ name }) => name === this.name)) {
      throw new OrcaError('IN_USE', `${this.label}: a live subscription is named ${show(actionName)}. End it first`);
    }
    this.feed = new Feed(within(this.label, () => this.planFeed(params)));
    this.position = actionName ? new SavedPosition(session, { ...params, actionName }, this.feed) : undefined;
    session.subscriptions.add(this);
    signal?.addEventListener('abort', this.end);
    if (signal?.aborted) this.end();
    this.started = this.start();
    this.started.catch(ignore);
  }

  get isEnded(): boolean {
    return this.ending !== undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<Result> {
    const value = await new Promise<SubscribedBatch | undefined>((resolve, reject) => this.ask({ resolve, reject }));
    return value ? { done: false, value } : { done: true, value };
  }

  async return(): Promise<Result> {
    await this.unsubscribe();
    return { done: true, value: undefined };
  }

  poll(timeout: number): Promise<SubscribedBatch | undefined> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<SubscribedBatch | undefined>((resolve, reject) => {
      const isTime = typeof timeout === 'number' && timeout >= 0;
      if (!isTime) throw new OrcaError('INVALID_OPTION', `poll takes milliseconds, not ${show(timeout)}`);
      const waiter = { resolve, reject };
      const giveUp = (): void => {
        if (this.waiters.includes(waiter)) this.waiters.splice(this.waiters.indexOf(waiter), 1)[0].resolve(undefined);
      };
      if (timeout <= LONGEST_WAIT) timer = setTimeout(giveUp, timeout);
      this.ask(waiter);
    }).finally(() => clearTimeout(timer));
  }

  unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void> {
    const { removeOffset } = checkOptions('unsubscribe', options, { removeOffset: FLAG });
    this.end();
    return removeOffset ? this.ending!.then(() => this.removePosition()) : this.ending!;
  }

  async describe(): Promise<TableDescription> {
    await this.started;
    const ask = (signal: AbortSignal): Promise<TableDescription> =>
      this.feed.current!.site.call('getTable', this.params, { signal });
    return this.session.retry(ask, this.stop.signal);
  }

  private planFeed(params: TableParams): FeedPlan {
    const { session, options } = this;
    const { offset = -1, heartbeatMs = 5000, actionName, batchSize, throttle, timeTrigger } = options;
    const filter = (typeof options.filter === 'function' ? undefined : options.filter) as BodyOf<'poll'>['filter'];
    const backups = (options.backupSites ?? []).map((site) =>
      typeof site === 'string' ? session.site.sibling(site) : session.site.sibling(site.url, site.token),
    );
    const { resub = true, resubscribeInterval = 100, resubscribeTimeout = 0, subOnce = false } = options;
    return {
      ...{ params, resub, resubscribeInterval, resubscribeTimeout, subOnce, signal: this.stop.signal },
      sites: [session.site, ...backups],
      request: {
        offset,
        heartbeatMs,
        actionName,
        batchSize,
        throttle,
        timeTrigger,
        filter,
        clientId: session.clientId,
      },
      onChange: (change) => {
        if (change.status === 'connected') this.position?.advance();
        // The listener runs by itself, so it cannot upset the subscription.
        queueMicrotask(() => options.onConnectionChange?.(change));
      },
    };
  }

  private async start(): Promise<number> {
    try {
      // What this client has appended or saved before the call comes before the start.
      await this.session.settle();
      const place = await this.feed.start(this.firstRound.resolve);
      this.position?.advance(place);
      return place.offset;
    } catch (error) {
      this.session.subscriptions.delete(this);
      throw this.located(error);
    }
  }

  private ask(waiter: Waiter): void {
    if (this.ending) return waiter.resolve(undefined);
    if (this.delivered) this.position?.advance(this.delivered);
    this.waiters.push(waiter);
    void this.serve();
  }

  private async serve(): Promise<void> {
    if (this.isFetching) return;
    this.isFetching = true;
    while (this.waiters.length > 0) {
      this.held ??= await this.fetch().catch((error: unknown) => ({ error }));
      if (!this.held) this.end();
      const [outcome, waiter] = [this.held, this.waiters.shift()];
      if (!outcome || !waiter) break;
      this.held = undefined;
      if ('error' in outcome) {
        waiter.reject(outcome.error);
        this.end();
      } else {
        this.delivered = outcome.place;
        waiter.resolve(withOffset(outcome.batch, outcome.place.offset));
      }
    }
    this.isFetching = false;
  }

  private async fetch(): Promise<Outcome | undefined> {
    await this.started;
    for (;;) {
      const rows = await this.feed.next().catch((error: unknown) => Promise.reject(this.located(error)));
      const batch = rows && this.filtered(rows.batch);
      if (!batch || batch.length > 0 || this.options.timeTrigger) return batch && { batch, place: rows.place };
    }
  }

  /** A function cannot be sent, so it runs here. */
  private filtered(batch: Batch): Batch {
    const { filter } = this.options;
    try {
      return typeof filter === 'function' ? toBatch(batch.fields, filter(batch) ?? []) : batch;
    } catch (cause) {
      throw new OrcaError('USER_FUNCTION_FAILED', `${this.label}: its filter failed: ${messageOf(cause)}`, { cause });
    }
  }

  /** The server's own messages name the table already. */
  private located(error: unknown): Error {
    return (messageOf(error).includes('table "') ? error : locate(this.label, error)) as Error;
  }

  private removePosition(): Promise<void> {
    // The name may belong to a newer subscription by now.
    const isTaken = [...this.session.subscriptions].some(({ name }) => name === this.name);
    return promised(() => (isTaken ? undefined : this.position?.remove()));
  }

  private readonly end = (): void => {
    if (this.ending) return;
    this.options.signal?.removeEventListener('abort', this.end);
    this.stop.abort(new OrcaError('CLOSED', 'the subscription has ended'));
    this.session.subscriptions.delete(this);
    this.ending = this.session.track(this.position?.flush());
    for (const waiter of this.waiters.splice(0)) waiter.resolve(undefined);
  };
}
