import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../base/clock.js';
import { show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { parseValue } from '../data/parse-value.js';

interface Timer {
  readonly time: number;
  readonly callback: () => void;
}

/** A clock that moves only when it is told to, for `openRuntime({ clock })`. Tests that use it never sleep. */
export class ManualClock implements Clock {
  #now: number;
  /** By time, and among equals in the order in which they were set. */
  #timers: Timer[] = [];
  readonly #watched = new Set<() => boolean>();

  /** `start` is a `Date`, milliseconds, or text that is read as UTC. */
  constructor(start: Date | number | string = 0) {
    this.#now = millisOf(start);
  }

  now(): number {
    return this.#now;
  }

  schedule(time: number, callback: () => void): () => void {
    const timer = { time, callback };
    this.#timers.splice(this.#timers.findLastIndex((other) => other.time <= time) + 1, 0, timer);
    return () => (this.#timers = this.#timers.filter((other) => other !== timer));
  }

  /**
   * Moves on by so many milliseconds. Each timer that falls due fires at its own time, and the graphs then do all that
   * they can. A graph that waits for a function of yours is not waited for, so a test can stall a sink and move on.
   */
  async advance(milliseconds: number): Promise<void> {
    const isSpan = Number.isSafeInteger(milliseconds) && milliseconds >= 0;
    requireOption(isSpan, `the clock advances by whole milliseconds and never goes back, not by ${show(milliseconds)}`);
    const end = this.#now + milliseconds;
    await this.#settle();
    while (this.#timers.length > 0 && this.#timers[0].time <= end) {
      const { time, callback } = this.#timers.shift()!;
      this.#now = Math.max(this.#now, time);
      callback();
      await this.#settle();
    }
    this.#now = Math.max(this.#now, end);
  }

  /** Advances to that time. */
  async advanceTo(time: Date | number | string): Promise<void> {
    await this.advance(millisOf(time) - this.#now);
  }

  /** @internal Has `advance` wait while `isBusy` says so. Returns the way to end that. */
  watch(isBusy: () => boolean): () => void {
    this.#watched.add(isBusy);
    return () => this.#watched.delete(isBusy);
  }

  async #settle(): Promise<void> {
    do await setImmediate();
    while ([...this.#watched].some((isBusy) => isBusy()));
  }
}

function millisOf(time: Date | number | string): number {
  return Number(parseValue('TIMESTAMP', time, "the clock's time"));
}
