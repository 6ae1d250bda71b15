import { sliceBatch, type Batch } from '../../data/batch.js';
import type { Cursor, Table } from '../../catalog/table.js';
import type { Place, Portion, RowReader } from '../backend.js';
import { firstRows, weightOf } from '../../data/weight.js';

/** The rows that one call of `next` has found, and the room that is left. */
interface Haul {
  readonly batches: Batch[];
  rows: number;
  bytes: number;
}

/** An offset in a table. Between calls of `next` it holds no rows. */
export class TableReader implements RowReader {
  private readonly cursor: Cursor;
  private readonly stopListening: () => void;
  /** Set while `next` waits. */
  private onRows: (() => void) | undefined;
  private giveUp: (() => void) | undefined;
  private isClosed = false;

  constructor(
    private readonly table: Table,
    private offset: number,
    private readonly signal: AbortSignal,
    private readonly onClose?: () => void,
  ) {
    this.cursor = table.cursor();
    this.stopListening = table.listen(() => this.onRows?.());
    signal.addEventListener('abort', () => this.giveUp?.());
  }

  get place(): Place {
    return { offset: this.offset };
  }

  get endOffset(): number {
    return this.table.end;
  }

  async next(portion: Portion, timeoutMs: number): Promise<Batch[]> {
    const { table } = this;
    const isBehind = this.offset < table.end;
    const haul: Haul = { batches: [], ...portion };
    const mayWait = timeoutMs > 0 && !this.signal.aborted && !this.isClosed && !table.closedBy;
    if (mayWait && !isBehind) await this.wait(haul, timeoutMs);
    this.fill(haul);
    if (haul.batches.length === 0 && table.closedBy) throw table.closedBy;
    // Catching up, perhaps with a filter that passes nothing, would otherwise keep the event loop to itself. The rows
    // are taken first, since a table without a log may drop its oldest meanwhile.
    if (isBehind) await table.environment.pacer.pause();
    return haul.batches;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stopListening();
    this.giveUp?.();
    this.onClose?.();
  }

  /**
   * Takes rows as they are appended, before a small cache can drop them, but hands them over only at the end of the turn
   * of the event loop. So a burst of small appends is one frame, and the same one for every subscriber.
   */
  private wait(haul: Haul, timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      let soon: NodeJS.Immediate | undefined;
      const finish = (this.giveUp = (): void => {
        clearTimeout(timer);
        clearImmediate(soon);
        this.onRows = this.giveUp = undefined;
        resolve();
      });
      const timer = setTimeout(finish, timeoutMs);
      this.onRows = () => {
        soon ??= setImmediate(finish);
        if (this.offset >= this.table.firstInMemory) this.fill(haul);
      };
    });
  }

  /** A fault waits for the next call if there are rows before it. */
  private fill(haul: Haul): void {
    if (this.table.isDropped) return;
    try {
      for (let entry; haul.rows > 0 && haul.bytes > 0 && (entry = this.cursor(this.offset));) {
        const batch = firstRows(sliceBatch(entry.batch, 0, haul.rows), haul.bytes);
        haul.batches.push(batch);
        haul.rows -= batch.length;
        haul.bytes = batch.length < entry.batch.length ? 0 : haul.bytes - weightOf(batch);
        this.offset += batch.length;
      }
    } catch (error) {
      if (haul.batches.length === 0) throw error;
    }
  }
}
