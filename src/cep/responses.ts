/** The calls that wait for an emitted event. Each is here from before its append until it is settled, and no longer. */
import type { Clock } from '../base/clock.js';
import { messageOf, OrcaError } from '../base/errors.js';
import { Deferred } from '../base/promises.js';
import type { CEPEvent } from './events/event.js';
import { verdictOf, type Condition } from './listeners/condition.js';
import { Matcher } from './listeners/matcher.js';

export interface Wanted {
  readonly eventType: string;
  readonly formula: Condition | undefined;
  readonly predicate: ((event: CEPEvent) => unknown) | undefined;
}

interface Waiter extends Wanted {
  readonly order: number;
  readonly result: Deferred<CEPEvent>;
  cancelTimeout(): void;
}

export class Responses {
  private readonly matcher = new Matcher<Waiter>();
  private readonly waiters = new Set<Waiter>();
  private asked = 0;

  get size(): number {
    return this.waiters.size;
  }

  /** Starts to wait, and then calls `append`, whose failure ends the wait. */
  request(wanted: Wanted, clock: Clock, timeout: number, append: () => Promise<void>): Promise<CEPEvent> {
    const giveUp = (): void =>
      this.reject(waiter, new OrcaError('TIMED_OUT', `no matching ${wanted.eventType} was emitted in ${timeout} ms`));
    const cancelTimeout = clock.schedule(clock.now() + timeout, giveUp);
    const waiter: Waiter = { ...wanted, order: this.asked++, result: new Deferred(), cancelTimeout };
    this.waiters.add(waiter);
    this.matcher.add(waiter);
    append().catch((error: unknown) => this.reject(waiter, error));
    return waiter.result.promise;
  }

  offer(event: CEPEvent): void {
    if (this.waiters.size === 0) return;
    for (const waiter of this.matcher.candidates(event)) {
      try {
        if (!(waiter.predicate ? verdictOf(waiter.predicate(event)) : (waiter.formula?.holds(event) ?? true))) continue;
        this.remove(waiter);
        waiter.result.resolve(event);
      } catch (cause) {
        this.reject(
          waiter,
          new OrcaError('USER_FUNCTION_FAILED', `its condition failed: ${messageOf(cause)}`, { cause }),
        );
      }
    }
  }

  /** The engine has stopped. */
  close(): void {
    for (const waiter of this.waiters) {
      this.reject(
        waiter,
        new OrcaError('CLOSED', `the engine stopped before it emitted a matching ${waiter.eventType}`),
      );
    }
  }

  private reject(waiter: Waiter, error: unknown): void {
    this.remove(waiter);
    waiter.result.reject(error);
  }

  private remove(waiter: Waiter): void {
    if (!this.waiters.delete(waiter)) return;
    this.matcher.remove(waiter);
    waiter.cancelTimeout();
  }
}
