import { ticksPerDay, type EvenType } from '../../../data/temporal/units.js';
import { floorTo, minus, plus, type Tick, type TimeAxis } from '../../common/ticks.js';
import type { Slicing } from '../shared/grid.js';

/** The sessions of every day, in order. Times are counted from the midnight before the first. */
export interface DayLayout {
  readonly begins: readonly number[];
  readonly ends: readonly number[];
  /** Where the 24 hours of a day start. */
  readonly dayStart: number;
  readonly step: number;
  readonly isRightClosed: boolean;
  /** Whether a row exactly at a session's end belongs to that session. */
  readonly includesSessionEnd: boolean;
}

/** Slices laid from the begin of each session, on the days that have had a row. A day is known by its midnight. */
export class DaySlices implements Slicing {
  readonly step: Tick;
  readonly lag: Tick;
  readonly isEndless = false;
  /** Rising. */
  private days: Tick[] = [];
  private readonly day: Tick;
  private readonly one: Tick;

  constructor(
    private readonly axis: TimeAxis,
    private readonly layout: DayLayout,
  ) {
    this.day = axis.tick(ticksPerDay(axis.type as EvenType));
    this.one = axis.tick(1);
    this.step = axis.tick(layout.step);
    this.lag = axis.tick(layout.isRightClosed ? 1 : 0);
  }

  get latestDay(): Tick | undefined {
    return this.days.at(-1);
  }

  dayOf(time: Tick): Tick {
    return floorTo(minus(time, this.axis.tick(this.layout.dayStart)), this.day);
  }

  /** Notes that a day has had a row. True if that is its first. */
  receive(day: Tick): boolean {
    if (day === this.latestDay) return false;
    const place = firstAbove(this.days, day);
    if (this.days[place - 1] === day) return false;
    this.days.splice(place, 0, day);
    return true;
  }

  /** Whether the day of this slice has had a row. */
  isReceived(end: Tick): boolean {
    return this.days.includes(this.dayOfEnd(end));
  }

  forgetDays(): void {
    this.days = [];
  }

  endOf(time: Tick): Tick | undefined {
    const { ends, isRightClosed, includesSessionEnd } = this.layout;
    const day = this.dayOf(time);
    const offset = Number(minus(time, day));
    const session = firstAbove(ends, includesSessionEnd ? offset - 1 : offset);
    return session < ends.length ? this.endIn(day, session, isRightClosed ? offset - 1 : offset) : undefined;
  }

  startOf(end: Tick): Tick {
    const day = this.dayOfEnd(end);
    const offset = Number(minus(end, day)) - 1;
    return this.at(day, this.startIn(firstAbove(this.layout.ends, offset), offset));
  }

  after(end: Tick): Tick | undefined {
    const day = this.dayOfEnd(end);
    const offset = Number(minus(end, day));
    const session = firstAbove(this.layout.ends, offset);
    if (session < this.layout.ends.length) return this.endIn(day, session, offset);
    const nextDay = this.days.at(firstAbove(this.days, day));
    return nextDay === undefined ? undefined : this.endIn(nextDay, 0, 0);
  }

  /** A session's last slice may be cut short, or include its end. */
  regularUntil(end: Tick): Tick {
    return this.startOf(this.sessionEndOf(end));
  }

  includes(end: Tick): boolean {
    return this.layout.isRightClosed || (this.layout.includesSessionEnd && this.isLast(end));
  }

  isLast(end: Tick): boolean {
    return this.sessionEndOf(end) === end;
  }

  /** The end of the session that holds this slice. */
  sessionEndOf(end: Tick): Tick {
    return this.sessionEndAfter(minus(end, this.one));
  }

  /** The first end of a session after this time, on any day. */
  sessionEndAfter(time: Tick): Tick {
    const { ends } = this.layout;
    const day = this.dayOf(time);
    const session = firstAbove(ends, Number(minus(time, day)));
    return session < ends.length ? this.at(day, ends[session]) : this.at(plus(day, this.day), ends[0]);
  }

  save(): Tick[] {
    return [...this.days];
  }

  load(saved: Tick[]): void {
    this.days = [...saved];
  }

  // An end may be the first instant of the next day.
  private dayOfEnd(end: Tick): Tick {
    return this.dayOf(minus(end, this.one));
  }

  private startIn(session: number, offset: number): number {
    const { begins, step } = this.layout;
    return begins[session] + step * Math.floor(Math.max(0, offset - begins[session]) / step);
  }

  private endIn(day: Tick, session: number, offset: number): Tick {
    return this.at(day, Math.min(this.startIn(session, offset) + this.layout.step, this.layout.ends[session]));
  }

  private at(day: Tick, offset: number): Tick {
    return plus(day, this.axis.tick(offset));
  }
}

/** The position of the first of some rising values that is above the given one, or their number. */
function firstAbove(values: readonly Tick[], value: Tick): number {
  let low = 0;
  for (let high = values.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (values[middle] > value) high = middle;
    else low = middle + 1;
  }
  return low;
}
