import type { Batch } from '../../../data/batch.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import type { Tick } from '../../common/ticks.js';
import { CrossSectionEngine } from './cross-section-engine.js';
import { HeldRows } from './held-rows.js';

/**
 * The pattern "keyCount": calculates a time once enough keys have a row for it, or a newer time comes. A key is
 * *pending* from its row until the next calculation, and rows are held back only while some key is.
 */
export class KeyCount extends CrossSectionEngine {
  /** A key is pending when its `roundOf` is the current round, so a calculation need not visit the keys. */
  private readonly current = this.keepValues(
    { time: this.plan.time.axis.never, round: 1, pending: 0 },
    ...(['time', 'round', 'pending'] as const),
  );
  private readonly roundOf = this.keys.attach(new SlotNumbers(Float64Array));
  private readonly held = this.keep(new HeldRows(this.plan.input, this.plan.key));
  private batch: Batch | undefined;

  override push(batch: Batch, port: number, now: number): Batch | undefined {
    this.held.read((this.batch = batch));
    return super.push(batch, port, now);
  }

  protected onRow(row: number, time: Tick, now: number): boolean {
    const { current, held } = this;
    if (time > current.time && held.time !== undefined) {
      if (time !== held.time || current.pending >= this.plan.interval) this.calculate();
    }
    if (time < current.time) return false;
    const { hold, interval } = this.plan;
    if (
      time > current.time &&
      hold &&
      (held.time !== undefined || (current.pending > 0 && current.pending < interval))
    ) {
      if (held.time === undefined && hold.mostMillis < Infinity) this.timer.deadline = now + hold.mostMillis;
      held.hold(row, time);
      if (held.keyCount >= hold.mostKeys) this.calculate();
      return true;
    }
    if (time > current.time) {
      this.calculate();
      this.moveTo(time);
    }
    this.storePending(row);
    return true;
  }

  protected override onAppendEnd(): void {
    this.held.read((this.batch = undefined));
    this.calculateWhileFull();
  }

  protected override onTimer(): void {
    this.calculate();
    this.calculateWhileFull();
  }

  protected override onInputEnd(): void {
    while (this.current.pending > 0 || this.held.time !== undefined) this.calculate();
  }

  protected override onExpiry(slot: number): void {
    if (this.roundOf.values[slot] === this.current.round) this.current.pending--;
    super.onExpiry(slot);
  }

  private calculateWhileFull(): void {
    while (this.current.pending >= this.plan.interval) this.calculate();
  }

  /** Calculates if a key is pending, and then stores the held rows. */
  private calculate(): void {
    const { current, held } = this;
    if (current.pending > 0) this.table.calculate(current.time);
    current.round++;
    current.pending = 0;
    if (held.time === undefined) return;
    this.moveTo(held.time);
    this.timer.deadline = undefined;
    const rows = held.take();
    this.read(rows);
    for (let row = 0; row < rows.length; row++) this.storePending(row);
    if (this.batch) this.read(this.batch);
  }

  private moveTo(time: Tick): void {
    this.current.time = time;
    if (this.plan.options.lastBatchOnly) this.table.clear();
  }

  private storePending(row: number): void {
    const slot = this.store(row);
    if (this.roundOf.values[slot] === this.current.round) return;
    this.roundOf.values[slot] = this.current.round;
    this.current.pending++;
  }
}
