import type { Clock } from '../base/clock.js';
import { OrcaError } from '../base/errors.js';
import { Pacer } from './pacer.js';
import { UserCalls } from './user-calls.js';

/** What the tables and graphs of one runtime have in common. */
export class Environment {
  readonly pacer = new Pacer();
  readonly calls = new UserCalls();
  /** Numbers every append and request of the runtime, which gives them one order. It goes on rising after a restart. */
  sequence = 0;
  /** Counts the disk work under way that a test's clock should wait for. */
  private tasks = 0;
  /** Aborted when the runtime begins to close. */
  readonly closing = new AbortController();
  isClosed = false;

  constructor(
    readonly clock: Clock,
    /** Reports a fault that was dealt with. */
    readonly warn: (warning: OrcaError) => void,
    /** How many threads a parallel section may use, the main thread included. */
    readonly maxThreads = 1,
  ) {}

  get isBusy(): boolean {
    return this.tasks > 0;
  }

  track<T>(task: Promise<T>): Promise<T> {
    this.tasks++;
    return task.finally(() => this.tasks--);
  }

  /** Tables take rows while the runtime closes, but no graph may start. */
  checkStarting(): void {
    if (this.closing.signal.aborted) throw new OrcaError('CLOSED', 'the runtime is closed');
  }

  checkOpen(): void {
    if (this.isClosed) throw new OrcaError('CLOSED', 'the runtime is closed');
  }
}
