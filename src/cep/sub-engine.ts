/**
 * A sub-engine takes the head of its queue, fires the timers that are due, and offers the event to its listeners in the
 * order in which they were added. One handler ends before the next starts, and what one throws goes no further.
 */
import { messageOf, OrcaError, show } from '../base/errors.js';
import { isThenable } from '../base/promises.js';
import type { Core } from './core.js';
import type { CEPEvent } from './events/event.js';
import { verdictOf } from './listeners/condition.js';
import type { Timed } from './listeners/deadlines.js';
import type { Listener } from './listeners/listener.js';
import { Listeners } from './listeners/listeners.js';
import type { Handler } from './listeners/options.js';
import { MonitorState } from './monitor-state.js';
import { Queue } from './queue.js';
import { applyIn, running } from './running.js';
import { dateOf } from './time.js';

/** More than this, with no event from outside and no move of the clock between them, is taken for an endless loop. */
const MOST_INTERNAL_EVENTS = 1_000_000;
/** One move of the time fires timers up to the greater of these, so an event with a wild time cannot hang the process. */
const MOST_FIRINGS = 1_000_000;
const MOST_FIRINGS_A_TIMER = 100;

interface Queued {
  readonly event: CEPEvent;
  /** The engine's time moves up to this when the event is taken. */
  readonly time: bigint | undefined;
  /** True if a monitor has sent or routed it. */
  readonly isInternal: boolean;
}

/** What a sub-engine counts. Plain data, as it is stored. */
export class Tally {
  eventsRouted = 0;
  eventsSent = 0;
  eventsReceived = 0;
  eventsConsumed = 0;
  lastEventTime: bigint | undefined;
  lastErrorMessage: string | undefined;
  lastErrorTimestamp: number | undefined;
  /** The last id of a monitor or listener. */
  lastId = 0;
}

export class SubEngine implements Timed {
  readonly monitors = new Map<string, MonitorState>();
  readonly listeners = new Listeners();
  readonly queue = new Queue<Queued>();
  readonly tally = new Tally();
  isLoaded = false;
  isStopped = false;
  deadline = 0n;
  heapIndex = -1;
  private internalEvents = 0;

  /** By event time, `time` is undefined until the first event. */
  constructor(
    readonly core: Core,
    readonly name: string,
    readonly order: number,
    public time: bigint | undefined,
  ) {}

  /** The time for a monitor's call, which outside a graph may come between events. */
  get now(): bigint | undefined {
    return running.subEngine === this ? this.time : (this.core.systemTime ?? this.time);
  }

  nextId(): number {
    return ++this.tally.lastId;
  }

  /** Comes before each change that a monitor asks for. */
  enter(): void {
    if (running.subEngine !== this) this.core.enterFromOutside(this);
  }

  /** Builds the monitors and runs their `onload`. */
  load(): void {
    this.isLoaded = true;
    const built = this.core.definition.factories.flatMap((_, root) => this.build(root) ?? []);
    for (const state of built) if (state.phase === 'live') state.hook('onload');
  }

  /** Does one piece of work. False when there is none. */
  step(): boolean {
    if (this.isStopped) return false;
    if (!this.isLoaded) return (this.load(), true);
    const head = this.queue.shift();
    if (head) return (this.take(head), true);
    const [timer, clock] = [this.listeners.nextTimer, this.core.systemTime];
    if (!timer || clock === undefined || timer.deadline > clock) return false;
    this.internalEvents = 0;
    this.advance(timer.deadline);
    return true;
  }

  send(given: unknown): void {
    this.queue.push(this.internal(given));
    this.tally.eventsSent++;
  }

  route(given: unknown): void {
    this.queue.unshift(this.internal(given));
    this.tally.eventsRouted++;
  }

  stop(): void {
    if (this.isStopped) return;
    this.isStopped = true;
    const states = [...this.monitors.values()].filter(({ phase }) => phase === 'live');
    for (const state of states) state.phase = 'ending';
    for (const state of states) if (state.isSpawned) state.hook('onDestroy');
    for (const state of states) state.hook('onunload');
    for (const state of [...this.monitors.values()]) state.end();
    this.queue.clear();
    this.core.forget(this);
  }

  /** Calls a function of the user's on a monitor. What it throws is reported. `caller` says whose call it is. */
  call(state: MonitorState, caller: string | Listener, func: Handler, args: readonly unknown[]): void {
    try {
      const result = applyIn(this, func, state.monitor, args);
      if (isThenable(result)) this.follow(state, caller, result);
    } catch (error) {
      this.report(placeOf(state, caller), error);
    }
  }

  report(place: string, cause: unknown): void {
    const { core, tally } = this;
    tally.lastErrorMessage = `${place}: ${messageOf(cause)}`;
    tally.lastErrorTimestamp = core.clock;
    const where = core.definition.dispatchKey === undefined ? '' : `sub-engine ${show(this.name)}, `;
    core.report(new OrcaError('USER_FUNCTION_FAILED', where + tally.lastErrorMessage, { cause }));
  }

  private follow(state: MonitorState, caller: string | Listener, result: PromiseLike<unknown>): void {
    const { host, isDurable } = this.core;
    const ended = Promise.resolve(result).catch((error) => isDurable || this.report(placeOf(state, caller), error));
    if (host.track) return void host.track(ended);
    throw new OrcaError('INVALID_STATE', 'it returned a promise, but in a graph a handler must end before it returns');
  }

  private build(root: number): MonitorState | undefined {
    try {
      const state = new MonitorState(this, { id: this.nextId(), root, parent: undefined });
      for (let twins = 1; this.monitors.has(state.name); twins++) state.name = `${state.className} ${twins}`;
      this.monitors.set(state.name, state);
      return state;
    } catch (error) {
      return void this.report('making a monitor', error);
    }
  }

  private internal(given: unknown): Queued {
    const { definition } = this.core;
    const event = definition.acceptInternal(given);
    if (running.subEngine !== this) this.internalEvents = 0;
    if (++this.internalEvents > MOST_INTERNAL_EVENTS) {
      const cause = `monitors have passed each other ${MOST_INTERNAL_EVENTS} events with none from outside`;
      throw new OrcaError('LIMIT_EXCEEDED', `${cause}. A listener probably answers its own events`);
    }
    return { event, time: definition.useSystemTime ? this.now : definition.timeOf(event), isInternal: true };
  }

  private take({ event, time, isInternal }: Queued): void {
    if (!isInternal) this.internalEvents = 0;
    if (time !== undefined) this.advance(time);
    this.tally.lastEventTime = this.time;
    let isConsumed = false;
    for (const listener of this.listeners.candidates(event)) {
      if (!listener.isActive || !this.matches(listener, event) || !listener.isActive) continue;
      isConsumed = true;
      if (listener.exceedTime === undefined) this.fire(listener, [event, ...listener.args]);
      else this.listeners.remove(listener);
    }
    if (isConsumed) this.tally.eventsConsumed++;
  }

  private matches(listener: Listener, event: CEPEvent): boolean {
    const { condition, formula, owner } = listener;
    try {
      if (typeof condition !== 'function') return formula?.holds(event) ?? true;
      return verdictOf(applyIn(this, condition, owner.monitor, [event, ...listener.args]));
    } catch (error) {
      this.report(placeOf(owner, listener), error);
      return false;
    }
  }

  private fire(listener: Listener, args: readonly unknown[]): void {
    this.listeners.countFiring(listener);
    this.call(listener.owner, listener, listener.handler, args);
  }

  /** Fires the timers up to that time, each at its own. */
  private advance(time: bigint): void {
    const { listeners } = this;
    const before = this.time;
    if (before === undefined) listeners.arm(time);
    const end = before !== undefined && before > time ? before : time;
    let allowed = Math.max(MOST_FIRINGS, MOST_FIRINGS_A_TIMER * listeners.timerCount);
    for (let timer; (timer = listeners.nextTimer) && timer.deadline <= end;) {
      if (allowed-- === 0) this.reportJump(end);
      const firedAt = (this.time = allowed < 0 ? end : timer.deadline);
      if (timer.eventType === undefined) listeners.repeat(timer, firedAt);
      else listeners.remove(timer);
      if (timer.within === undefined) this.fire(timer, timer.args);
    }
    this.time = end;
  }

  private reportJump(end: bigint): void {
    const message = `the time jumps to ${show(dateOf(end))}, over too many periods. Each that is still due fires once`;
    this.report('timers', new OrcaError('LIMIT_EXCEEDED', message));
  }
}

function placeOf({ name }: MonitorState, caller: string | Listener): string {
  return `monitor ${show(name)}, ${typeof caller === 'string' ? caller : `listener ${show(caller.name)}`}`;
}
