/**
 * The rows that one call of an engine produces, stably sorted by time. The kernel writes each as one record, and then
 * spreads them over the output lanes in their order, so that a column is made once. Only when there are more rows than
 * a lane holds are they sorted as columns.
 */
import { cutter } from '../../../data/allocate.js';
import { Batch, takeBatch } from '../../../data/batch.js';
import { concatColumns } from '../../../data/column-rows.js';
import type { Column } from '../../../data/column.js';
import type { Fields } from '../../../data/schema.js';
import { ticksPerDay } from '../../../data/temporal/units.js';
import { isFixed, isTimeOfDay, widthOf, type DataType } from '../../../data/types.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { LANE_LENGTH, NumberLane, OutputLane } from '../../../kernel/lanes.js';
import { cell, I32, I64, inMemory, struct, tuple, type Cell, type Shape } from '../../../kernel/shape.js';
import { numberTypeOf, Value } from '../../../kernel/value.js';
import { IntList } from '../../common/int-list.js';
import type { KeyedKernel } from './keyed-kernel.js';
import { sortByTime } from './time-order.js';

export interface OutputPlan {
  readonly fields: Fields;
  /** The columns after the keys, as the kernel writes them. */
  readonly results: readonly DataType[];
  /** Turns those into the output's, if they differ. */
  readonly present?: (results: Column[]) => Column[];
}

/** Sets a row's columns after the keys, from position `first` on. */
type ResultSetter = (values: readonly Value[], first?: number) => void;

interface Written {
  readonly time: Place;
  readonly slot: Place;
  readonly cause: Place;
  readonly results: Cell[];
}

export class OutputRows {
  /** The rows as they are written. Their times also lie apart, to be sorted. */
  private readonly shape: Shape<Written>;
  private readonly writtenOffset: number;
  private readonly times: NumberLane;
  private readonly countOffset: number;
  private readonly order: NumberLane;
  private readonly spareOrder: NumberLane;
  /** The rows in their order. The first of the lanes is the time. */
  private readonly lanes: readonly OutputLane[];
  /** Of those that become arrays of numbers. */
  private readonly widths: readonly number[];
  private readonly slots: NumberLane;
  private readonly causeLane: NumberLane;
  /** Takes the number of rows, and whether they have an `order`. */
  private readonly spread: Routine;
  /** The rows that had to make room for more, and their times as pairs of words. */
  private readonly overflow: Batch[] = [];
  private readonly overflowTimes = new IntList();
  private readonly causeList = new IntList();

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly plan: OutputPlan,
  ) {
    const { k, axis } = kernel;
    this.shape = struct({ time: I64, slot: I32, cause: I32, results: tuple(plan.results.map(cell)) });
    this.writtenOffset = k.reserve(LANE_LENGTH * this.shape.size);
    this.times = new NumberLane(k, 'i64');
    this.countOffset = k.reserve(4);
    [this.order, this.spareOrder] = [new NumberLane(k), new NumberLane(k)];
    this.lanes = [axis.type, ...plan.results].map((type) => new OutputLane(k, type));
    this.widths = [axis.type, ...plan.results].filter(isFixed).map(widthOf);
    [this.slots, this.causeLane] = [new NumberLane(k), new NumberLane(k)];
    this.spread = k.routine(['i32', 'i32'], (count, hasOrder) => this.writeSpread(count, hasOrder));
    this.count.set(0);
  }

  /** Writes the code that adds a row. It counts only once it is whole, since a user's function may throw halfway. */
  add(record: Expr, time: Expr, cause: Expr, writeResults: (set: ResultSetter) => void): void {
    const { kernel, count } = this;
    const { k } = kernel;
    k.if(count.get().eq(LANE_LENGTH), () => k.perform(() => this.makeRoom(), []));
    const item = count.get();
    const row = this.writtenAt(item);
    this.times.at(item).set(time.toI64());
    row.time.set(time.toI64());
    row.slot.set(kernel.slot.at(record).get());
    row.cause.set(cause);
    writeResults((values, first = 0) => values.forEach((value, i) => row.results[first + i].set(value)));
    count.set(item.add(1));
  }

  /** Call it before the kernel is closed. */
  take(): Batch | undefined {
    const { kernel, overflow } = this;
    const { frame } = kernel;
    const count = kernel.heap.words[(frame + this.countOffset) >>> 2];
    if (overflow.length > 0) return this.takeOverflow(count);
    this.causeList.clear();
    if (count === 0) return undefined;
    const times = kernel.wordsOf(this.times, 2 * count);
    return this.collect(
      count,
      sortByTime(times, kernel.wordsOf(this.order, count), kernel.wordsOf(this.spareOrder, count)),
    );
  }

  /** For each of the rows that were last taken. */
  causes(): Int32Array {
    return this.causeList.view().slice();
  }

  private get count(): Place {
    const { k } = this.kernel;
    return k.memory('i32', k.frame, this.countOffset);
  }

  private writtenAt(item: Expr): Written {
    return inMemory(this.shape, this.kernel.k.frame.add(item.mul(this.shape.size)), this.writtenOffset);
  }

  private writeSpread(count: Expr, hasOrder: Expr): void {
    const [time, ...results] = this.lanes;
    this.kernel.k.for(0, count, (item) => {
      const source = hasOrder.select(this.order.at(item).get(), item);
      const row = this.writtenAt(source);
      time.write(item, this.shown(row.time.get()));
      this.slots.at(item).set(row.slot.get());
      this.causeLane.at(item).set(row.cause.get());
      results.forEach((lane, i) => lane.write(item, row.results[i].get()));
    });
    this.count.set(0);
  }

  /** A time of day wraps at midnight. */
  private shown(time: Expr): Value {
    const { type } = this.kernel.axis;
    const day = isTimeOfDay(type) && ticksPerDay(type);
    return Value.of(type, (day ? time.rem(day).add(day).rem(day) : time).to(numberTypeOf(type)));
  }

  private makeRoom(count = LANE_LENGTH): void {
    if (this.overflow.length === 0) this.causeList.clear();
    this.overflowTimes.pushAll(this.kernel.wordsOf(this.times, 2 * count));
    this.overflow.push(this.collect(count, false));
  }

  private takeOverflow(count: number): Batch {
    const { overflowTimes, causeList } = this;
    this.makeRoom(count);
    const parts = this.overflow.splice(0);
    const { fields } = this.plan;
    const joined = ({ type }: Fields[number], i: number): Column =>
      concatColumns(
        type,
        parts.map(({ columns }) => columns[i]),
      );
    const batch = new Batch(fields, fields.map(joined));
    const order = new Int32Array(batch.length);
    const hasOrder = sortByTime(overflowTimes.view(), order, new Int32Array(batch.length));
    overflowTimes.clear();
    if (hasOrder) causeList.values.set(causeList.inOrder(order));
    return hasOrder ? takeBatch(batch, order) : batch;
  }

  private collect(count: number, hasOrder: boolean): Batch {
    const { kernel, lanes, plan } = this;
    kernel.run(this.spread, count, Number(hasOrder));
    this.causeList.pushAll(kernel.wordsOf(this.causeLane, count));
    const allocate = cutter(this.widths, count);
    const time = lanes[0].column(kernel.frame, count, allocate);
    const results: Column[] = [];
    for (let i = 1; i < lanes.length; i++) results.push(lanes[i].column(kernel.frame, count, allocate));
    const keys = kernel.keys.columns(kernel.wordsOf(this.slots, count));
    return new Batch(plan.fields, [time, ...keys, ...(plan.present?.(results) ?? results)]);
  }
}
