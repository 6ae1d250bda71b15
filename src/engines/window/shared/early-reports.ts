import type { KeyTable } from '../../../data/keys/key-table.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import type { TimeAxis } from '../../common/ticks.js';
import { KeyTimers } from './key-timers.js';

const LEAST_WAIT_MILLIS = 2000;

/** `updateTime`: knows which keys have rows that no output has shown yet, and has those reported in time. */
export class EarlyReports {
  /** Undefined for an `updateTime` of 0, which reports at the end of each append. */
  readonly timers: KeyTimers | undefined;
  private readonly isUnreported: SlotNumbers<Uint8Array>;
  /** The keys of this append, by their first rows. */
  private touched: number[] = [];

  constructor(
    keys: KeyTable,
    axis: TimeAxis,
    updateTime: number,
    private readonly output: (slot: number) => void,
  ) {
    this.isUnreported = keys.attach(new SlotNumbers(Uint8Array));
    const wait = Math.max(axis.toMillis(2 * updateTime), LEAST_WAIT_MILLIS);
    this.timers = updateTime > 0 ? new KeyTimers(keys, wait) : undefined;
  }

  /** Notes an accepted row, which may count in no window. */
  touch(slot: number): void {
    if (!this.timers) this.touched.push(slot);
  }

  /** Notes a row in the key's current window. */
  add(slot: number, now: number): void {
    if (this.isUnreported.values[slot] === 1) return;
    this.isUnreported.values[slot] = 1;
    this.touch(slot);
    this.timers?.start(slot, now);
  }

  /** Counts the key's current window as reported. False if it was already. */
  settle(slot: number): boolean {
    if (this.isUnreported.values[slot] === 0) return false;
    this.isUnreported.values[slot] = 0;
    this.timers?.cancel(slot);
    return true;
  }

  /** Outputs the key's current window, if it has unreported rows. */
  report(slot: number): void {
    if (this.settle(slot)) this.output(slot);
  }

  endAppend(): void {
    for (const slot of this.touched) this.report(slot);
    this.touched = [];
  }
}
