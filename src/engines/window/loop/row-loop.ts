/**
 * Takes an append through the kernel. Each key has a span of time, from `since` up to `until`, in which the kernel
 * knows all that a row does. At any other row the loop stops, and the engine's TypeScript decides whether the row is
 * late, and what it closes or reports. An engine sets the span as far as its options allow. An empty span is always
 * right, only slower.
 */
import type { Batch } from '../../../data/batch.js';
import { ColumnInputs } from '../../../formula/programs/column-inputs.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { LANE_LENGTH, NumberLane } from '../../../kernel/lanes.js';
import { I32 } from '../../../kernel/shape.js';
import type { Selection } from '../../common/columns.js';
import type { Arrivals } from '../shared/arrivals.js';
import { NONE } from '../shared/links.js';
import { FetchAhead } from './fetch-ahead.js';
import type { Field, KeyedKernel, TickField } from './keyed-kernel.js';
import { RecordFinder } from './record-finder.js';
import type { Row, RowRules } from './row-rules.js';

export interface LoopOptions {
  readonly key: Selection;
  /** Whether a key's span may start before its latest row. */
  readonly takesEarlierRows?: boolean;
  /** Whether the end of each append reports the windows that its rows have joined. */
  readonly reportsAtEnd?: boolean;
}

export class RowLoop {
  /** The key's greatest time. */
  readonly latest: TickField;
  /** The key's span. Mostly `since` is `latest` itself. The zeros at address 0 make an empty one. */
  readonly since: TickField;
  readonly until: TickField;
  /** The row that is being handled, as the cause of output. It is not set for a quiet row. */
  readonly cause: Place;
  private readonly causeOffset: number;
  private readonly startOffset: number;
  private readonly greatestOffset: number;
  private readonly inputs: ColumnInputs;
  private readonly times: NumberLane;
  private readonly slots: NumberLane;
  private readonly lastRow: Field<Place> | undefined;
  private rules!: RowRules;
  private loop!: Routine;
  private fetchAhead!: FetchAhead;
  private readonly finder: RecordFinder;
  /** The first row in the lanes. */
  private start = 0;

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly arrivals: Arrivals,
    private readonly options: LoopOptions,
  ) {
    const { k } = kernel;
    if (options.reportsAtEnd) this.lastRow = kernel.field('lastRow', I32);
    this.latest = kernel.tickField('latest');
    this.since = options.takesEarlierRows ? kernel.tickField('since') : this.latest;
    this.until = kernel.tickField('until');
    [this.causeOffset, this.startOffset, this.greatestOffset] = [k.reserve(4), k.reserve(4), k.reserve(8)];
    this.cause = k.memory('i32', k.frame, this.causeOffset);
    this.inputs = new ColumnInputs(k);
    this.times = new NumberLane(k, arrivals.access);
    this.slots = new NumberLane(k);
    this.finder = new RecordFinder(kernel);
  }

  /** The cause of a key's current window: with `reportsAtEnd`, the last row that joined it. */
  causeOfCurrent(record: Expr): Expr {
    return (this.lastRow?.at(record) ?? this.cause).get();
  }

  /** Writes the loop, which is the last part of the kernel. */
  compile(rules: RowRules): void {
    const { k, axis } = this.kernel;
    this.rules = rules;
    this.loop = k.routine(['i32', 'i32', 'i32', axis.numberType], (...args) => this.writeLoop(...args));
    this.fetchAhead = new FetchAhead(this.kernel, rules.code, (item) => this.rowAt(item));
    this.kernel.compile();
  }

  run(batch: Batch, now: number): void {
    const { kernel, arrivals } = this;
    const { frame } = kernel;
    const times = arrivals.read(batch, now);
    this.finder.read(this.options.key.of(batch.columns));
    for (let start = 0; start < batch.length; start += LANE_LENGTH) {
      const end = Math.min(batch.length, start + LANE_LENGTH);
      kernel.heap.words[(frame + this.startOffset) >>> 2] = this.start = start;
      kernel.fill(this.times, arrivals.access, times, start, end);
      this.inputs.fill(frame, batch.columns, start, end);
      this.findRecords(start, end);
      this.fetchAhead.run(end - start);
      this.runLanes(frame, end - start);
    }
    this.finder.release();
    arrivals.finish(batch);
  }

  /** For `place`: the slot of the row's key, or `NONE`. */
  find(row: number): number {
    return this.finder.cursor.find(row);
  }

  /** For `place`: the same, but a new key is added. */
  assign(row: number): number {
    const slot = this.finder.cursor.assign(row);
    this.kernel.admit(slot);
    return slot;
  }

  /** For `place`: has the kernel add the row to the totals at that address. */
  take(row: number, slot: number, totals: number): void {
    const { kernel } = this;
    const item = row - this.start;
    this.finder.put(item, row, slot);
    kernel.run(this.loop, item, item + 1, totals, kernel.axis.forever);
  }

  /** A row without a known key, or without a usable time, gets address 0. */
  private findRecords(start: number, end: number): void {
    const { finder, kernel } = this;
    const { unusable } = this.arrivals;
    const isComplete = finder.fill(start, end);
    if (isComplete && !unusable) return;
    // Keys are added in the order of their rows, and one that was forgotten may only seem to be known.
    const doubtsAll = !isComplete && this.rules.begin !== undefined && kernel.keys.size < kernel.keys.slotCount;
    const records = finder.records(end - start);
    for (let row = start, item = 0; row < end; row++, item++) {
      if (unusable?.[row]) finder.put(item, row, NONE);
      else if (doubtsAll || records[item] === 0) finder.put(item, row, this.findOrBegin(row));
    }
  }

  private findOrBegin(row: number): number {
    const { begin } = this.rules;
    if (!begin) return this.find(row);
    const slot = this.finder.cursor.assign(row);
    if (this.kernel.admit(slot)) begin(slot, this.arrivals.timeAt(row));
    return slot;
  }

  private runLanes(frame: number, count: number): void {
    const { kernel, arrivals, rules } = this;
    for (let item = 0; item < count;) {
      const due = rules.horizon ? kernel.axis.bounded(rules.horizon.due) : kernel.axis.forever;
      item = kernel.run(this.loop, item, count, 0, due) as number;
      if (rules.horizon) arrivals.accept(kernel.views.ticks[(frame + this.greatestOffset) >>> 3]);
      if (item < count && !this.findAgain(item)) this.place(frame, item++);
    }
    rules.onKeys?.(kernel.wordsOf(this.slots, count));
  }

  /** True if the kernel was given another record than the row's key has by now, so that it can have another go. */
  private findAgain(item: number): boolean {
    const row = this.start + item;
    const slot = this.arrivals.isUsable(row) ? this.find(row) : NONE;
    return slot !== NONE && this.finder.put(item, row, slot);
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

  /**
   * Gives the item at which it stopped. With `placed`, the address of its totals, the first item is taken as it is.
   * Quiet rows stay in the inner loop, which calls nothing and so keeps its numbers in registers.
   */
  private writeLoop(...[from, to, placed, due]: Expr[]): Expr {
    const { rules, kernel } = this;
    const { k, axis } = kernel;
    const item = k.variable(from);
    const totals = k.variable(placed);
    const greatest = k.variable(k.constant(axis.numberType, axis.never));
    const nextInSpan = (): Row => {
      k.breakIf(item.get().ge(to));
      const row = this.rowAt(item.get());
      k.breakIf(row.time.lt(this.since.at(row.record).get()));
      k.breakIf(row.time.ge(this.until.at(row.record).get()));
      if (rules.horizon) k.breakIf(row.time.ge(due));
      return row;
    };
    const accept = ({ record, time }: Row): void => {
      const latest = this.latest.at(record);
      latest.set(this.options.takesEarlierRows ? time.max(latest.get()) : time);
      if (rules.horizon) greatest.set(time.max(greatest.get()));
      totals.set(rules.code.totalsOf(record));
    };
    k.loop(() => {
      k.if(totals.get().not(), () => {
        const row = nextInSpan();
        k.if(rules.code.isQuiet(row).not(), () => {
          this.cause.set(row.position());
          rules.code.writeTurn(row);
        });
        accept(row);
      });
      k.loop(() => {
        this.writeTake(item.get(), totals.get());
        item.increase(1);
        const row = nextInSpan();
        k.breakIf(rules.code.isQuiet(row).not());
        accept(row);
      });
      totals.set(0);
    });
    k.memory(axis.numberType, k.frame, this.greatestOffset).set(greatest.get());
    return item.get();
  }

  private writeTake(item: Expr, totals: Expr): void {
    const { rules } = this;
    const row = this.rowAt(item);
    rules.code.writeTake(row, totals);
    this.lastRow?.at(row.record).set(row.position());
    if (rules.onKeys) this.slots.at(item).set(this.kernel.slot.at(row.record).get());
  }

  private rowAt(item: Expr): Row {
    const { k, axis } = this.kernel;
    return {
      record: this.finder.at(item),
      time: this.times.at(item).get().to(axis.numberType),
      position: () => k.memory('i32', k.frame, this.startOffset).get().add(item),
      read: (column) => this.inputs.read(column, item),
    };
  }
}
