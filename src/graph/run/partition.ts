import { Buckets } from '../../catalog/hash.js';
import { takeBatch, type Batch } from '../../data/batch.js';
import type { Output } from './step.js';

/** Deals a batch's rows out to the copies of a parallel section. */
export class Partitioner {
  private readonly buckets: Buckets;
  private latest: { batch: Batch; parts: Output[] } | undefined;

  constructor(
    private readonly column: number,
    count: number,
  ) {
    this.buckets = new Buckets(count);
  }

  /** Every copy asks for the same batch in turn, and it is split once. */
  part(batch: Batch, copy: number): Output {
    if (this.latest?.batch !== batch) this.latest = { batch, parts: this.split(batch) };
    return this.latest.parts[copy];
  }

  private split(batch: Batch): Output[] {
    const rows = Array.from({ length: this.buckets.count }, (): number[] => []);
    this.buckets.of(batch.columns[this.column]).forEach((bucket, row) => rows[bucket].push(row));
    return rows.map((own) => (own.length === batch.length ? batch : own.length ? takeBatch(batch, own) : undefined));
  }
}
