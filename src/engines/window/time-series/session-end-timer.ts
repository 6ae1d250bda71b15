import { floorDivide, NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_TICK } from '../../../data/temporal/units.js';
import type { EvenType } from '../../../data/temporal/units.js';
import { isTimeOfDay } from '../../../data/types.js';
import { minus, type Tick, type TimeAxis } from '../../common/ticks.js';
import type { DaySlices } from '../slices/day-slices.js';

const MILLIS_PER_DAY = NANOS_PER_DAY / NANOS_PER_MILLI;

interface Running {
  /** The clock at tick 0: for a time of day, the midnight before the first row. */
  readonly epoch: number;
  /** Sessions that end before this were over when the engine started. */
  readonly since: Tick;
  /** The end of the session that the clock passes next. */
  readonly next: Tick;
}

/**
 * `forceTriggerSessionEndTime`: tells when the clock passes the end of a session, plus a wait. Sessions that were over
 * before the engine started are left to their rows, so history can be replayed through the same engine.
 */
export class SessionEndTimer {
  /** Undefined until the first row. */
  private running: Running | undefined;
  deadline: number | undefined;
  private readonly nanosPerTick: bigint;

  constructor(
    private readonly axis: TimeAxis,
    private readonly slices: DaySlices,
    private readonly wait: number,
    private readonly startTime: number,
  ) {
    this.nanosPerTick = BigInt(NANOS_PER_TICK[axis.type as EvenType]);
  }

  /** Call it before each append. */
  start(now: number): void {
    if (this.running) return;
    const epoch = isTimeOfDay(this.axis.type) ? Math.floor(now / MILLIS_PER_DAY) * MILLIS_PER_DAY : 0;
    const next = this.slices.sessionEndAfter(this.endDueAt(now - epoch));
    this.load({ epoch, since: this.endDueAt(this.startTime - epoch), next });
  }

  /** Whether the clock has closed the session of this slice. */
  hasPassed(end: Tick): boolean {
    const sessionEnd = this.slices.sessionEndOf(end);
    return sessionEnd >= this.running!.since && sessionEnd < this.running!.next;
  }

  /** Gives the end of the session whose deadline has come, and moves on to the next. */
  fire(): Tick {
    const running = this.running!;
    this.load({ ...running, next: this.slices.sessionEndAfter(running.next) });
    return running.next;
  }

  save(): Running | undefined {
    return this.running;
  }

  load(saved: Running | undefined): void {
    this.running = saved;
    if (!saved) return;
    const nanos = (BigInt(saved.next) + BigInt(this.wait)) * this.nanosPerTick;
    this.deadline = saved.epoch - Number(floorDivide(-nanos, BigInt(NANOS_PER_MILLI)));
  }

  /** The latest session end that is due so many milliseconds after the epoch. */
  private endDueAt(millis: number): Tick {
    const ticks = floorDivide(BigInt(Math.floor(millis)) * BigInt(NANOS_PER_MILLI), this.nanosPerTick);
    return minus(this.axis.tick(ticks), this.axis.tick(this.wait));
  }
}
