/**
 * Pairs rows of equal key and time. Each (time, key) is an entry. A row is stored only if the other side has none
 * there, so an entry holds exactly one row, and is forgotten with it.
 */
import type { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { takeBatch, type Batch } from '../../data/batch.js';
import type { FixedColumn } from '../../data/column.js';
import { KeyTable } from '../../data/keys/key-table.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';
import { spanOption } from '../common/spans.js';
import { plus, TimeAxis, type Tick } from '../common/ticks.js';
import type { EngineContext, EngineKind } from '../engine.js';
import type { KeyedRows } from './keyed-rows.js';
import { COMMON_OPTIONS, garbageSizeOption, maxDelayOf, timeColumnOption } from './options.js';
import { PairJoin, planPairs, type PairPlan } from './pair-join.js';
import { LEFT, RIGHT, sidesOf } from './sides.js';
import { SlotHeap } from './slot-heap.js';

const OPTIONS = optionsOf({
  ...COMMON_OPTIONS,
  timeColumn: timeColumnOption,
  garbageSize: garbageSizeOption,
  maxDelayedTime: spanOption.optional(),
});

interface Rules {
  readonly axis: TimeAxis;
  readonly garbageSize: number;
  readonly maxDelay: Tick;
}

export const equalJoinEngine: EngineKind<z.output<typeof OPTIONS>> = {
  name: 'equalJoinEngine',
  options: OPTIONS,
  plan(options, inputs, functions) {
    const sides = sidesOf(inputs, options.matchingColumn, options.timeColumn);
    const axis = new TimeAxis(sides[LEFT].timeField.type);
    const rules = { axis, garbageSize: options.garbageSize, maxDelay: maxDelayOf(axis, options.maxDelayedTime) };
    const matched = sides.map(({ time, keys }) => [time, ...keys.indexes]);
    const plan = planPairs(options, sides, functions, { matched });
    return { fields: plan.fields, create: (context) => new EqualJoin(plan, context, rules) };
  },
};

/** A sweep may forget nearly every entry after each append, and compacting so often would cost more than the join. */
const SWEEPS_PER_COMPACTION = 4;

/** One side's rows, and the entries that a sweep must look at, so that it need not read the others. */
interface Store {
  readonly rows: KeyedRows;
  readonly byTime: SlotHeap;
  /** Those that have been matched since the last sweep, in no order. */
  readonly matched: SlotHeap;
}

class EqualJoin extends PairJoin {
  private readonly entries: KeyTable;
  private readonly stores: readonly Store[];
  private readonly isMatched: SlotNumbers<Uint8Array>;
  /** Each entry's slot in `keys`. Keys are followed only where they expire. */
  private readonly keyOfEntry: SlotNumbers<Int32Array> | undefined;

  constructor(
    plan: PairPlan,
    context: EngineContext,
    private readonly rules: Rules,
  ) {
    super(plan, context);
    const { axis } = rules;
    const table = new KeyTable(plan.matched[LEFT].map((position) => plan.sides[LEFT].field(position).type));
    this.tables.push((this.entries = table));
    this.stores = [LEFT, RIGHT].map((port) => ({
      rows: this.hold(port, { table, isWhole: this.expiry !== undefined }),
      byTime: new SlotHeap(table, axis),
      matched: new SlotHeap(table, axis),
    }));
    this.isMatched = table.attach(new SlotNumbers(Uint8Array));
    this.keyOfEntry = this.expiry && table.attach(new SlotNumbers(Int32Array));
    this.totals.greatest.push(axis.never, axis.never);
  }

  protected accept(given: Batch, port: number, now: number): Batch | undefined {
    const batch = this.withTimes(given, port);
    const { columns, length } = batch;
    const [own, other] = [this.stores[port], this.stores[1 - port]];
    const matched = this.plan.matched[port].map((position) => columns[position]);
    const entries = this.entries.assign(matched, length);
    own.rows.read(columns);
    this.match(entries, this.rules.axis.read(matched[0]), own, other);
    if (this.keyOfEntry) {
      const slots = this.assign(batch, port, now);
      for (let row = 0; row < length; row++) this.keyOfEntry.values[entries[row]] = slots[row];
    }
    for (const store of this.stores) if (store.rows.store.size > this.rules.garbageSize) this.sweep(store);
    return this.emit(columns, length, other.rows);
  }

  /** Rows that never found a match are reported as late. */
  protected override expire(now: number): void {
    const { entries, keyOfEntry } = this;
    this.expiry?.sweep(now);
    for (const { rows } of this.stores) {
      const unmatched: number[] = [];
      for (let entry = 0; entry < entries.slotCount; entry++) {
        if (!rows.has(entry) || this.keys.isLive(keyOfEntry!.values[entry])) continue;
        if (!this.isMatched.values[entry]) unmatched.push(rows.first.values[entry]);
        this.drop(rows, entry);
      }
      if (unmatched.length > 0) this.context.late(rows.toBatch(unmatched), rows.side.port);
    }
    const moved = this.keys.compact();
    const slots = keyOfEntry!.values;
    for (let entry = 0; moved && entry < entries.slotCount; entry++) slots[entry] = moved[slots[entry]];
    entries.compact();
  }

  protected override compactKeys(): void {
    const { entries } = this;
    if (entries.slotCount - entries.size >= SWEEPS_PER_COMPACTION * this.rules.garbageSize) entries.compact();
  }

  /** The rows that have a time. The others are reported as late. */
  private withTimes(batch: Batch, port: number): Batch {
    const { nulls } = batch.columns[this.plan.sides[port].time] as FixedColumn;
    if (!nulls?.includes(1)) return batch;
    const [timed, untimed] = [0, 1].map((flag) => [...nulls.keys()].filter((row) => nulls[row] === flag));
    this.context.late(takeBatch(batch, untimed), port);
    return takeBatch(batch, timed);
  }

  private match(entries: Int32Array, times: ArrayLike<Tick>, own: Store, other: Store): void {
    const { greatest } = this.totals;
    const { port } = own.rows.side;
    for (let row = 0; row < entries.length; row++) {
      const entry = entries[row];
      if (times[row] > greatest[port]) greatest[port] = times[row];
      const isMatch = other.rows.has(entry);
      this.isMatched.values[entry] = Number(isMatch);
      if (isMatch) {
        this.pair(row, other.rows.first.values[entry]);
        other.matched.add(entry, this.rules.axis.never);
      } else {
        own.rows.replace(entry, row);
        own.byTime.add(entry, times[row]);
      }
    }
  }

  private sweep({ rows, byTime, matched }: Store): void {
    while (matched.length > 0) {
      const entry = matched.take();
      // An unmatched row may have replaced the one that was matched.
      if (this.isMatched.values[entry]) this.drop(rows, entry);
    }
    const [left, right] = this.totals.greatest;
    const greatest = left > right ? left : right;
    while (byTime.length > 0 && greatest > plus(byTime.least, this.rules.maxDelay)) this.drop(rows, byTime.take());
  }

  private drop(rows: KeyedRows, entry: number): void {
    rows.clear(entry);
    this.entries.forget(entry);
  }
}
