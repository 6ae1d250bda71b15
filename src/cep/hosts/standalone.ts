/** An engine in no graph. Appends enter its queues in the order of their calls, and wait while one is full. */
import type { Clock } from '../../base/clock.js';
import { OrcaError, within } from '../../base/errors.js';
import { Deferred } from '../../base/promises.js';
import { Batch } from '../../data/batch.js';
import { Core } from '../core.js';
import type { Definition } from '../definition.js';
import { EventRows, type Arrival } from '../event-rows.js';
import type { CEPEvent } from '../events/event.js';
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

  constructor(
    readonly definition: Definition,
    readonly clock: Clock,
  ) {
    const host = { wake: this.wake, idle: () => this.idle() };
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
    const arrivals = events instanceof Batch ? this.read(events) : events.map((event) => ({ event }));
    this.wake();
    // A caller who is never made to wait would keep the event loop from running.
    const next = this.appends.size > 0 || this.pump.isResting ? 0 : this.admit(arrivals, 0);
    if (next === arrivals.length) return;
    const done = new Deferred();
    this.appends.push({ arrivals, next, done });
    await done.promise;
  }

  idle(): Promise<void> {
    return this.pump.idle();
  }

  drop(): Promise<void> {
    const { core, appends } = this;
    this.wake();
    this.status = 'dropped';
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

  private read(batch: Batch): Arrival[] {
    const rows = new EventRows(this.definition, batch.fields).open(batch);
    return Array.from({ length: batch.length }, (_, row) => within(`row ${row}`, () => rows.read(row)));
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
