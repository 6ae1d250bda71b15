/** The kernel's routines for the windows of one key. Each takes the key's record first. */
import type { Node } from '../../../formula/node.js';
import { WindowProgram } from '../../../formula/programs/window-program.js';
import type { Totals } from '../../../formula/programs/accumulators.js';
import type { KernelBuilder, Routine } from '../../../kernel/builder.js';
import type { Expr } from '../../../kernel/expr.js';
import { clear, inVariables } from '../../../kernel/shape.js';
import type { Value } from '../../../kernel/value.js';
import type { Tick } from '../../common/ticks.js';
import type { Field, KeyedKernel, TickField } from '../loop/keyed-kernel.js';
import type { RowLoop } from '../loop/row-loop.js';
import { OpenSlices } from './open-slices.js';
import { scheduleCode, type ScheduleCode } from './schedule-code.js';
import type { Schedule } from './schedule.js';
import { SlidingWindow } from './sliding-window.js';

export interface WindowsPlan {
  /** The metrics of each size, and by how much the size exceeds the step. */
  readonly sizes: readonly { readonly nodes: readonly Node[]; readonly overlap: number }[];
  /** Whether empty windows close too. */
  readonly fills: boolean;
  /** How long a key's own rows leave its windows open. */
  readonly delay?: number;
  /** The longest delay with which anything else closes them. */
  readonly longestDelay?: number;
  /** Whether a changelog's update replaces its key's newest row. */
  readonly takesUpdates?: boolean;
}

/** A window that closes or is reported. */
export interface WindowCode {
  readonly record: Expr;
  readonly outputTime: Expr;
  readonly cause: Expr;
  /** By size. `results` writes the code for the metrics, and belongs where `hasRows` holds. */
  readonly sizes: readonly { readonly hasRows: Expr; results(): Value[] }[];
}

export interface WindowListener {
  writeWindow(window: WindowCode): void;
  /** With early reports. Asked before the key's current window closes: false when it is to give no result. */
  readonly wants?: (slot: number) => boolean;
}

interface Size {
  readonly program: WindowProgram;
  /** Absent for a window of one slice. */
  readonly sliding: SlidingWindow | undefined;
  /** Where a window is added up, if it cannot be in variables. */
  readonly spare: Field<Totals> | undefined;
}

export class WindowRoutines {
  readonly slices: OpenSlices;
  /** The end of the key's last closed window. */
  readonly closed: TickField;
  readonly slidings: readonly SlidingWindow[];
  /** Gives 1 or 0. */
  readonly holdsRows: Routine;
  /** Gives the end of the window that closes next, or `forever`. */
  readonly nextEnd: Routine;
  /** Takes that end. */
  readonly close: Routine;
  /** Takes a time and a delay, closes the windows that are due, and gives when the next will be, or `forever`. */
  readonly closeDue: Routine;
  /** With early reports: outputs the window that ends with the open slice, and leaves it as it is. */
  readonly report: Routine | undefined;
  private readonly k: KernelBuilder;
  private readonly sizes: readonly Size[];
  private readonly schedule: ScheduleCode;
  private readonly emit: Routine;

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly loop: RowLoop,
    private readonly plan: WindowsPlan,
    schedule: Schedule,
    private readonly listener: WindowListener,
  ) {
    const { k, axis } = kernel;
    const tick = axis.numberType;
    const programs = plan.sizes.map(({ nodes }) => new WindowProgram(nodes));
    this.k = k;
    this.schedule = scheduleCode(kernel, schedule);
    this.slices = new OpenSlices(kernel, programs, plan.takesUpdates ?? false);
    this.closed = kernel.tickField('closed');
    this.sizes = programs.map((program, i) =>
      this.sizeOf(program, axis.tick(plan.sizes[i].overlap), schedule.slicing.step),
    );
    this.slidings = this.sizes.flatMap(({ sliding }) => sliding ?? []);
    this.holdsRows = k.routine(['i32'], (record) => this.hasSealed(record).or(this.openEnd(record).ne(axis.forever)));
    this.nextEnd = k.routine(['i32'], (record) => this.writeNextEnd(record));
    this.emit = k.routine(['i32', tick, 'i32'], (record, end, isCurrent) => this.writeEmit(record, end, isCurrent));
    this.close = k.routine(['i32', tick], (record, end) => this.writeClose(record, end));
    this.closeDue = k.routine(['i32', tick, tick], (record, time, delay) => this.writeCloseDue(record, time, delay));
    if (listener.wants)
      this.report = k.routine(['i32'], (record) => this.emit.perform(record, this.openEnd(record), 1));
  }

  private sizeOf(program: WindowProgram, overlap: Tick, step: Tick): Size {
    const sliding = overlap > 0 ? new SlidingWindow(this.kernel, program, overlap, step) : undefined;
    const needsSpare = program.keepsValues && (sliding ?? this.slices.replaceable);
    return { program, sliding, spare: needsSpare ? this.kernel.field('spare', program.shape) : undefined };
  }

  private openEnd(record: Expr): Expr {
    return this.slices.at(this.slices.oldestOf(record)).end.get();
  }

  private hasSealed(record: Expr): Expr {
    return this.slidings.reduce((any, sliding) => sliding.hasSlices(record).or(any), this.k.i32(0));
  }

  private writeNextEnd(record: Expr): Expr {
    const closed = this.closed.at(record).get();
    const end = this.k.variable(this.openEnd(record));
    const goesOn = this.plan.fills ? closed.ne(this.kernel.axis.never) : this.hasSealed(record);
    this.k.if(goesOn, () => end.set(this.schedule.after(closed)));
    return end.get();
  }

  private writeCloseDue(record: Expr, time: Expr, delay: Expr): Expr {
    const { k } = this;
    const { forever } = this.kernel.axis;
    const due = k.variable(time);
    k.loop(() => {
      const end = this.writeNextEnd(record);
      due.set(forever);
      k.breakIf(end.eq(forever));
      due.set(this.schedule.dueAt(end, delay));
      k.breakIf(due.get().gt(time));
      this.close.perform(record, end);
    });
    return due.get();
  }

  private writeClose(record: Expr, end: Expr): void {
    const { k, slices, sizes, slidings } = this;
    const { wants } = this.listener;
    const slice = slices.at(slices.oldestOf(record));
    const isCurrent = slice.end.get().le(end);
    const emits = k.variable(k.i32(1));
    k.if(isCurrent, () => {
      if (wants) emits.set(k.call('i32', (slot: number) => Number(wants(slot)), [this.kernel.slot.at(record).get()]));
      slices.settle(record);
      sizes.forEach(({ sliding }, i) => sliding?.seal(record, end, slice.totals[i]));
    });
    k.if(emits.get(), () => this.emit.perform(record, end, isCurrent));
    k.if(isCurrent, () => {
      clear(slice.totals.filter((_, i) => !sizes[i].sliding));
      slices.dropOldest(record);
    });
    const isLast = slidings.length > 0 ? this.schedule.isLast(end) : undefined;
    for (const sliding of slidings) sliding.expire(record, end, isLast!);
    this.closed.at(record).set(end);
    this.loop.until.at(record).set(this.kernel.axis.never);
  }

  /** `isCurrent` when the oldest open slice belongs to the window. Where it has been sealed, its totals are empty. */
  private writeEmit(record: Expr, end: Expr, isCurrent: Expr): void {
    const { loop } = this;
    this.listener.writeWindow({
      record,
      outputTime: this.schedule.outputTime(end),
      cause: isCurrent.select(loop.causeOfCurrent(record), loop.cause.get()),
      sizes: this.sizes.map(({ sliding }, i) => ({
        hasRows: sliding?.hasSlices(record).or(isCurrent) ?? isCurrent,
        results: () => this.writeResults(record, i, isCurrent),
      })),
    });
  }

  private writeResults(record: Expr, position: number, isCurrent: Expr): Value[] {
    const { k, slices } = this;
    const { program, sliding, spare } = this.sizes[position];
    const open = slices.at(slices.oldestOf(record)).totals[position];
    const replaceable = slices.replaceable?.at(record).totals[position];
    if (!sliding && !replaceable) return program.results(k, open);
    const totals = spare?.at(record) ?? inVariables(k, program.shape);
    sliding?.addUp(record, totals);
    if (this.listener.wants) {
      k.if(isCurrent, () => {
        program.merge(k, totals, open);
        if (replaceable) program.merge(k, totals, replaceable);
      });
    }
    const results = program.results(k, totals);
    if (spare) clear(totals);
    return results;
  }
}
