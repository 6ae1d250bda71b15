/**
 * The open windows of every key. A key's windows close oldest first and once each, and without `fill` the empty ones
 * are stepped over, so a pause costs nothing.
 *
 * A row in its key's span is *quiet* if it only joins the newest slice. Where the slices ahead are regular, the span
 * reaches further, and the kernel itself closes what a row makes due and opens the row's slice.
 */
import { positions } from '../../../data/gather.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Expr } from '../../../kernel/expr.js';
import { least, minus, plus, type Tick } from '../../common/ticks.js';
import type { KeyedKernel, TickField } from '../loop/keyed-kernel.js';
import type { Row, RowCode } from '../loop/row-rules.js';
import type { RowLoop } from '../loop/row-loop.js';
import type { Schedule } from './schedule.js';
import { WindowRoutines, type WindowListener, type WindowsPlan } from './window-routines.js';

/** The furthest that a span reaches beyond its slice, so that the kernel's differences of times are exact. */
const LONGEST_LEAP = 2 ** 52;

export class KeyedWindows implements RowCode {
  readonly farFromRecord: RowCode['farFromRecord'];
  /** Within the key's span, the rows before this are quiet. */
  private readonly quietUntil: TickField;
  private readonly routines: WindowRoutines;
  private readonly open: Routine;
  private readonly leap: Routine | undefined;
  private readonly delay: Tick;
  /** Beyond these, the times of a slice's windows would not be exact. */
  private readonly firstEnd: Tick;
  private readonly lastEnd: Tick;

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly loop: RowLoop,
    private readonly plan: WindowsPlan,
    private readonly schedule: Schedule,
    listener: WindowListener,
  ) {
    const { k, axis } = kernel;
    const tick = axis.numberType;
    this.delay = axis.tick(plan.delay ?? 0);
    this.quietUntil = kernel.tickField('quietUntil');
    this.routines = new WindowRoutines(kernel, loop, plan, schedule, listener);
    const { slices, slidings } = this.routines;
    this.open = k.routine(['i32', tick, 'i32'], (record, end, isUpdate) =>
      plan.takesUpdates ? slices.openReplaceable(record, end, isUpdate) : slices.open(record, end),
    );
    if (schedule.outputLead !== undefined && !listener.wants)
      this.leap = k.routine(['i32', tick], (record, time) => this.writeLeap(record, time));
    if (this.leap && slidings.length > 0) this.farFromRecord = (record) => slidings.flatMap((one) => one.edges(record));
    const reach = Math.max(...plan.sizes.map(({ overlap }) => overlap)) + (plan.longestDelay ?? 0) + 2;
    const greatest = axis.numberType === 'i64' ? axis.forever : Number.MAX_SAFE_INTEGER;
    this.firstEnd = -greatest;
    this.lastEnd = minus(minus(greatest, axis.tick(reach)), schedule.slicing.step);
  }

  /** Whether the kernel can take all of a key's rows that come in order, from the first on. */
  get isSelfContained(): boolean {
    return this.leap !== undefined && this.schedule.slicing.isEndless;
  }

  isQuiet({ record, time }: Row): Expr {
    return this.leap ? time.lt(this.quietUntil.at(record).get()) : this.kernel.k.i32(1);
  }

  writeTurn({ record, time }: Row): void {
    this.leap?.perform(record, time);
  }

  totalsOf(record: Expr): Expr {
    return this.routines.slices.newestOf(record);
  }

  writeTake({ read }: Row, slice: Expr): void {
    this.routines.slices.add(slice, read);
  }

  /** Whether a row can count in this slice: the key has closed no window of it, and its times can be held. */
  isOpen(slot: number, end: Tick): boolean {
    return end >= this.firstEnd && end <= this.lastEnd && (slot < 0 || end > this.routines.closed.get(slot));
  }

  /** Adds a row that the loop has left to the engine. */
  add(slot: number, end: Tick, row: number, isUpdate = false): void {
    this.loop.take(row, slot, this.kernel.runOn(slot, this.open, end, Number(isUpdate)) as number);
  }

  /** Opens the slice for the first row of a new key, which the kernel then takes. For slices of a grid. */
  begin(slot: number, time: Tick): void {
    const end = this.schedule.sliceOf(time)!;
    if (!this.isOpen(slot, end)) return;
    this.routines.slices.newestEnd.set(slot, end);
    this.loop.latest.set(slot, time);
    this.entrust(slot, end, plus(end, this.schedule.slicing.lag));
  }

  /** Leaves a key's next rows to the kernel, after one that joined this slice. They are quiet before `quietUntil`. */
  entrust(slot: number, end: Tick, quietUntil: Tick): void {
    const leapsUntil = this.leap ? this.leapLimit(end) : end;
    this.quietUntil.set(slot, quietUntil);
    this.loop.since.set(slot, this.loop.latest.get(slot));
    this.loop.until.set(slot, leapsUntil > end ? leapsUntil : quietUntil);
  }

  /** Leaves the key's next row to the engine. */
  interrupt(slot: number): void {
    this.loop.until.set(slot, this.kernel.axis.never);
  }

  /** Call it when the slicing has gained slices, which any key may now have to fill. */
  noteNewSlices(): void {
    if (this.plan.fills) for (let slot = 0; slot < this.kernel.keys.slotCount; slot++) this.interrupt(slot);
  }

  holdsRows(slot: number): boolean {
    return this.kernel.runOn(slot, this.routines.holdsRows) === 1;
  }

  slotsWithRows(): Int32Array {
    return positions(this.kernel.keys.slotCount).filter((slot) => this.holdsRows(slot));
  }

  /** Closes the key's windows that are due, and gives the time at which its next one will be, or `forever`. */
  closeDue(slot: number, time: Tick, delay = this.delay): Tick {
    return this.kernel.runOn(slot, this.routines.closeDue, time, delay);
  }

  /** Closes the key's windows that end no later than `last`, due or not. */
  closeThrough(slot: number, last: Tick): void {
    const { forever } = this.kernel.axis;
    for (let end = this.nextEnd(slot); end !== forever && end <= last; end = this.nextEnd(slot)) this.close(slot, end);
  }

  /** Closes the key's windows up to the last that holds a row. */
  flush(slot: number): void {
    while (this.holdsRows(slot)) this.close(slot, this.nextEnd(slot));
  }

  flushAll(): void {
    for (let slot = 0; slot < this.kernel.keys.slotCount; slot++) this.flush(slot);
  }

  /** Outputs the key's current window early. */
  report(slot: number): void {
    this.kernel.runOn(slot, this.routines.report!);
    this.interrupt(slot);
  }

  /** Forgets the keys that hold no rows. */
  purge(): void {
    const { keys } = this.kernel;
    for (let slot = 0; slot < keys.slotCount; slot++) if (!this.holdsRows(slot)) keys.forget(slot);
  }

  private leapLimit(end: Tick): Tick {
    const { slicing } = this.schedule;
    const furthest = least(plus(end, this.kernel.axis.tick(LONGEST_LEAP)), minus(this.lastEnd, slicing.step));
    return least(slicing.regularUntil(end), furthest);
  }

  private nextEnd(slot: number): Tick {
    return this.kernel.runOn(slot, this.routines.nextEnd);
  }

  private close(slot: number, end: Tick): void {
    this.kernel.runOn(slot, this.routines.close, end);
  }

  /** What a row does that is in its key's span, but not quiet. The span outlasts the windows that it closes. */
  private writeLeap(record: Expr, time: Expr): void {
    const { step, lag } = this.schedule.slicing;
    const { slices, closeDue } = this.routines;
    const until = this.loop.until.at(record);
    const span = until.get();
    const newestEnd = slices.newestEnd.at(record).get();
    const beyond = time.sub(lag).sub(newestEnd);
    const steps = beyond.type === 'f64' ? beyond.div(step).floor() : beyond.div(step);
    const end = beyond.lt(0).select(newestEnd, steps.add(1).mul(step).add(newestEnd));
    const due = closeDue.call(record, time, this.delay);
    this.open.perform(record, end, 0);
    this.quietUntil.at(record).set(due.min(end.add(lag)));
    // With a delay, the rows of the newest slice may come in any order.
    if (this.delay > 0) this.loop.since.at(record).set(end.sub(step).add(lag).min(time));
    until.set(span);
  }
}
