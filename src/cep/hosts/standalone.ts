/** An engine in no graph. Appends enter its queues in the order of their calls, and wait while one is full. */
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../base/clock.js';
import { messageOf, OrcaError, show, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { Deferred } from '../../base/promises.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import type { SubscribeOptions, Subscription } from '../../catalog/subscription-options.js';
import { Batch } from '../../data/batch.js';
import { Core } from '../core.js';
import type { Definition } from '../definition.js';
import { EventRows, type Arrival } from '../event-rows.js';
import type { CEPEvent } from '../events/event.js';
import { placeOfTable } from '../output.js';
import { Queue } from '../queue.js';
import { Responses } from '../responses.js';
import type { EngineHost } from './host.js';
import { Pump } from './pump.js';

const STEPS_A_SLICE = 1024;

interface Append {
  readonly arrivals: readonly Arrival[];
  /** The first that is not in a queue yet. */
  next: number;
  readonly done: Deferred;
}

export class Standalone implements EngineHost {
  readonly core: Core;
  status: 'running' | 'dropped' = 'running';
  private readonly pump: Pump;
  private readonly depth: number;
  private readonly appends = new Queue<Append>();
  private readonly subscriptions = new Set<Subscription>();
  /** The work that the pump does not see: async handlers, and subscriptions that are catching up. */
  private readonly unfinished = new Set<Promise<unknown>>();
  private tracked = 0;

  constructor(
    readonly definition: Definition,
    readonly clock: Clock,
  ) {
    const host = { wake: this.wake, track: this.track, idle: () => this.pump.idle() };
    const core = (this.core = new Core(definition, host, new Responses(), clock.now()));
    this.depth = definition.settings.eventQueueDepth;
    this.pump = new Pump(
      {
        outbox: core.outbox,
        get deadline() {
          return core.deadline;
        },
        advance: (now) => core.advance(now),
        work: (writing) => this.work(writing),
        failed: (error) => core.report(error),
      },
      clock,
    );
    core.start();
    this.pump.wake();
  }

  get writing(): number {
    return this.pump.writing;
  }

  async append(events: readonly CEPEvent[] | Batch): Promise<void> {
    if (events instanceof Batch) await this.enqueue(new EventRows(this.definition, events.fields).all(events));
    else await this.enqueue(events.map((event) => ({ event })));
  }

  subscribe(table: StreamTable, options: SubscribeOptions | undefined): Subscription {
    const definition = table?.definition;
    requireOption(definition, `expected a stream table of this process, got ${show(table)}`);
    const place = placeOfTable(table);
    const rows = within(place, () => new EventRows(this.definition, definition.fields, definition.options.eventTypes));
    this.wake();
    const subscription = table.subscribe(options);
    this.subscriptions.add(subscription);
    void this.follow(subscription, rows, place);
    return subscription;
  }

  async idle(): Promise<void> {
    let seen;
    do {
      // A subscription hears of new rows through promises.
      if (this.subscriptions.size > 0) await setImmediate();
      seen = this.tracked;
      if (this.unfinished.size > 0) await Promise.allSettled(this.unfinished);
      await this.pump.idle();
    } while (seen !== this.tracked);
  }

  drop(): Promise<void> {
    const { core, appends } = this;
    this.wake();
    this.status = 'dropped';
    for (const subscription of this.subscriptions) subscription.unsubscribe();
    for (const subEngine of [...core.subEngines.values()]) subEngine.stop();
    core.views.writeDue(Infinity);
    core.views.byName.clear();
    while (appends.size > 0) appends.shift()!.done.reject(droppedError());
    core.responses.close();
    return this.pump.idle();
  }

  private readonly wake = (): void => {
    if (this.status === 'dropped') throw droppedError();
    this.pump.wake();
  };

  private readonly track = <T>(work: Promise<T>): Promise<T> => {
    const forget = (): void => void this.unfinished.delete(work);
    this.tracked++;
    this.unfinished.add(work);
    work.then(forget, forget);
    return work;
  };

  private async follow(subscription: Subscription, rows: EventRows, place: string): Promise<void> {
    const catchUp = async (first: Batch | undefined): Promise<void> => {
      for (let batch = first ?? (await subscription.poll(0)); batch; batch = await subscription.poll(0)) {
        await this.enqueue([...rows.readable(batch, (error) => this.core.report(error))]);
      }
    };
    try {
      await this.track(catchUp(undefined));
      for await (const batch of subscription) await this.track(catchUp(batch));
    } catch (cause) {
      const code = cause instanceof OrcaError ? cause.code : 'IO_FAILED';
      const message = `its subscription to ${place} has ended: ${messageOf(cause)}`;
      if (this.status === 'running') this.core.report(new OrcaError(code, message, { cause }));
    } finally {
      this.subscriptions.delete(subscription);
    }
  }

  /** Gives a promise if some must wait. */
  private enqueue(arrivals: readonly Arrival[]): Promise<void> | undefined {
    this.wake();
    // A caller who is never made to wait would keep the event loop from running.
    const mustWait = this.appends.size > 0 || this.pump.isResting;
    const next = mustWait ? 0 : this.admit(arrivals, 0);
    if (!mustWait && next === arrivals.length) return undefined;
    const done = new Deferred();
    this.appends.push({ arrivals, next, done });
    return done.promise;
  }

  /** Queues events from `start` on while there is room, and gives the position of the first that is left. */
  private admit(arrivals: readonly Arrival[], start: number): number {
    let next = start;
    while (next < arrivals.length && this.core.offer(arrivals[next], this.depth)) next++;
    return next;
  }

  private work(writing: number): boolean {
    const { core, appends } = this;
    const room = this.depth - writing;
    core.work(STEPS_A_SLICE, room);
    for (let append; (append = appends.first);) {
      append.next = this.admit(append.arrivals, append.next);
      if (append.next < append.arrivals.length) break;
      appends.shift()!.done.resolve();
    }
    // With a full output queue, the end of the write is the next wake-up.
    return core.hasWork && core.outbox.size < room;
  }
}

function droppedError(): OrcaError {
  return new OrcaError('CLOSED', 'the engine has been dropped');
}
