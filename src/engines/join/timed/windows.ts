/**
 * The right rows of each key, and the window of its oldest left row among them.
 *
 * A key's left rows are released in time order, so its window only slides forward. What falls out at the back is freed,
 * which leaves the window at the front of the key's queue: it is the first `count` rows.
 */
import type { KeyTable } from '../../../data/keys/key-table.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import { plus, type Tick, type Ticks, type TimeAxis } from '../../common/ticks.js';
import { NONE, type KeyedRows } from '../keyed-rows.js';

/** Which right rows a left row at time `t` is given. */
export interface WindowShape {
  /** None is earlier than `t + from`. A gap starts where the key's previous window ended. */
  readonly from?: Tick | 'gap';
  /** None is later than `t + to`. */
  readonly to: Tick;
  /** Only the last so many. */
  readonly most?: number;
}

export class Windows {
  /** By row id. */
  private readonly times: { readonly values: Ticks };
  /** By slot. */
  private readonly counts: SlotNumbers<Int32Array>;
  /** By slot, the last row of a window that is not empty. */
  private readonly ends: SlotNumbers<Int32Array>;
  /** By slot, the first time of the next gap. */
  private readonly gapStarts: { readonly values: Ticks } | undefined;
  private readonly from: Tick | undefined;
  private readonly to: Tick;
  private readonly most: number;

  constructor(
    keys: KeyTable,
    readonly rows: KeyedRows,
    private readonly axis: TimeAxis,
    { from, to, most = Infinity }: WindowShape,
  ) {
    this.times = rows.store.attach(axis.store());
    this.counts = keys.attach(new SlotNumbers(Int32Array));
    this.ends = rows.pointer();
    this.gapStarts = from === 'gap' ? keys.attach(axis.store()) : undefined;
    this.from = from === 'gap' ? undefined : from;
    this.to = to;
    this.most = most;
  }

  /** Whether the key holds nothing that a later left row depends on. */
  isEmpty(slot: number): boolean {
    return !this.rows.has(slot) && !this.gapStarts;
  }

  add(slot: number, row: number, time: Tick): void {
    const id = this.rows.append(slot, row);
    this.times.values[id] = time;
  }

  /** Moves to the window of a left row at that time, before which none of the key will ask. Gives its row count. */
  slide(slot: number, time: Tick): number {
    const { rows, most } = this;
    const times = this.times.values;
    const first = rows.first.values;
    const next = rows.next.values;
    const ends = this.ends.values;
    const latest = plus(time, this.to);
    let count = this.counts.values[slot];
    for (let id = count === 0 ? first[slot] : next[ends[slot]]; id !== NONE && times[id] <= latest; id = next[id]) {
      ends[slot] = id;
      count++;
    }
    const earliest = this.earliest(slot, time);
    for (; count > most || (count > 0 && times[first[slot]] < earliest); count--) rows.shift(slot);
    return (this.counts.values[slot] = count);
  }

  /** The left row at that time has been given its window. */
  close(slot: number, time: Tick): void {
    if (this.gapStarts) this.gapStarts.values[slot] = plus(plus(time, this.to), this.axis.tick(1));
  }

  private earliest(slot: number, time: Tick): Tick {
    if (this.from !== undefined) return plus(time, this.from);
    return this.gapStarts ? this.gapStarts.values[slot] : this.axis.never;
  }
}
