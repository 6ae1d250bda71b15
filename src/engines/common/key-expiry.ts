import { z } from 'zod';
import type { KeyTable } from '../../data/keys/key-table.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';

/** The option `keyExpiryInSecond`. */
export const keyExpiryOption = z.number().min(0.001).optional();

/** A sweep reads every key, so there are only this many in one lifetime, and a key may stay a quarter longer. */
const SWEEPS_PER_LIFETIME = 4;

/** Forgets the keys that have had no row for a time on the clock. */
export class KeyExpiry {
  /** When to call `sweep`. Part of the engine's saved state. */
  deadline: number | undefined;
  private readonly lifetime: number;
  private readonly lastSeen: SlotNumbers<Float64Array>;

  constructor(
    private readonly keys: KeyTable,
    seconds: number,
  ) {
    this.lifetime = Math.round(1000 * seconds);
    this.lastSeen = keys.attach(new SlotNumbers(Float64Array));
  }

  /** Notes that these keys had a row. A slot of -1 is passed over. */
  touch(slots: ArrayLike<number>, now: number): void {
    const { values } = this.lastSeen;
    for (let i = 0; i < slots.length; i++) if (slots[i] >= 0) values[slots[i]] = now;
    this.deadline ??= now + this.lifetime;
  }

  /** Shows each expired slot to `release`, and forgets its key. The caller then compacts the keys. */
  sweep(now: number, release?: (slot: number) => void): void {
    const { keys, lifetime } = this;
    let oldest = Infinity;
    for (let slot = 0; slot < keys.slotCount; slot++) {
      if (!keys.isLive(slot)) continue;
      const seen = this.lastSeen.values[slot];
      if (seen + lifetime > now) oldest = Math.min(oldest, seen);
      else {
        release?.(slot);
        keys.forget(slot);
      }
    }
    const soonest = now + Math.ceil(lifetime / SWEEPS_PER_LIFETIME);
    this.deadline = oldest === Infinity ? undefined : Math.max(oldest + lifetime, soonest);
  }
}
