/** The listeners of one sub-engine. Each is in the matcher if it has a type, and among the timers if it has a time. */
import type { CEPEvent } from '../events/event.js';
import { Deadlines } from './deadlines.js';
import type { Listener } from './listener.js';
import { Matcher } from './matcher.js';

export class Listeners {
  size = 0;
  /** Those that wait for an event. */
  typedCount = 0;
  private readonly matcher = new Matcher<Listener>();
  private readonly timers = new Deadlines<Listener>();
  /** Timers that were added before the first event gave the sub-engine a time. */
  private unarmed: Set<Listener> | undefined;

  get timerCount(): number {
    return this.timers.size + (this.unarmed?.size ?? 0);
  }

  get nextTimer(): Listener | undefined {
    return this.timers.first;
  }

  candidates(event: CEPEvent): readonly Listener[] {
    return this.matcher.candidates(event);
  }

  /** A timed listener without a deadline gets one from `arm`. */
  add(listener: Listener, deadline: bigint | undefined): void {
    listener.isActive = true;
    listener.owner.listeners.set(listener.name, listener);
    this.size++;
    if (listener.eventType !== undefined) {
      this.typedCount++;
      this.matcher.add(listener);
    }
    if (deadline !== undefined) this.timers.add(listener, deadline);
    else if (listener.isTimed) (this.unarmed ??= new Set()).add(listener);
  }

  remove(listener: Listener): void {
    if (!listener.isActive) return;
    listener.isActive = false;
    listener.owner.listeners.delete(listener.name);
    this.size--;
    if (listener.eventType !== undefined) this.typedCount--;
    this.matcher.remove(listener);
    this.timers.remove(listener);
    this.unarmed?.delete(listener);
  }

  /** Counts a firing, before its handler runs. */
  countFiring(listener: Listener): void {
    if (++listener.firings === listener.times) this.remove(listener);
  }

  /** Moves a periodic timer on from the time at which it fires. */
  repeat(listener: Listener, time: bigint): void {
    this.timers.add(listener, listener.deadlineAfter(time));
  }

  arm(time: bigint): void {
    for (const listener of this.unarmed ?? []) this.timers.add(listener, listener.deadlineAfter(time));
    this.unarmed = undefined;
  }
}
