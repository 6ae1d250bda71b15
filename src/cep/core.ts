/**
 * An engine's state: its sub-engines, data views and outbox. It is synchronous and is told the time, so the same calls
 * on the same state give the same output. A host decides when it works and where the output goes.
 */
import { z } from 'zod';
import { locate, OrcaError } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import type { Definition } from './definition.js';
import type { Arrival } from './event-rows.js';
import { stamped } from './events/stamp.js';
import { Deadlines } from './listeners/deadlines.js';
import { Outbox, type OutputTable, type Target } from './output.js';
import type { Responses } from './responses.js';
import { running } from './running.js';
import { SubEngine } from './sub-engine.js';
import { dueMillis, fromMillis } from './time.js';
import type { Change } from './views/layout.js';
import { Views, type ViewOwner } from './views/views.js';

export interface Host {
  /** Told of each fault that no call reports, as option `onError` is. */
  warn?(error: OrcaError): void;
  idle(): Promise<void>;
  /** Brings the clock up to date for a call from outside a handler, and works soon after. A graph has none. */
  wake?(): void;
  /** Has the engine's `idle` wait for an async handler. A graph allows none. */
  track?(handler: Promise<unknown>): unknown;
}

/** What an engine counts. Plain data, as it is stored. */
export class Totals {
  eventsReceived = 0;
  eventsEmitted = 0;
  errors = 0;
  lastErrorMessage: string | undefined;
  lastErrorTimestamp: number | undefined;
}

const EMIT_OPTIONS = optionsOf({ eventTimeField: z.string().optional(), outputName: z.string().optional() });
const NO_OPTIONS: z.output<typeof EMIT_OPTIONS> = {};

export class Core implements ViewOwner {
  readonly subEngines = new Map<string, SubEngine>();
  readonly outbox = new Outbox();
  readonly views: Views = new Views(this);
  readonly totals = new Totals();
  /** Milliseconds. It never falls. */
  clock = -Infinity;
  /** The clock as an engine's time. Undefined if the engine goes by the time of its events. */
  systemTime: bigint | undefined;
  private readonly ready = new Set<SubEngine>();
  /** By system time: the sub-engines that have timers. */
  private readonly timed = new Deadlines<SubEngine>();
  private started = 0;
  /** Takes the faults of the first `onload`, which go to whoever makes the engine. */
  private startFaults: OrcaError[] | undefined;

  constructor(
    readonly definition: Definition,
    readonly host: Host,
    readonly responses: Responses,
    now: number,
  ) {
    this.advance(now);
  }

  get isDurable(): boolean {
    return this.definition.isDurable;
  }

  get hasWork(): boolean {
    return this.ready.size > 0;
  }

  /** The clock time at which a timer or a data view is next due. */
  get deadline(): number | undefined {
    const { first } = this.timed;
    const earliest = Math.min(first ? dueMillis(first.deadline) : Infinity, this.views.deadline ?? Infinity);
    return earliest === Infinity ? undefined : earliest;
  }

  /** Without a dispatch key, starts the one sub-engine, and throws if its monitors cannot load. */
  start(): void {
    if (this.definition.dispatchKey !== undefined) return;
    const faults: OrcaError[] = (this.startFaults = []);
    this.open(this.definition.name).load();
    this.startFaults = undefined;
    if (faults.length > 0) throw faults[0];
  }

  /** Moves the clock. What falls due happens in `work`. */
  advance(now: number): void {
    if (now <= this.clock) return;
    this.clock = now;
    this.views.writeDue(now);
    if (!this.definition.useSystemTime) return;
    const time = (this.systemTime = fromMillis(now));
    for (let first; (first = this.timed.first) && first.deadline <= time;) {
      this.timed.remove(first);
      this.ready.add(first);
    }
  }

  /** Queues an event from outside, unless a queue that it belongs in holds `depth` events. */
  offer({ event, time }: Arrival, depth: number): boolean {
    const { definition } = this;
    const name = definition.subEngineOf(event);
    const takers = name === undefined ? [...this.subEngines.values()] : [this.subEngines.get(name) ?? this.open(name)];
    if (takers.some(({ queue }) => queue.size >= depth)) return false;
    const item = { event, time: this.systemTime ?? time ?? definition.timeOf(event), isInternal: false };
    for (const subEngine of takers) {
      subEngine.queue.push(item);
      subEngine.tally.eventsReceived++;
      this.ready.add(subEngine);
    }
    this.totals.eventsReceived++;
    return true;
  }

  /** Works until nothing is left, or for so many steps, or until the outbox holds `depth` items. */
  work(steps = Infinity, depth = Infinity): void {
    let left = steps;
    for (const subEngine of this.ready) {
      let hasMore = true;
      while (hasMore && left-- > 0 && this.outbox.size < depth) hasMore = subEngine.step();
      this.ready.delete(subEngine);
      // The others go first next time.
      if (hasMore) return void this.ready.add(subEngine);
      this.watchTimers(subEngine);
    }
  }

  open(name: string): SubEngine {
    const subEngine = new SubEngine(this, name, this.started++, this.systemTime);
    this.subEngines.set(name, subEngine);
    this.ready.add(subEngine);
    return subEngine;
  }

  forget(subEngine: SubEngine): void {
    this.subEngines.delete(subEngine.name);
    this.ready.delete(subEngine);
    this.timed.remove(subEngine);
  }

  /** A sub-engine that was loaded from a checkpoint has nothing to do before its next timer. */
  rest(subEngine: SubEngine): void {
    this.ready.delete(subEngine);
    this.watchTimers(subEngine);
  }

  emit(given: unknown, options: unknown, time: bigint | undefined): void {
    const { eventTimeField, outputName } = options === undefined ? NO_OPTIONS : parseOptions(EMIT_OPTIONS, options);
    const { schema, target } = this.definition.serializer(outputName);
    const event = eventTimeField === undefined ? schema.accept(given) : stamped(schema, given, eventTimeField, time);
    this.outbox.add(target, event);
    this.totals.eventsEmitted++;
    this.responses.offer(event);
  }

  /** Comes before a change that is asked for from outside the engine's handlers. */
  enterFromOutside(subEngine?: SubEngine): void {
    if (!this.host.wake) {
      const cause =
        'in a graph, state may change only inside a handler of its own sub-engine, or recovery would miss it';
      throw new OrcaError('INVALID_STATE', `${cause}. Append an event instead`);
    }
    this.host.wake();
    if (subEngine && !subEngine.isStopped) this.ready.add(subEngine);
  }

  enter(): void {
    if (running.subEngine?.core !== this) this.enterFromOutside();
  }

  targetOf(table: OutputTable): Target<Change> {
    return this.definition.viewTargetOf(table);
  }

  idle(): Promise<void> {
    return this.host.idle();
  }

  report(error: OrcaError): void {
    if (this.startFaults) return void this.startFaults.push(error);
    this.totals.errors++;
    this.totals.lastErrorMessage = error.message;
    this.totals.lastErrorTimestamp = this.clock;
    const { place, settings } = this.definition;
    const located = locate(place, error) as OrcaError;
    this.host.warn?.(located);
    // The listener runs by itself, so it cannot upset the engine.
    if (settings.onError) queueMicrotask(() => settings.onError!(located));
  }

  private watchTimers(subEngine: SubEngine): void {
    const timer = this.definition.useSystemTime ? subEngine.listeners.nextTimer : undefined;
    if (!timer) this.timed.remove(subEngine);
    else if (subEngine.heapIndex < 0 || subEngine.deadline !== timer.deadline)
      this.timed.add(subEngine, timer.deadline);
  }
}
