/**
 * Drives an engine that is in no graph: soon after a wake-up, never inside it, and in slices, so that timers and I/O get
 * their turn. One write is under way at a time, which keeps each table's order.
 */
import type { Clock } from '../../base/clock.js';
import { messageOf, OrcaError } from '../../base/errors.js';
import { Deferred, promised } from '../../base/promises.js';
import { Pacer } from '../../catalog/pacer.js';
import { placeOfTable, type Outbox, type Target } from '../output.js';

export interface Machine {
  readonly outbox: Outbox;
  /** The clock time at which it next wants to work. */
  readonly deadline: number | undefined;
  advance(now: number): void;
  /** Does a slice of work. True if more could be done at once. `writing` items are on their way to a table. */
  work(writing: number): boolean;
  /** Output could not be written, and is lost. */
  failed(error: OrcaError): void;
}

export class Pump {
  /** The items that have left the outbox, and that their table has not taken yet. */
  writing = 0;
  /** True while it lets the event loop run. */
  isResting = false;
  private isScheduled = false;
  private readonly pacer = new Pacer();
  private timer: { readonly time: number; cancel(): void } | undefined;
  private quiet: Deferred | undefined;
  private failure: OrcaError | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly clock: Clock,
  ) {}

  readonly wake = (): void => {
    this.machine.advance(this.clock.now());
    if (this.isScheduled) return;
    this.isScheduled = true;
    const pause = this.pacer.pause();
    this.isResting = pause !== undefined;
    if (pause) void pause.then(this.turn);
    else queueMicrotask(this.turn);
  };

  /** Resolves when all work is done and written. Rejects if a write has failed since the last call. */
  idle(): Promise<void> {
    this.wake();
    return (this.quiet ??= new Deferred()).promise;
  }

  private readonly turn = (): void => {
    const { machine } = this;
    this.isScheduled = this.isResting = false;
    machine.advance(this.clock.now());
    const hasMore = machine.work(this.writing);
    if (this.writing === 0 && machine.outbox.size > 0) void this.write();
    if (hasMore) return this.wake();
    this.setTimer(machine.deadline);
    if (this.writing === 0 && !this.isScheduled) this.settle();
  };

  private async write(): Promise<void> {
    const { outbox } = this.machine;
    this.writing = outbox.size;
    const writeTo = ([target, items]: [Target, never[]]): Promise<unknown> =>
      promised(() => target.write(items)).catch((cause: unknown) => this.fail(target, cause));
    await Promise.all([...outbox.take()].map(writeTo));
    this.writing = 0;
    this.wake();
  }

  private fail({ place, table }: Target, cause: unknown): void {
    const code = cause instanceof OrcaError ? cause.code : table ? 'IO_FAILED' : 'USER_FUNCTION_FAILED';
    const what = table ? `could not write to ${placeOfTable(table)}` : 'failed in its function';
    const error = new OrcaError(code, `${place} ${what}: ${messageOf(cause)}`, { cause });
    this.failure ??= error;
    this.machine.failed(error);
  }

  private settle(): void {
    const { quiet, failure } = this;
    if (!quiet) return;
    this.quiet = this.failure = undefined;
    if (failure) quiet.reject(failure);
    else quiet.resolve();
  }

  /** A timer that is too early is left alone: it costs one needless turn, where moving it costs every event. */
  private setTimer(time: number | undefined): void {
    if (this.timer && time !== undefined && this.timer.time <= time) return;
    this.timer?.cancel();
    this.timer = undefined;
    if (time === undefined) return;
    const cancel = this.clock.schedule(time, () => {
      this.timer = undefined;
      this.wake();
    });
    this.timer = { time, cancel };
  }
}
