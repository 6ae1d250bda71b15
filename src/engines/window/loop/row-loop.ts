/**
 * Takes an append through the kernel. Each key has a span of time, from its latest row up to `until`, in which the
 * kernel knows all that a row does. At any other row the loop stops, and the engine's TypeScript decides: whether the
 * row is late, whether its key is new, what it closes or reports. An engine sets the span as far as its options allow,
 * and an empty span is always right, only slower.
 */
import type { Batch } from '../../../data/batch.js';
import type { KeyCursor } from '../../../data/keys/key-table.js';
import type { ColumnReader } from '../../../formula/programs/accumulators.js';
import { ColumnInputs } from '../../../formula/programs/column-inputs.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { InputLane, LANE_LENGTH, NumberLane } from '../../../kernel/lanes.js';
import { I32 } from '../../../kernel/shape.js';
import type { Selection } from '../../common/columns.js';
import type { Tick } from '../../common/ticks.js';
import type { Arrivals } from '../shared/arrivals.js';
import { NONE } from '../shared/links.js';
import type { Field, KeyedKernel, TickField } from './keyed-kernel.js';

/** A row in the kernel. */
export interface Row {
  readonly record: Expr;
  readonly time: Expr;
  /** Its position in the append. */
  readonly position: Expr;
  readonly read: ColumnReader;
}

/** The engine's share of the loop. */
export interface RowRules {
  /** Writes what a row in its key's span does before it is taken, and gives the address of the totals that it joins. */
  writePlace(row: Row): Expr;
  writeTake(row: Row, totals: Expr): void;
  /** Handles any other row that has a usable time, and calls `take` if it counts. Gives its slot, or `NONE` to drop it. */
  place(row: number, time: Tick): number;
  /** Told the slots of some accepted rows, with `NONE` for the dropped ones among them. */
  readonly onKeys?: (slots: Int32Array) => void;
  /** When the greatest time of all keys matters: a row of time `due` or later is left to `place`. */
  readonly horizon?: { readonly due: Tick };
}

export class RowLoop {
  /** The key's greatest time. */
  readonly latest: TickField;
  /** The end of the key's span. A record that is all zeros, as at address 0, has an empty one. */
  readonly until: TickField;
  /** The row that is being handled, which is the cause of any output. The kernel sets it only when there may be some. */
  readonly cause: Place;
  private readonly causeOffset: number;
  private readonly startOffset: number;
  private readonly greatestOffset: number;
  private readonly inputs: ColumnInputs;
  private readonly times: InputLane;
  private readonly addresses: NumberLane;
  private readonly slots: NumberLane;
  private readonly lastRow: Field<Place> | undefined;
  private rules!: RowRules;
  private loop!: Routine;
  /** Of the append under way: its keys, and the first row in the lanes. */
  private cursor: KeyCursor | undefined;
  private start = 0;

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly arrivals: Arrivals,
    private readonly key: Selection,
    reportsAtEnd: boolean,
  ) {
    const { k } = kernel;
    if (reportsAtEnd) this.lastRow = kernel.field('lastRow', I32);
    this.latest = kernel.tickField('latest');
    this.until = kernel.tickField('until');
    [this.causeOffset, this.startOffset, this.greatestOffset] = [k.reserve(4), k.reserve(4), k.reserve(8)];
    this.cause = k.memory('i32', k.frame, this.causeOffset);
    this.inputs = new ColumnInputs(k);
    this.times = new InputLane(k, arrivals.columnType);
    this.addresses = new NumberLane(k);
    this.slots = new NumberLane(k);
  }

  /** The cause of a key's current window. With a report at the end of each append, it is the last row that joined it. */
  causeOfCurrent(record: Expr): Expr {
    return (this.lastRow?.at(record) ?? this.cause).get();
  }

  /** Writes the loop, which is the last part of the kernel. */
  compile(rules: RowRules): void {
    const { k, axis } = this.kernel;
    this.rules = rules;
    this.loop = k.routine(['i32', 'i32', 'i32', axis.numberType], (...args) => this.writeLoop(...args));
    this.kernel.compile();
  }

  run(batch: Batch, now: number): void {
    const { kernel, arrivals } = this;
    const { frame } = kernel;
    const times = arrivals.read(batch, now);
    const keyColumns = this.key.of(batch.columns);
    this.cursor = kernel.keys.cursor(keyColumns);
    const slots = kernel.keys.find(keyColumns, batch.length);
    for (let start = 0; start < batch.length; start += LANE_LENGTH) {
      const end = Math.min(batch.length, start + LANE_LENGTH);
      kernel.heap.words[(frame + this.startOffset) >>> 2] = this.start = start;
      this.times.fill(frame, times, start, end);
      this.inputs.fill(frame, batch.columns, start, end);
      this.findRecords(frame, slots, start, end);
      this.runLanes(frame, end - start);
    }
    this.cursor = undefined;
    arrivals.finish(batch);
  }

  /** For `place`: the slot of the row's key, or `NONE`. */
  find(row: number): number {
    return this.cursor!.find(row);
  }

  /** For `place`: the same, but a new key is added. */
  assign(row: number): number {
    return this.cursor!.assign(row);
  }

  /** For `place`: has the kernel add the row to the totals at that address. */
  take(row: number, slot: number, totals: number): void {
    const { kernel } = this;
    const item = row - this.start;
    const record = kernel.recordOf(slot);
    kernel.heap.words[((kernel.frame + this.addresses.offset) >>> 2) + item] = record;
    kernel.run(this.loop, item, item + 1, totals, kernel.axis.forever);
  }

  /** A row without a known key, or without a usable time, gets address 0. */
  private findRecords(frame: number, slots: Int32Array, start: number, end: number): void {
    const { kernel, arrivals } = this;
    const { records } = kernel;
    const { words } = kernel.heap;
    const lane = ((frame + this.addresses.offset) >>> 2) - start;
    for (let row = start; row < end; row++) {
      const slot = slots[row];
      words[lane + row] = slot < 0 ? 0 : records.addressOf(slot);
    }
    const { unusable } = arrivals;
    if (unusable) for (let row = start; row < end; row++) if (unusable[row]) words[lane + row] = 0;
  }

  private runLanes(frame: number, count: number): void {
    const { kernel, arrivals, rules } = this;
    for (let item = 0; item < count;) {
      const due = rules.horizon ? kernel.axis.bounded(rules.horizon.due) : kernel.axis.forever;
      item = kernel.run(this.loop, item, count, 0, due) as number;
      if (rules.horizon) arrivals.accept(kernel.tickAt(frame + this.greatestOffset));
      if (item < count && !this.findAgain(frame, item)) this.place(frame, item++);
    }
    rules.onKeys?.(new Int32Array(kernel.heap.words.buffer, frame + this.slots.offset, count));
  }

  /** True if the row's key has been added since the lanes were filled, so that the kernel can have another go. */
  private findAgain(frame: number, item: number): boolean {
    const { kernel } = this;
    const at = ((frame + this.addresses.offset) >>> 2) + item;
    if (kernel.heap.words[at] !== 0 || !this.arrivals.isUsable(this.start + item)) return false;
    const slot = this.find(this.start + item);
    if (slot === NONE) return false;
    const record = kernel.recordOf(slot);
    kernel.heap.words[at] = record;
    return true;
  }

  private place(frame: number, item: number): void {
    const { arrivals } = this;
    const { heap } = this.kernel;
    const row = this.start + item;
    heap.words[(frame + this.causeOffset) >>> 2] = row;
    const slot = arrivals.isUsable(row) ? this.rules.place(row, arrivals.timeAt(row)) : NONE;
    if (slot === NONE) arrivals.drop(row);
    heap.words[((frame + this.slots.offset) >>> 2) + item] = slot;
  }

  /** Gives the item at which it stopped. With `placed`, the address of its totals, the one item is taken as it is. */
  private writeLoop(...[from, to, placed, due]: Expr[]): Expr {
    const { rules, kernel } = this;
    const { k, axis } = kernel;
    const start = k.memory('i32', k.frame, this.startOffset).get();
    const next = k.variable(from);
    const greatest = k.variable(k.constant(axis.numberType, axis.never));
    k.while(
      () => next.get().lt(to),
      () => {
        const row = this.readRow(next.get(), start);
        const { record, time } = row;
        const totals = k.variable(placed);
        k.if(placed.not(), () => {
          k.breakIf(time.lt(this.latest.at(record).get()));
          k.breakIf(time.ge(this.until.at(record).get()));
          if (rules.horizon) k.breakIf(time.ge(due));
          if (rules.horizon) greatest.set(time.max(greatest.get()));
          totals.set(rules.writePlace(row));
        });
        rules.writeTake(row, totals.get());
        this.lastRow?.at(record).set(row.position);
        if (rules.onKeys) this.slots.at(next.get()).set(kernel.slot.at(record).get());
        next.increase(1);
      },
    );
    k.memory(axis.numberType, k.frame, this.greatestOffset).set(greatest.get());
    return next.get();
  }

  private readRow(item: Expr, start: Expr): Row {
    return {
      record: this.addresses.at(item).get(),
      time: this.times.read(item).data.to(this.kernel.axis.numberType),
      position: start.add(item),
      read: (column) => this.inputs.read(column, item),
    };
  }
}
