import { Batch, concatBatches } from '../../data/batch.js';
import { constantColumn } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import type { BadRow } from '../bad-rows.js';
import { RowCollector } from '../row-collector.js';

/** What one message holds. */
export type Rows = Scalar[][] | Batch;

/** Values for columns that come from around a message, such as its key, and not from within it. */
export type Envelope = readonly (readonly [position: number, value: Scalar])[];

/** Gathers the rows of many messages into one batch, in order, with the bad messages beside it. */
export class ChunkBuilder {
  private readonly collector: RowCollector;
  private readonly batches: Batch[] = [];
  private readonly rejected: BadRow[] = [];

  constructor(private readonly fields: Fields) {
    this.collector = new RowCollector(fields);
  }

  add(rows: Rows, envelope: Envelope = []): void {
    if (rows instanceof Batch) return this.addBatch(rows, envelope);
    for (const row of rows) {
      for (const [position, value] of envelope) row[position] = value;
      this.collector.add(row);
    }
  }

  reject(bytes: Uint8Array, position: string, reason: string): void {
    this.rejected.push({ bytes: new Uint8Array(bytes), position, reason });
  }

  /** What has been added since the last call. */
  take(): { data: Batch; rejected: BadRow[] } {
    if (this.collector.length > 0 || this.batches.length === 0) this.batches.push(this.collector.take());
    return { data: concatBatches(this.fields, this.batches.splice(0)), rejected: this.rejected.splice(0) };
  }

  private addBatch(batch: Batch, envelope: Envelope): void {
    const { fields, collector } = this;
    if (collector.length > 0) this.batches.push(collector.take());
    const columns = [...batch.columns];
    for (const [position, value] of envelope)
      columns[position] = constantColumn(fields[position].type, value, batch.length);
    this.batches.push(new Batch(fields, columns));
  }
}
