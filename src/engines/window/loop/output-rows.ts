import { takeBatch, type Batch } from '../../../data/batch.js';
import { concatColumns } from '../../../data/column-rows.js';
import type { Column } from '../../../data/column.js';
import { ticksPerDay } from '../../../data/temporal/units.js';
import { isTimeOfDay, type DataType } from '../../../data/types.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { LANE_LENGTH, NumberLane, OutputLane } from '../../../kernel/lanes.js';
import { numberTypeOf, Value } from '../../../kernel/value.js';
import { IntList } from '../../common/int-list.js';
import type { KeyedKernel } from './keyed-kernel.js';
import { orderOfTimes } from './time-order.js';

/** Numbers that stay with the engine, gathered from a lane as 32-bit words. */
interface Notes {
  readonly lane: NumberLane;
  readonly wordsEach: number;
  readonly words: IntList;
}

/** The rows that one call of an engine produces. The kernel writes them to lanes, which are emptied when full. */
export class OutputRows {
  /** The time, and then the columns after the keys. */
  private readonly lanes: readonly OutputLane[];
  private parts: Column[][] = [];
  private readonly notes: Readonly<Record<'times' | 'slots' | 'causes', Notes>>;
  private readonly countOffset: number;
  private readonly count: Place;
  /** Of the rows that were last taken, if they had to be sorted. */
  private order: Int32Array | undefined;
  private lastCauses: ArrayLike<number> = [];

  constructor(
    private readonly kernel: KeyedKernel,
    types: readonly DataType[],
  ) {
    const { k, axis } = kernel;
    this.lanes = [axis.type, ...types].map((type) => new OutputLane(k, type));
    const notes = (access: 'i32' | 'i64'): Notes => ({
      lane: new NumberLane(k, access),
      wordsEach: access === 'i64' ? 2 : 1,
      words: new IntList(),
    });
    this.notes = { times: notes('i64'), slots: notes('i32'), causes: notes('i32') };
    this.countOffset = k.reserve(4);
    this.count = k.memory('i32', k.frame, this.countOffset);
    this.writeRestart();
  }

  /** Writes the code that starts a row. The result sets its columns after the keys, from position `first` on. */
  start(record: Expr, time: Expr, cause: Expr): (values: readonly Value[], first?: number) => void {
    const { kernel, notes, lanes } = this;
    const { k } = kernel;
    k.if(this.count.get().eq(LANE_LENGTH), () => {
      k.perform(() => this.drain(), []);
      this.writeRestart();
    });
    const item = this.count.increase(1).sub(1);
    notes.times.lane.at(item).set(time.toI64());
    notes.slots.lane.at(item).set(kernel.slot.at(record).get());
    notes.causes.lane.at(item).set(cause);
    lanes[0].write(item, this.shown(time.toI64()));
    return (values, first = 0) => values.forEach((value, i) => lanes[1 + first + i].write(item, value));
  }

  /** The rows, stably sorted by time. Take them before the kernel is closed. */
  take(build: (time: Column, keys: Column[], rest: Column[]) => Batch): Batch | undefined {
    const { times, slots, causes } = this.notes;
    this.drain();
    const { parts } = this;
    this.lastCauses = causes.words.view();
    this.order = undefined;
    if (parts.length === 0) return undefined;
    const columnAt = ({ type }: OutputLane, i: number): Column =>
      concatColumns(
        type,
        parts.map((part) => part[i]),
      );
    const [time, ...rest] = this.lanes.map(columnAt);
    const batch = build(time, this.kernel.keys.columns(slots.words.view()), rest);
    this.order = orderOfTimes(times.words.view());
    this.parts = [];
    for (const { words } of [times, slots, causes]) words.clear();
    return this.order ? takeBatch(batch, this.order) : batch;
  }

  /** For each of the rows that were last taken. */
  causes(): Int32Array {
    const { order, lastCauses } = this;
    return order ? order.map((row) => lastCauses[row]) : Int32Array.from(lastCauses);
  }

  private writeRestart(): void {
    this.count.set(0);
  }

  /** A time of day wraps at midnight. */
  private shown(time: Expr): Value {
    const { type } = this.kernel.axis;
    const day = isTimeOfDay(type) && ticksPerDay(type);
    return Value.of(type, (day ? time.rem(day).add(day).rem(day) : time).to(numberTypeOf(type)));
  }

  private drain(): void {
    const { frame, heap } = this.kernel;
    const count = heap.words[(frame + this.countOffset) >>> 2];
    if (count === 0) return;
    this.parts.push(this.lanes.map((lane) => lane.column(frame, count)));
    for (const { lane, wordsEach, words } of Object.values(this.notes)) {
      words.pushAll(new Int32Array(heap.words.buffer, frame + lane.offset, wordsEach * count));
    }
  }
}
