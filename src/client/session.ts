/** What the handles of one client share: its server, its patience, and the order of its appends. */
import { OrcaError, show } from '../base/errors.js';
import { ignore, unlessAborted } from '../base/promises.js';
import type { Fields } from '../data/schema.js';
import { IDEMPOTENCY_KEY, ROUTES, type ParamsOf, type ResponseOf, type RouteName } from '../protocol/index.js';
import { PassingError, type Request, type Site } from './site.js';
import { pause, Watchdog } from './timing.js';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 2000;
/** These take as long as the graphs or the disk need. */
const UNTIMED: readonly RouteName[] = [
  'writeHistory',
  'compactPartitions',
  'dropPartitions',
  'dropHistory',
  'cancelBackfill',
  'idle',
  'backup',
  'takeCheckpoint',
  'startGraph',
  'stopGraph',
  'resubmitGraph',
];

/** Rows that may have been stored. Its `cause` is the last fault. */
export class UnansweredAppend extends OrcaError {}

export interface LiveSubscription {
  /** The table and the `actionName`, if it has one. */
  readonly name: string | undefined;
  /** Resolves once each site has been asked for the start, whatever came of it. */
  readonly tried: Promise<void>;
  unsubscribe(): Promise<void>;
}

/** `crypto.randomUUID` is missing from a page that came over plain HTTP. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export class Session {
  /** Lets this client take back a named subscription whose old connection the server still believes in. */
  readonly clientId = randomId();
  readonly subscriptions = new Set<LiveSubscription>();
  /** The columns of the tables that have been appended to, by full name. */
  readonly fields = new Map<string, Fields>();
  private readonly turns = new Map<string, Promise<void>>();
  private saves = Promise.resolve();
  private isClosed = false;

  constructor(
    readonly site: Site,
    readonly timeout: number,
    private readonly retryTimeout: number,
  ) {}

  checkOpen(): void {
    if (this.isClosed) throw new OrcaError('CLOSED', 'the client is closed');
  }

  /** A request with a JSON answer. One that only reads is retried. */
  async call<Name extends RouteName>(
    name: Name,
    params: ParamsOf<Name>,
    request: Request<Name> = {},
  ): Promise<ResponseOf<Name>> {
    this.checkOpen();
    const isUntimed = UNTIMED.includes(name);
    const attempt = (signal: AbortSignal): Promise<ResponseOf<Name>> =>
      this.site.call(name, params, { ...request, signal, isUntimed });
    if (ROUTES[name].method === 'GET') return this.retry(attempt, request.signal);
    return this.once(attempt, request.signal, isUntimed ? Infinity : this.timeout);
  }

  /** Sends rows under an idempotency key, and again after a passing fault unless they come from a stream. */
  async store<Name extends 'append' | 'writeHistory'>(
    name: Name,
    params: ParamsOf<Name>,
    request: Request<Name>,
    { type, key, place }: { type: string; key: string; place: string },
  ): Promise<ResponseOf<Name>> {
    const headers = { 'content-type': type, [IDEMPOTENCY_KEY]: key };
    const isUntimed = UNTIMED.includes(name);
    const ms = isUntimed ? Infinity : this.timeout;
    const isStream = 'getReader' in (request.body as object);
    // A refusal says nothing of an earlier try, which may have stored the rows.
    let isInDoubt = false;
    const attempt = (signal: AbortSignal): Promise<ResponseOf<Name>> =>
      this.site.call(name, params, { ...request, headers, signal, isUntimed }).catch((error: unknown) => {
        isInDoubt ||= error instanceof PassingError && error.code !== 'LIMIT_EXCEEDED';
        throw error;
      });
    try {
      return await this[isStream ? 'once' : 'retry'](attempt, request.signal, ms);
    } catch (error) {
      if (!isInDoubt || !(error instanceof OrcaError)) throw error;
      const doubt = `The rows may have been stored: ${name === 'append' ? 'append' : 'send'} them again with idempotencyKey ${show(key)}`;
      throw new UnansweredAppend(error.code, `${place}: ${error.message}. ${doubt}`, { cause: error });
    }
  }

  /** A server that has never answered is not waited for, since its address is more likely wrong than it is down. */
  async retry<T>(
    attempt: (signal: AbortSignal) => Promise<T>,
    signal: AbortSignal | undefined,
    ms = this.timeout,
  ): Promise<T> {
    let deadline: number | undefined;
    for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LONGEST_RETRY_MS)) {
      try {
        return await this.once(attempt, signal, ms);
      } catch (error) {
        const left = (deadline ??= performance.now() + this.retryTimeout) - performance.now();
        if (!(error instanceof PassingError) || !this.site.isKnown || left <= 0) throw error;
        // Clients that lost the server together should not all come back together.
        await pause(Math.min(left, wait * (0.5 + Math.random() / 2)), signal);
      }
    }
  }

  /**
   * Runs an append after the table's earlier ones, so that a retry cannot overtake. It also lets the subscriptions that
   * were asked for before it find their start, so that they see its rows as they would in the server's own process.
   */
  inTurn(table: string, signal: AbortSignal | undefined, append: () => Promise<void>): Promise<void> {
    const before = [this.turns.get(table), ...Array.from(this.subscriptions, ({ tried }) => tried)];
    const ready = Promise.allSettled(before.filter((step) => step !== undefined));
    const result = (signal ? unlessAborted(ready, signal) : ready).then(() => {
      signal?.throwIfAborted();
      return append();
    });
    // One that gives up early must not let the next overtake those before it.
    const over = Promise.allSettled([ready, result]);
    const turn = over.then(() => void (this.turns.get(table) === turn && this.turns.delete(table)));
    this.turns.set(table, turn);
    return result;
  }

  /** Notes the last save of a subscription that has ended, which `settle` then waits for. */
  track(save: Promise<void> | undefined): Promise<void> {
    this.saves = Promise.all([this.saves, save]).then(ignore);
    return save ?? Promise.resolve();
  }

  /** Resolves when the appends so far have been answered, and the subscriptions that ended have been saved. */
  async settle(): Promise<void> {
    await Promise.all([this.saves, ...this.turns.values()]);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.settle(), ...Array.from(this.subscriptions, (subscription) => subscription.unsubscribe())]);
  }

  private async once<T>(
    attempt: (signal: AbortSignal) => Promise<T>,
    signal: AbortSignal | undefined,
    ms: number,
  ): Promise<T> {
    const watchdog = new Watchdog(signal);
    try {
      return await watchdog.limit(
        ms,
        () => this.site.silence(ms),
        () => attempt(watchdog.signal),
      );
    } finally {
      watchdog.release();
    }
  }
}
