import { locate, OrcaError } from '../base/errors.js';
import type { CEPEvent } from './events/event.js';
import type { AnyEvent, EventClass } from './events/types.js';
import type { CEPListener } from './listeners/listener.js';
import type { AbsenceListenerOptions, EventListenerOptions, TimerOptions } from './listeners/options.js';
import type { MonitorState } from './monitor-state.js';
import { dateOf } from './time.js';

/** For a type that is given by name. As a method's, its parameter may be of any one event type, which is trusted. */
type NamedHandler<This, Args extends readonly unknown[]> = {
  handle(this: This, event: CEPEvent, ...args: Args): unknown;
}['handle'];

/** The options of `emitEvent`. */
export interface EmitOptions {
  /** A field to set to the engine's time. */
  readonly eventTimeField?: string;
  /** The serializer. Required if the engine has several. */
  readonly outputName?: string;
}

/** @internal */
export let stateOf: (monitor: CEPMonitor) => MonitorState | undefined;
/** @internal */
export let attach: (monitor: CEPMonitor, state: MonitorState) => void;

/**
 * Reacts to events, one at a time. Its state is its public fields: those are what `spawnMonitor` copies and what a
 * checkpoint holds. `#private` fields are for what its factory makes afresh, such as a connection.
 */
export abstract class CEPMonitor {
  #state: MonitorState | undefined;

  static {
    stateOf = (monitor) => monitor.#state;
    attach = (monitor, state) => (monitor.#state = state);
  }

  /** Runs once, before any event, and adds the first listeners. It does not run again when a graph resumes. */
  abstract onload(): void;

  /** Runs when a spawned monitor is destroyed, or its sub-engine stops. */
  onDestroy(): void {}

  /** Runs when the sub-engine stops. */
  onunload(): void {}

  /** The name of its class, or the name that it was spawned under. */
  get monitorName(): string {
    return this.#attached.name;
  }

  /** The value or bucket of the dispatch key, as text. Without a key, the name of the engine. */
  get subEngineName(): string {
    return this.#attached.subEngine.name;
  }

  /** The sub-engine's time: in a timer's handler, its deadline. By event time, undefined before the first event. */
  get engineTime(): Date | undefined {
    const { now } = this.#attached.subEngine;
    return now === undefined ? undefined : dateOf(now);
  }

  /** Has the handler called, on this monitor, for events or at times. In a graph it must be a method of the monitor. */
  addEventListener<Type extends EventClass, const Args extends readonly unknown[] = []>(
    handler: NoInfer<(this: this, event: InstanceType<Type>, ...args: Args) => unknown>,
    options: EventListenerOptions<Type, InstanceType<Type>, Args>,
  ): CEPListener;
  addEventListener<const Args extends readonly unknown[] = []>(
    handler: NoInfer<NamedHandler<this, Args>>,
    options: EventListenerOptions<string, CEPEvent, Args>,
  ): CEPListener;
  addEventListener<Type extends EventClass | string, const Args extends readonly unknown[] = []>(
    handler: NoInfer<(this: this, ...args: Args) => unknown>,
    options: AbsenceListenerOptions<Type, Type extends EventClass ? InstanceType<Type> : CEPEvent, Args>,
  ): CEPListener;
  addEventListener<const Args extends readonly unknown[] = []>(
    handler: NoInfer<(this: this, ...args: Args) => unknown>,
    options: TimerOptions<Args>,
  ): CEPListener;
  addEventListener(handler: unknown, options: unknown): CEPListener {
    return this.#call('addEventListener', (state) => state.listen(handler, options));
  }

  /** This monitor's listener of that name, if it has one, or all of them by name. */
  getEventListener(): Map<string, CEPListener>;
  getEventListener(name: string): CEPListener | undefined;
  getEventListener(name?: string): Map<string, CEPListener> | CEPListener | undefined {
    const { listeners } = this.#attached;
    return name === undefined ? new Map(listeners) : listeners.get(name);
  }

  /** Makes a monitor with a deep copy of this one's fields and no listeners, runs the handler on it, and returns it. */
  spawnMonitor<Args extends unknown[]>(
    name: string,
    handler: (this: this, ...args: Args) => unknown,
    ...args: Args
  ): this {
    return this.#call('spawnMonitor', (state) => state.spawn(name, handler, args)) as this;
  }

  /** Ends a spawned monitor: `onDestroy` runs, and its listeners never fire again. */
  destroyMonitor(): void {
    this.#call('destroyMonitor', (state) => state.destroy());
  }

  /** Ends all monitors of this sub-engine and drops its queued events. A later event of its key starts a new one. */
  stopSubEngine(): void {
    this.#call('stopSubEngine', ({ subEngine }) => subEngine.stop());
  }

  /** Puts an event at the tail of the sub-engine's input queue. */
  sendEvent(event: AnyEvent): void {
    this.#call('sendEvent', ({ subEngine }) => subEngine.send(event));
  }

  /** Puts an event at the head of the sub-engine's input queue. */
  routeEvent(event: AnyEvent): void {
    this.#call('routeEvent', ({ subEngine }) => subEngine.route(event));
  }

  /** Puts an event at the tail of the output queue. No listener sees it. */
  emitEvent(event: AnyEvent, options?: EmitOptions): void {
    this.#call('emitEvent', ({ subEngine }) => subEngine.core.emit(event, options, subEngine.now));
  }

  get #attached(): MonitorState {
    if (this.#state) return this.#state;
    throw new OrcaError('INVALID_STATE', 'the monitor is in no engine yet. Start its work in onload()');
  }

  #call<Result>(method: string, action: (state: MonitorState) => Result): Result {
    try {
      const state = this.#attached;
      state.subEngine.enter();
      return action(state);
    } catch (error) {
      throw locate(method, error);
    }
  }
}
