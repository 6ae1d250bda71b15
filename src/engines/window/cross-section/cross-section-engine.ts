import type { Batch } from '../../../data/batch.js';
import type { KeyCursor } from '../../../data/keys/key-table.js';
import { IntList } from '../../common/int-list.js';
import type { Tick } from '../../common/ticks.js';
import { earlier, KeyedEngine } from '../shared/keyed-engine.js';
import type { CrossSectionPlan } from './cross-section-plan.js';
import { CrossSectionTable } from './cross-section-table.js';

/** The base of the triggering patterns, which differ in when they calculate the table. */
export abstract class CrossSectionEngine extends KeyedEngine<CrossSectionPlan> {
  protected readonly table = this.keep(new CrossSectionTable(this.heap, this.keys, this.plan));
  /** When the pattern wants `onTimer`. */
  protected readonly timer = this.keepValues<{ deadline?: number }>({}, 'deadline');
  private readonly expiry = this.keepExpiry(this.plan.options.keyExpiryInSecond);
  private readonly storedSlots = new IntList();
  private cursor: KeyCursor | undefined;

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    const { arrivals } = this;
    arrivals.read(batch, now);
    this.read(batch);
    for (let row = 0; row < batch.length; row++) {
      const time = arrivals.timeAt(row);
      if (arrivals.isUsable(row) && this.onRow(row, time, now)) arrivals.accept(time);
      else arrivals.drop(row);
    }
    this.onAppendEnd?.(now);
    arrivals.finish(batch);
    return this.finish(now);
  }

  deadline(): number | undefined {
    return earlier(this.timer.deadline, this.expiry?.deadline);
  }

  tick(now: number): Batch | undefined {
    const { timer, expiry } = this;
    if (timer.deadline !== undefined && timer.deadline <= now) {
      timer.deadline = undefined;
      this.onTimer?.(now);
      this.touchStored(now);
    }
    if (expiry?.deadline !== undefined && expiry.deadline <= now) expiry.sweep(now, (slot) => this.onExpiry(slot));
    return this.finish(now);
  }

  end(now: number): Batch | undefined {
    this.onInputEnd?.(now);
    return this.finish(now);
  }

  /** Handles a row of the batch that is being read. False if it is late. */
  protected abstract onRow(row: number, time: Tick, now: number): boolean;
  protected onAppendEnd?(now: number): void;
  protected onTimer?(now: number): void;
  protected onInputEnd?(now: number): void;

  protected onExpiry(slot: number): void {
    this.table.drop(slot);
  }

  protected read(batch: Batch): void {
    this.cursor = this.cursorOf(batch);
    this.table.read(batch);
  }

  /** Stores a row of the batch that is being read, and gives its key's slot. */
  protected store(row: number): number {
    const slot = this.cursor!.assign(row);
    this.table.store(slot, row);
    if (this.expiry) this.storedSlots.push(slot);
    return slot;
  }

  private touchStored(now: number): void {
    if (this.storedSlots.length > 0) this.expiry!.touch(this.storedSlots.view(), now);
    this.storedSlots.clear();
  }

  private finish(now: number): Batch | undefined {
    this.touchStored(now);
    this.cursor = undefined;
    return this.table.take();
  }
}
