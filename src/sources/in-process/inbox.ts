/**
 * Holds the items that a producer has given and the table has yet to take. An array or a batch stays one append, and
 * single rows that wait together become one. The runtime is told of every lot, so a stop loses none of them.
 */
import { setImmediate } from 'node:timers/promises';
import { Deferred } from '../../base/promises.js';
import type { SourceContext } from '../../connector/source.js';
import { isArrowTable } from '../../data/arrow/from-arrow.js';
import { Batch } from '../../data/batch.js';

/** What becomes one append. */
export interface Lot {
  /** Single rows, or one item that holds many. */
  readonly items: unknown[];
  readonly isRows: boolean;
}

interface HeldLot extends Lot {
  rows: number;
  readonly delivered: Deferred;
}

export class Inbox {
  /** How many rows wait. An empty array counts as one, so that those cannot pile up either. */
  rows = 0;
  private lots: HeldLot[] = [];
  private last: HeldLot | undefined;
  private ending: { readonly error?: unknown } | undefined;
  private arrival: Deferred | undefined;
  private departure: Deferred | undefined;

  /** The first `skipped` items are dropped. */
  constructor(
    private readonly context: SourceContext,
    readonly batchSize: number,
    private skipped: number,
  ) {}

  get isClosed(): boolean {
    return this.ending !== undefined;
  }

  add(item: unknown): void {
    if (this.ending || this.skipped-- > 0) return;
    const count = rowCountOf(item);
    const isRows = count === undefined;
    if (!this.last || !isRows || !this.last.isRows || this.last.rows >= this.batchSize) {
      this.lots.push((this.last = { items: [], isRows, rows: 0, delivered: new Deferred() }));
      this.context.hold(this.last.delivered.promise);
      this.arrival?.resolve();
    }
    this.last.items.push(Array.isArray(item) ? item.map(snapshot) : snapshot(item));
    this.last.rows += count || 1;
    this.rows += count || 1;
  }

  /** No more items will come. A failure is thrown after those that wait have been taken. */
  close(failure?: { readonly error: unknown }): void {
    this.ending ??= failure ?? {};
    this.arrival?.resolve();
    this.departure?.resolve();
  }

  /** Waits until a lot has been taken, or the inbox is closed. */
  room(): Promise<void> {
    return (this.departure = new Deferred()).promise;
  }

  async *take(): AsyncGenerator<Lot> {
    let taken: HeldLot[] = [];
    try {
      while (this.lots.length > 0 || !this.ending) {
        if (this.lots.length === 0) await (this.arrival = new Deferred()).promise;
        // Lets a producer that has more rows at hand add them, which costs far less than an append for each.
        if (this.last?.isRows && !this.ending) await setImmediate();
        [taken, this.lots, this.last] = [this.lots.reverse(), [], undefined];
        for (; taken.length > 0; taken.pop()!.delivered.resolve()) {
          this.rows -= taken.at(-1)!.rows;
          this.departure?.resolve();
          yield taken.at(-1)!;
        }
      }
      if ('error' in this.ending) throw this.ending.error;
    } finally {
      this.close();
      for (const lot of [...taken, ...this.lots]) lot.delivered.resolve();
    }
  }
}

/** Undefined for what can only be a single row. */
function rowCountOf(item: unknown): number | undefined {
  if (Array.isArray(item) || item instanceof Batch) return item.length;
  return isPlain(item) || !isArrowTable(item) ? undefined : item.numRows;
}

function isPlain(item: unknown): item is object {
  return typeof item === 'object' && item?.constructor === Object;
}

/** A producer may fill the same object again while this one waits. */
function snapshot(item: unknown): unknown {
  return isPlain(item) ? { ...item } : item;
}
