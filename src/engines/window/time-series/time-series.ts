import type { z } from 'zod';
import type { Batch } from '../../../data/batch.js';
import type { KeyCursor } from '../../../data/keys/key-table.js';
import { floorTo, minus, plus, type Tick } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { EarlyReports } from '../shared/early-reports.js';
import { Grid, type Slicing } from '../shared/grid.js';
import { earlier } from '../shared/keyed-engine.js';
import { SlotSet } from '../shared/slot-set.js';
import { wholeWindows, type Schedule } from '../slices/schedule.js';
import { WindowedEngine } from '../slices/windowed-engine.js';
import { planTimeSeries, timeSeriesOptions, type TimeSeriesPlan } from './time-series-plan.js';
import { withWarmup } from './warmup.js';

export const timeSeriesEngine: EngineKind<z.output<typeof timeSeriesOptions>> = {
  name: 'timeSeriesEngine',
  options: timeSeriesOptions,
  plan(options, [input], functions) {
    const plan = planTimeSeries(options, input, functions);
    const create = (context: EngineContext): TimeSeries =>
      new TimeSeries(plan, context, new Grid(plan.time.axis, options));
    return { fields: plan.fields, create: (context) => withWarmup(create, context) };
  },
};

/** Tumbling and sliding windows. A row first closes the windows that its time makes due, and then joins its slice. */
export class TimeSeries extends WindowedEngine<TimeSeriesPlan> {
  /** No key has a window to close before the engine's time, or with `useSystemTime` the clock, reaches `due`. */
  protected readonly sweep = this.keepValues<{ due: Tick }>({ due: Infinity }, 'due');
  /** The schedule without any `subWindow`. */
  private readonly wholeSlices: Schedule;
  private readonly delay: Tick;
  /** The delay with which the engine's time closes the windows of all keys, if it does. */
  private readonly sweepDelay: Tick | undefined;
  /** With a `sweepDelay`: the keys that may have a window to close. */
  private readonly busy: SlotSet | undefined;
  private readonly reports: EarlyReports | undefined;
  private readonly zero: Tick;
  private readonly one: Tick;

  constructor(plan: TimeSeriesPlan, context: EngineContext, slicing: Slicing) {
    super(plan, context, plan.scheduleOf(slicing));
    const { axis } = plan.time;
    const { acceptedDelay, forceTriggerTime, useSystemTime, updateTime } = plan.options;
    const sweepDelay = useSystemTime ? acceptedDelay : forceTriggerTime;
    this.wholeSlices = wholeWindows(slicing, axis);
    this.zero = axis.tick(0);
    this.one = axis.tick(1);
    this.delay = axis.tick(acceptedDelay);
    this.sweepDelay = sweepDelay === undefined ? undefined : axis.tick(sweepDelay);
    if (sweepDelay !== undefined) this.busy = this.keys.attach(new SlotSet());
    if (updateTime !== undefined)
      this.reports = new EarlyReports(this.keys, axis, updateTime, (slot) => this.report(slot));
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    const { arrivals, windows, sweep } = this;
    const times = arrivals.read(batch, this.plan.options.useSystemTime ? this.arrivalTime(now) : now);
    const cursor = this.cursorOf(batch);
    windows.read(batch.columns);
    for (let row = 0; row < batch.length; row++) {
      const time = times[row];
      const slot = cursor.find(row);
      const isAccepted =
        arrivals.isUsable(row, time) &&
        (windows.addIfQuiet(slot, time, row) || this.place(batch, cursor, slot, time, row, now));
      if (!isAccepted) {
        arrivals.drop(row);
        continue;
      }
      arrivals.accept(time);
      this.seen?.push(cursor.find(row));
      if (arrivals.greatest >= sweep.due) this.closeAllDue(arrivals.greatest);
    }
    this.reports?.endAppend();
    return this.finishAppend(batch, now);
  }

  override deadline(): number | undefined {
    const { due } = this.sweep;
    // System time excludes early reports.
    const isTimed = this.plan.options.useSystemTime && due !== Infinity;
    return earlier(isTimed ? (due as number) : this.reports?.timers?.deadline, super.deadline());
  }

  override tick(now: number): Batch | undefined {
    if (this.plan.options.useSystemTime && now >= this.sweep.due) this.closeAllDue(now);
    for (const slot of this.reports?.timers?.takeDue(now) ?? []) this.reports!.report(slot);
    return super.tick(now);
  }

  /** A key's current window gives no row at its close when a report has shown all of it. */
  wants(slot: number, end: Tick): boolean {
    return !this.reports || this.windows.longest.openEnd(slot) !== end || this.reports.settle(slot);
  }

  /** `slot` is negative for a new key, and `end` undefined for a row that counts in no slice. */
  protected isLate(slot: number, time: Tick, end: Tick | undefined): boolean {
    const { windows, delay, sweepDelay } = this;
    if (sweepDelay !== undefined && this.lateFrom(time, end, sweepDelay) <= this.arrivals.greatest) return true;
    if (slot < 0) return false;
    // The end of input closes windows that are not yet due.
    if (end !== undefined && end <= windows.closed.values[slot]) return true;
    const latest = windows.latest.values[slot];
    return delay > 0 ? this.lateFrom(time, end, delay) <= latest : time < latest;
  }

  /** Told the time of a row that is not late, before its key is touched. True if all keys were forgotten. */
  protected reach?(time: Tick): boolean;

  /** When the row's slice is due, or Infinity if it has none. Outside a `subWindow`, it waits for the whole slice. */
  private lateFrom(time: Tick, end: Tick | undefined, delay: Tick): Tick {
    if (end !== undefined) return this.schedule.dueAt(end, delay);
    const ownEnd = this.wholeSlices.sliceOf(time);
    return ownEnd === undefined ? Infinity : this.wholeSlices.dueAt(ownEnd, delay);
  }

  /** The time of a row that arrives now. Within `acceptedDelay` after an end, it lies in the slice just ended. */
  private arrivalTime(now: number): number {
    const { acceptedDelay, step, closed } = this.plan.options;
    if (acceptedDelay === 0) return now;
    // The grid starts from the true arrival.
    this.schedule.sliceOf(now);
    return now - Math.min(closed === 'right' ? acceptedDelay - 1 : acceptedDelay, step);
  }

  /** Handles a row that may do more than join its key's newest slice. False if it is late. */
  private place(batch: Batch, cursor: KeyCursor, found: number, time: Tick, row: number, now: number): boolean {
    const { windows, schedule, reports } = this;
    const end = schedule.sliceOf(time);
    if (this.isLate(found, time, end)) return false;
    const slot = this.reach?.(time) || found < 0 ? cursor.assign(row) : found;
    const previous = windows.latest.values[slot];
    const latest = (windows.latest.values[slot] = time > previous ? time : previous);
    let quietUntil = windows.closeDue(slot, latest, this.delay);
    windows.quietUntil.values[slot] = this.plan.time.axis.never;
    if (end === undefined) {
      reports?.touch(slot);
      return true;
    }
    if (reports) quietUntil = least(quietUntil, this.reportBefore(slot, previous, time, end, now));
    if (this.plan.takesUpdates) {
      for (const size of windows.sizes) size.addReplaceable(slot, end, row, batch.updates?.[row] === 1);
      return true;
    }
    windows.add(slot, end, row);
    if (time === latest)
      windows.quietUntil.values[slot] = least(quietUntil, least(end, schedule.dueAt(end, this.zero)));
    if (this.sweepDelay !== undefined) this.sweep.due = least(this.sweep.due, schedule.dueAt(end, this.sweepDelay));
    this.busy?.add(slot);
    return true;
  }

  /** Reports the current window if the row starts a new cell of it. Gives the first time of the next cell. */
  private reportBefore(slot: number, previous: Tick, time: Tick, end: Tick, now: number): Tick {
    const { windows, one, plan } = this;
    // A right-closed window that ends at midnight is not yet due when the next day's first row comes.
    windows.closeThrough(slot, minus(end, one));
    let next = end;
    if (plan.options.updateTime! > 0) {
      const length = plan.time.axis.tick(plan.options.updateTime!);
      const start = this.schedule.slicing.startOf(end);
      const [first, last] = plan.options.closed === 'right' ? [plus(start, one), end] : [start, minus(end, one)];
      // A session's first slice also takes the rows before it, and its last may take those at its end.
      const inside = time < first ? first : least(time, last);
      const cell = plus(first, floorTo(minus(inside, first), length));
      if (cell > first && previous < cell) this.reports!.report(slot);
      next = plus(cell, length);
    }
    this.reports!.add(slot, now);
    return next;
  }

  private report(slot: number): void {
    const { windows } = this;
    for (const size of windows.sizes) size.report(slot);
    windows.quietUntil.values[slot] = this.plan.time.axis.never;
    this.closed(slot, windows.longest.openEnd(slot)!);
  }

  private closeAllDue(time: Tick): void {
    const { keys, windows, sweepDelay } = this;
    let due: Tick = Infinity;
    this.busy?.retain((slot) => {
      if (!keys.isLive(slot)) return false;
      due = least(due, windows.closeDue(slot, time, sweepDelay!));
      return this.plan.windows.fills || windows.holdsRows(slot);
    });
    this.sweep.due = due;
  }
}

function least(a: Tick, b: Tick): Tick {
  return a < b ? a : b;
}
