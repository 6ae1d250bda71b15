import type { Consumer, Reader } from '../../catalog/backpressure.js';
import { startOf } from '../../catalog/subscription.js';
import type { Cursor, Table } from '../../catalog/table.js';
import type { Entry } from '../../storage/entry.js';

/** A graph's place in a table that it reads. */
export class Input implements Reader {
  offset = 0;
  /** Where the graph began to read. */
  origin = 0;
  private readonly cursor: Cursor;
  private head: Entry | undefined;

  /** `key` names the input in journals and checkpoints. `start` is the `sourceOffset` of a new graph. */
  constructor(
    readonly key: string,
    readonly table: Table,
    readonly start: number,
    readonly graph: Consumer,
  ) {
    this.cursor = table.cursor();
  }

  /** The next append, if there is one. */
  peek(): Entry | undefined {
    return (this.head ??= this.cursor(this.offset));
  }

  /** Goes to the start of a new graph. */
  begin(): void {
    const offset = startOf(this.table, this.start);
    this.resume(offset, offset);
  }

  resume(origin: number, offset: number): void {
    this.origin = origin;
    this.moveTo(offset);
  }

  moveTo(offset: number): void {
    this.offset = offset;
    this.head = undefined;
  }
}
