/**
 * The asof, window and nearest joins, which differ only in their `TimedPlan`.
 *
 * Each side of a key is in time order, and every rule that makes a left row due makes the key's older rows due too. So
 * only the oldest waiting row of a key is ever tested, and after each accepted row none that waits is due. A rule that
 * spans all keys finds them through a heap.
 */
import { takeBatch, type Batch } from '../../../data/batch.js';
import type { Column, FixedColumn } from '../../../data/column.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import { IntList } from '../../common/int-list.js';
import { JumpLimit, type JumpState } from '../../common/jump-limit.js';
import { plus, TimeAxis, type Tick, type Ticks } from '../../common/ticks.js';
import type { EngineContext } from '../../engine.js';
import { JoinEngine } from '../join-engine.js';
import { NONE } from '../keyed-rows.js';
import { ReleaseOrder } from '../release-order.js';
import { LEFT, RIGHT, type Side } from '../sides.js';
import { SlotHeap } from '../slot-heap.js';
import type { TimedPlan } from './plan.js';
import { WindowOutput } from './window-output.js';
import { Windows } from './windows.js';

const CLOCK = new TimeAxis('TIMESTAMP');

type Saved = ReturnType<JoinEngine['save']> & { readonly jumps: readonly JumpState[] };

export class TimedJoin extends JoinEngine {
  declare protected readonly plan: TimedPlan;
  private readonly waiting = this.hold(LEFT);
  private readonly windows: Windows;
  /** By side and slot, the greatest accepted time. */
  private readonly latest: readonly { readonly values: Ticks }[];
  /** By the id of a waiting row. */
  private readonly times: { readonly values: Ticks };
  private readonly arrivals = this.waiting.store.attach(new SlotNumbers(Float64Array));
  /** The keys that have waiting rows, by a time that is no later than their oldest row's. */
  private readonly byTime: SlotHeap | undefined;
  /** The same for the clock, with the moment at which each waiting row is due. */
  private readonly timer: { readonly keys: SlotHeap; readonly dues: SlotNumbers<Float64Array> } | undefined;

  /** By side, with `maxTimeJump`. */
  private readonly jumpLimits: readonly JumpLimit[];
  private readonly order: ReleaseOrder;
  private readonly output: WindowOutput;
  /** The keys that held no rows at some point of this call. */
  private readonly emptied = new IntList();
  private now = -Infinity;

  constructor(plan: TimedPlan, context: EngineContext) {
    super(plan, context);
    const { keys, waiting } = this;
    const { axis, due, maxJump } = plan;
    this.windows = new Windows(keys, this.hold(RIGHT), axis, plan.window);
    this.latest = [keys.attach(axis.store()), keys.attach(axis.store())];
    this.times = waiting.store.attach(axis.store());
    this.byTime = due.anyRight === undefined ? undefined : new SlotHeap(keys, axis);
    if (due.clock !== undefined) {
      this.timer = { keys: new SlotHeap(keys, CLOCK), dues: waiting.store.attach(new SlotNumbers(Float64Array)) };
    }
    this.jumpLimits = maxJump === undefined ? [] : [LEFT, RIGHT].map(() => new JumpLimit(axis, maxJump));
    this.order = new ReleaseOrder(keys, !plan.keepsArrivalOrder);
    this.output = new WindowOutput(this.heap, plan, waiting, this.windows.rows);
    this.totals.greatest.push(axis.never, axis.never);
  }

  observe(time: Tick, now: number): Batch | undefined {
    const { greatest } = this.totals;
    if (time <= greatest[RIGHT]) return undefined;
    this.now = now;
    greatest[RIGHT] = time;
    this.releaseOverdue();
    return this.settled(this.finish());
  }

  override deadline(): number | undefined {
    const expiry = super.deadline();
    return this.timer?.keys.length ? Math.min(this.timer.keys.least as number, expiry ?? Infinity) : expiry;
  }

  override tick(now: number): Batch | undefined {
    this.now = now;
    const queue = this.timer?.keys;
    while (queue?.length && queue.least <= now) this.releaseDue(queue.take());
    if (this.expiry?.deadline !== undefined && this.expiry.deadline <= now) this.expire(now);
    return this.settled(this.finish());
  }

  end(): Batch | undefined {
    for (let slot = 0; slot < this.keys.slotCount; slot++) {
      if (!this.waiting.has(slot)) continue;
      this.releaseAll(slot);
      this.releaseDue(slot);
    }
    return this.settled(this.finish());
  }

  override save(): Saved {
    return { ...super.save(), jumps: this.jumpLimits.map((limit) => limit.save()) };
  }

  override load(saved: Saved): void {
    super.load(saved);
    this.jumpLimits.forEach((limit, port) => limit.load(saved.jumps[port]));
  }

  protected accept(batch: Batch, port: number, now: number): Batch | undefined {
    this.now = now;
    const rows = port === LEFT ? this.waiting : this.windows.rows;
    const columns = rows.side.columnsOf(batch, now);
    const times = this.plan.axis.read(columns[rows.side.time]);
    const slots = this.slotsOf(columns, times, rows.side);
    const latest = this.latest[port].values;
    const late: number[] = [];
    rows.read(columns);
    for (let row = 0; row < slots.length; row++) {
      if (slots[row] >= 0 && times[row] >= latest[slots[row]]) this.acceptRow(port, slots[row], row, times[row]);
      else {
        slots[row] = -1;
        late.push(row);
      }
    }
    this.expiry?.touch(slots, now);
    if (late.length > 0) this.context.late(takeBatch(batch, late), port);
    return this.finish();
  }

  /** The rows of an expired key are released as at the end of input. */
  protected override clear(slot: number): void {
    this.releaseAll(slot);
    super.clear(slot);
  }

  /** The slot of each row's key, or -1 for a row that is late whatever its key. Such a row adds no key. */
  private slotsOf(columns: readonly Column[], times: Readonly<Ticks>, side: Side): Int32Array {
    const { isSorted } = this.plan;
    const jumpLimit = this.jumpLimits.at(side.port);
    const { nulls } = columns[side.time] as FixedColumn;
    if (!nulls && !isSorted && !jumpLimit) return this.keys.assign(side.keys.of(columns), times.length);
    const cursor = this.keys.cursor(side.keys.of(columns));
    const slots = new Int32Array(times.length).fill(-1);
    let greatest = this.totals.greatest[side.port];
    for (let row = 0; row < slots.length; row++) {
      const time = times[row];
      if (nulls?.[row] || jumpLimit?.admits(time, this.now) === false || (isSorted && time < greatest)) continue;
      // A row that is late for its key is below the greatest time too, so it cannot move it.
      if (time > greatest) greatest = time;
      slots[row] = cursor.assign(row);
    }
    return slots;
  }

  private acceptRow(port: number, slot: number, row: number, time: Tick): void {
    const { totals } = this;
    this.latest[port].values[slot] = time;
    if (time > totals.greatest[port]) totals.greatest[port] = time;
    if (port === LEFT) this.wait(slot, row, time);
    else this.windows.add(slot, row, time);
    this.releaseDue(slot);
    if (port === RIGHT) this.releaseOverdue();
  }

  private releaseOverdue(): void {
    const { byTime } = this;
    while (byTime?.length && this.isOverdue(byTime.least)) this.releaseDue(byTime.take());
  }

  private wait(slot: number, row: number, time: Tick): void {
    const id = this.waiting.append(slot, row);
    this.times.values[id] = time;
    this.arrivals.values[id] = this.totals.arrivals++;
    if (this.timer) this.timer.dues.values[id] = this.now + this.plan.due.clock!;
  }

  private isDue(slot: number, id: number): boolean {
    const { ownRight, ownLeft } = this.plan.due;
    const time = this.times.values[id];
    if (ownRight !== undefined && isPast(this.latest[RIGHT].values[slot], time, ownRight, this.plan.axis)) return true;
    if (ownLeft !== undefined && this.latest[LEFT].values[slot] > plus(time, ownLeft)) return true;
    return this.isOverdue(time) || (this.timer !== undefined && this.timer.dues.values[id] <= this.now);
  }

  private isOverdue(time: Tick): boolean {
    const { due, axis } = this.plan;
    return due.anyRight !== undefined && isPast(this.totals.greatest[RIGHT], time, due.anyRight, axis);
  }

  /** Releases the key's due rows, and frees the right rows that no later one can need. */
  private releaseDue(slot: number): void {
    if (!this.keys.isLive(slot)) return;
    const first = this.waiting.first.values;
    while (first[slot] !== NONE && this.isDue(slot, first[slot])) this.release(slot);
    const id = first[slot];
    const earliest = id === NONE ? this.nextLeftTime(slot) : this.times.values[id];
    if (earliest !== this.plan.axis.never) this.windows.slide(slot, earliest);
    if (id !== NONE) {
      this.byTime?.add(slot, earliest);
      this.timer?.keys.add(slot, this.timer.dues.values[id]);
    } else if (this.plan.isSorted && this.windows.isEmpty(slot)) this.emptied.push(slot);
  }

  /** No left row of the key that is still to come is earlier than this. */
  private nextLeftTime(slot: number): Tick {
    if (this.plan.usesClock) return this.now;
    return this.plan.isSorted ? this.totals.greatest[LEFT] : this.latest[LEFT].values[slot];
  }

  private releaseAll(slot: number): void {
    while (this.waiting.has(slot)) this.release(slot);
  }

  private release(slot: number): void {
    const { windows } = this;
    const id = this.waiting.shift(slot);
    const time = this.times.values[id];
    const count = windows.slide(slot, time);
    this.output.note(id, windows.rows.first.values[slot], count);
    this.order.note(slot, this.arrivals.values[id]);
    windows.close(slot, time);
  }

  /** Where all keys share one order, a key's own times decide nothing, so a key without rows is forgotten. */
  private finish(): Batch | undefined {
    for (const slot of this.emptied.view()) {
      if (!this.waiting.has(slot) && this.windows.isEmpty(slot)) this.keys.forget(slot);
    }
    this.emptied.clear();
    return this.output.isEmpty ? undefined : this.output.take(this.order.take());
  }
}

/** A mark that has no value yet is past nothing. */
function isPast(mark: Tick, time: Tick, span: Tick, axis: TimeAxis): boolean {
  return mark > plus(time, span) && mark !== axis.never;
}
