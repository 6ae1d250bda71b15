import type { Column, FixedColumn } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import { SlotNumbers } from '../../../data/keys/slot-store.js';
import type { RowProgram } from '../../../formula/programs/row-program.js';

/** Candidates are forgotten once they are one in this many keys, which pays for the walk over all of them. */
const KEYS_PER_CANDIDATE = 10;

/** Forgets the keys whose last output row meets a condition. */
export class Purge {
  private readonly isCandidate: SlotNumbers<Uint8Array>;
  private candidates = 0;

  constructor(
    private readonly keys: KeyTable,
    private readonly condition: RowProgram,
    private readonly interval: number,
    private checkedAt: number,
  ) {
    this.isCandidate = keys.attach(new SlotNumbers(Uint8Array));
  }

  /** Judges the output rows of one batch, whose keys have these slots. */
  note(output: readonly Column[], slots: Int32Array): void {
    const [holds] = this.condition.run(output, slots.length) as FixedColumn[];
    const flags = this.isCandidate.values;
    for (let row = 0; row < slots.length; row++) {
      const flag = holds.values[row] ? 1 : 0;
      this.candidates += flag - flags[slots[row]];
      flags[slots[row]] = flag;
    }
  }

  /** The key is being forgotten. */
  drop(slot: number): void {
    this.candidates -= this.isCandidate.values[slot];
    this.isCandidate.values[slot] = 0;
  }

  /** If a check is due and finds enough candidates, shows each to `release` and forgets it. */
  check(now: number, release: (slot: number) => void): void {
    const { keys } = this;
    if (now - this.checkedAt < this.interval) return;
    this.checkedAt = now;
    if (this.candidates * KEYS_PER_CANDIDATE < keys.size) return;
    for (let slot = 0; slot < keys.slotCount; slot++) {
      if (!this.isCandidate.values[slot]) continue;
      release(slot);
      keys.forget(slot);
    }
    keys.compact();
  }

  /** The flags are saved with the keys. */
  save(): [candidates: number, checkedAt: number] {
    return [this.candidates, this.checkedAt];
  }

  load(saved: ReturnType<Purge['save']>): void {
    [this.candidates, this.checkedAt] = saved;
  }
}
