import type { z } from 'zod';
import type { Batch } from '../../../data/batch.js';
import { floorTo, least, minus, plus, type Tick } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { EarlyReports } from '../shared/early-reports.js';
import { Grid, type Slicing } from '../shared/grid.js';
import { earlier } from '../shared/keyed-engine.js';
import { NONE } from '../shared/links.js';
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
  protected readonly sweep: { due: Tick };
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
  /** Of the append under way. */
  private updates: Batch['updates'];

  constructor(plan: TimeSeriesPlan, context: EngineContext, slicing: Slicing) {
    const { axis } = plan.time;
    const { acceptedDelay, forceTriggerTime, useSystemTime, updateTime } = plan.options;
    const sweepDelay = useSystemTime ? acceptedDelay : forceTriggerTime;
    const sweep = { due: Infinity };
    super(plan, context, plan.scheduleOf(slicing), {
      // A key's current window gives no row at its close when a report has shown all of it.
      wants: updateTime === undefined ? undefined : (slot) => this.reports!.settle(slot),
      horizon: sweepDelay === undefined ? undefined : sweep,
    });
    this.sweep = this.keepValues(sweep, 'due');
    this.wholeSlices = wholeWindows(slicing, axis);
    this.zero = axis.tick(0);
    this.one = axis.tick(1);
    this.delay = axis.tick(acceptedDelay);
    this.sweepDelay = sweepDelay === undefined ? undefined : axis.tick(sweepDelay);
    if (sweepDelay !== undefined) this.busy = this.keys.attach(new SlotSet());
    if (updateTime !== undefined)
      this.reports = new EarlyReports(this.keys, axis, updateTime, (slot) => this.windows.report(slot));
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    this.now = now;
    this.updates = batch.updates;
    this.loop.run(batch, this.plan.options.useSystemTime ? this.arrivalTime(now) : now);
    this.updates = undefined;
    this.reports?.endAppend();
    return this.finishAppend();
  }

  observe(time: Tick): Batch | undefined {
    if (time <= this.arrivals.greatest) return undefined;
    this.schedule.sliceOf(time);
    this.reach?.(time);
    this.advanceTo(time);
    return this.finish();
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

  protected place(row: number, time: Tick): number {
    const { loop } = this;
    const found = loop.find(row);
    const end = this.schedule.sliceOf(time);
    if (this.isLate(found, time, end)) return NONE;
    const slot = this.reach?.(time) || found === NONE ? loop.assign(row) : found;
    this.accept(slot, time, end, row);
    this.advanceTo(time);
    return slot;
  }

  private advanceTo(time: Tick): void {
    const { arrivals } = this;
    arrivals.accept(time);
    if (arrivals.greatest >= this.sweep.due) this.closeAllDue(arrivals.greatest);
  }

  /** `slot` is `NONE` for a new key, and `end` undefined for a row that counts in no slice. */
  protected isLate(slot: number, time: Tick, end: Tick | undefined): boolean {
    const { delay, sweepDelay } = this;
    if (sweepDelay !== undefined && this.lateFrom(time, end, sweepDelay) <= this.arrivals.greatest) return true;
    // The end of input closes windows that are not yet due.
    if (end !== undefined && !this.windows.isOpen(slot, end)) return true;
    if (slot === NONE) return false;
    const latest = this.loop.latest.get(slot);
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

  private accept(slot: number, time: Tick, end: Tick | undefined, row: number): void {
    const { loop, windows, schedule, reports } = this;
    const previous = loop.latest.get(slot);
    const latest = time > previous ? time : previous;
    loop.latest.set(slot, latest);
    let quietUntil = windows.closeDue(slot, latest);
    windows.interrupt(slot);
    if (end === undefined) return reports?.touch(slot);
    if (reports) quietUntil = least(quietUntil, this.reportBefore(slot, previous, time, end));
    windows.add(slot, end, row, this.updates?.[row] === 1);
    if (this.plan.windows.takesUpdates) return;
    quietUntil = least(quietUntil, least(end, schedule.dueAt(end, this.zero)));
    windows.entrust(slot, end, time === latest ? quietUntil : this.plan.time.axis.never);
    if (this.sweepDelay !== undefined) this.sweep.due = least(this.sweep.due, schedule.dueAt(end, this.sweepDelay));
    this.busy?.add(slot);
  }

  /** Reports the current window if the row starts a new cell of it. Gives the first time of the next cell. */
  private reportBefore(slot: number, previous: Tick, time: Tick, end: Tick): Tick {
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
    this.reports!.add(slot, this.now);
    return next;
  }

  private closeAllDue(time: Tick): void {
    const { keys, windows, sweepDelay } = this;
    let due: Tick = Infinity;
    this.busy?.retain((slot) => {
      if (!keys.isLive(slot)) return false;
      due = least(due, windows.closeDue(slot, time, sweepDelay));
      return this.plan.windows.fills || windows.holdsRows(slot);
    });
    this.sweep.due = due;
  }
}
