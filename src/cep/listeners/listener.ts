import { within } from '../../base/errors.js';
import type { MonitorState } from '../monitor-state.js';
import { lengthOf, nextOn, type Schedule, type Span } from '../time.js';
import type { Condition } from './condition.js';
import type { Timed } from './deadlines.js';
import type { Interest } from './matcher.js';
import type { Handler, ListenerOptions } from './options.js';

/** A listener, with the options that it was added with. */
export interface CEPListener {
  readonly name: string;
  readonly eventType: string | undefined;
  readonly condition: string | ((...args: never[]) => unknown) | undefined;
  readonly times: number | 'all';
  readonly wait: Span | undefined;
  readonly at: Schedule | undefined;
  readonly within: Span | undefined;
  readonly exceedTime: Span | undefined;
  /** False once it can fire no more. */
  readonly isActive: boolean;
  /** Removes it. It does not fire again, not even for the event that is being handled. */
  terminate(): void;
}

/** The options with the type as its name. */
export type Settings = Omit<ListenerOptions, 'eventType' | 'name'> & { readonly eventType?: string };

const NO_ARGS: readonly unknown[] = [];

export class Listener implements CEPListener, Interest, Timed {
  readonly eventType: string | undefined;
  readonly condition: string | Handler | undefined;
  readonly params: Settings['params'];
  readonly times: number | 'all';
  readonly wait: Span | undefined;
  readonly at: Schedule | undefined;
  readonly within: Span | undefined;
  readonly exceedTime: Span | undefined;
  args: readonly unknown[];
  isActive = false;
  firings = 0;
  deadline = 0n;
  heapIndex = -1;
  readonly #owner: MonitorState;

  constructor(
    owner: MonitorState,
    readonly name: string,
    readonly order: number,
    readonly handler: Handler,
    settings: Settings,
    readonly formula: Condition | undefined,
  ) {
    this.#owner = owner;
    this.eventType = settings.eventType;
    this.condition = settings.condition;
    this.params = settings.params;
    this.times = settings.times ?? 'all';
    this.wait = settings.wait;
    this.at = settings.at;
    this.within = settings.within;
    this.exceedTime = settings.exceedTime;
    this.args = settings.args ?? NO_ARGS;
  }

  /** Not a property, so that printing a listener does not print its whole engine. */
  get owner(): MonitorState {
    return this.#owner;
  }

  get isTimed(): boolean {
    return (this.wait ?? this.at ?? this.within ?? this.exceedTime) !== undefined;
  }

  /** When it is next due, if it was added or last fired at that time. */
  deadlineAfter(time: bigint): bigint {
    return this.at ? nextOn(this.at, time) : time + lengthOf((this.wait ?? this.within ?? this.exceedTime)!);
  }

  terminate(): void {
    if (!this.isActive) return;
    const { subEngine } = this.#owner;
    within('terminate', () => subEngine.enter());
    subEngine.listeners.remove(this);
  }
}
