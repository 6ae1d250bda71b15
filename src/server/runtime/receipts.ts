/**
 * The idempotency keys of a table. Each lies in one of the table's marks, which are written in the same frame as the
 * rows, so no crash can keep one without the other. The marks are a fixed set of slots: a new key takes the oldest's.
 */
import { OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import type { Table } from '../../catalog/table.js';
import type { Batch } from '../../data/batch.js';
import type { Receipt } from '../backend.js';

const MARK = /^receipt (\d+)$/;

/** The value of a mark. `number` counts the table's keys, and so tells the oldest after a restart. */
type Stored = [number: number, key: string, body: string];

const receiptsByTable = new WeakMap<Table, Receipts>();

export class Receipts {
  /** By key, oldest first. */
  private readonly kept = new Map<string, { readonly slot: number; readonly body: string }>();
  private readonly writing = new Map<string, Promise<void>>();
  private readonly freeSlots: number[] = [];
  private slots = 0;
  private lastNumber = 0;

  private constructor(private readonly table: Table) {
    const marks = [...table.marks].flatMap(([name, { value }]) => {
      const slot = MARK.exec(name)?.[1];
      return slot === undefined ? [] : [{ slot: Number(slot), stored: value as Stored }];
    });
    for (const { slot, stored } of marks.sort((a, b) => a.stored[0] - b.stored[0])) {
      const [number, key, body] = stored;
      this.kept.delete(key);
      this.kept.set(key, { slot, body });
      this.slots = Math.max(this.slots, slot + 1);
      this.lastNumber = number;
    }
    const used = new Set([...this.kept.values()].map(({ slot }) => slot));
    for (let slot = 0; slot < this.slots; slot++) if (!used.has(slot)) this.freeSlots.push(slot);
  }

  /** One for each table, however many servers serve it. */
  static of(table: Table): Receipts {
    if (!receiptsByTable.has(table)) receiptsByTable.set(table, new Receipts(table));
    return receiptsByTable.get(table)!;
  }

  /** Whether the key has been stored. Throws if that was with another body. */
  has({ key, body }: Receipt): boolean {
    const known = this.kept.get(key);
    if (!known || known.body === body) return known !== undefined;
    const message = 'this Idempotency-Key has been used with another body. Give each append a key of its own';
    throw new OrcaError('ALREADY_EXISTS', message);
  }

  /** Appends unless the key has been stored, and then gives true. `window` is how many keys to remember. */
  async append(batch: Batch, receipt: Receipt, window: number): Promise<boolean> {
    const { key, body } = receipt;
    // A twin that is being written may yet fail, and then this one takes its place.
    for (let twin; (twin = this.writing.get(key));) await twin;
    if (this.has(receipt)) return true;
    const slot = this.claimSlot(window);
    const value: Stored = [++this.lastNumber, key, body];
    try {
      const stored = this.table.append(batch, { key: `receipt ${slot}`, value });
      if (stored) {
        this.writing.set(key, stored.catch(ignore));
        await stored;
      }
      this.kept.set(key, { slot, body });
      return false;
    } catch (error) {
      this.freeSlots.push(slot);
      throw error;
    } finally {
      this.writing.delete(key);
    }
  }

  private claimSlot(window: number): number {
    if (this.freeSlots.length > 0) return this.freeSlots.pop()!;
    const [oldest] = this.kept;
    if (this.slots < window || !oldest) return this.slots++;
    this.kept.delete(oldest[0]);
    return oldest[1].slot;
  }
}
