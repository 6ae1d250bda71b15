import { Batch, concatBatches, takeBatch } from '../../../data/batch.js';
import { columnOf, scalarsOf, type Column } from '../../../data/column.js';
import { KeyTable, type KeyCursor } from '../../../data/keys/key-table.js';
import type { Fields } from '../../../data/schema.js';
import type { Selection } from '../../common/columns.js';
import type { Tick } from '../../common/ticks.js';

const BYTES_PER_CELL = 8;

/** Rows of one time that wait for their turn, and the number of their keys. */
export class HeldRows {
  /** Undefined when none is held. */
  time: Tick | undefined;
  private batches: Batch[] = [];
  private keys: KeyTable;
  /** The append under way, and the rows held from it. */
  private source: { readonly batch: Batch; cursor?: KeyCursor; rows: number[] } | undefined;

  constructor(
    private readonly fields: Fields,
    private readonly key: Selection,
  ) {
    this.keys = this.newKeys();
  }

  get keyCount(): number {
    return this.keys.size;
  }

  get byteLength(): number {
    const rows = this.batches.reduce((total, { length }) => total + length, 0);
    return this.keys.byteLength + rows * this.fields.length * BYTES_PER_CELL;
  }

  /** Sets the batch from which rows are held. End each append by reading none. */
  read(batch: Batch | undefined): void {
    if (this.source?.rows.length) this.batches.push(takeBatch(this.source.batch, this.source.rows));
    this.source = batch && { batch, rows: [] };
  }

  hold(row: number, time: Tick): void {
    const source = this.source!;
    this.time = time;
    source.rows.push(row);
    (source.cursor ??= this.keys.cursor(this.key.of(source.batch.columns))).assign(row);
  }

  /** Gives up the rows, of which there must be some. */
  take(): Batch {
    this.read(this.source?.batch);
    const batch = concatBatches(this.fields, this.batches);
    this.batches = [];
    this.time = undefined;
    this.keys = this.newKeys();
    return batch;
  }

  save(): unknown {
    // Without the dictionaries of their tables, which may be large.
    const { columns } = concatBatches(this.fields, this.batches);
    return [this.time, columns.map((column) => columnOf(column.type, scalarsOf(column)))];
  }

  load([time, columns]: [Tick | undefined, Column[]]): void {
    if (time === undefined) return;
    const batch = new Batch(this.fields, columns);
    this.time = time;
    this.batches = [batch];
    this.keys.assign(this.key.of(columns), batch.length);
  }

  private newKeys(): KeyTable {
    return new KeyTable(this.key.fields.map(({ type }) => type));
  }
}
