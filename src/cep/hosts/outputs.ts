/**
 * A node of a graph has one output, and a CEP engine may write several tables. Its batch then has the columns of all of
 * them side by side, after one that says whose row each is, and a node for each table picks that table's part.
 */
import { Batch, concatBatches, sliceBatch } from '../../data/batch.js';
import { constantColumn } from '../../data/column.js';
import { EVENT_FIELDS } from '../../data/events/layout.js';
import type { Fields } from '../../data/schema.js';
import { fieldsOf, type Outbox, type Target } from '../output.js';

export class Outputs {
  readonly fields: Fields;
  private readonly parts: readonly Fields[];

  /** Each target has a table. */
  constructor(readonly targets: readonly Target[]) {
    const parts = (this.parts = targets.map(({ table }) => fieldsOf(table!)));
    const numbered = parts.flatMap((fields, i) => fields.map(({ name, type }) => ({ name: `${i}.${name}`, type })));
    this.fields = this.isShared ? [{ name: 'output', type: 'INT' }, ...numbered] : (parts[0] ?? EVENT_FIELDS);
  }

  get isShared(): boolean {
    return this.targets.length > 1;
  }

  /** Empties the outbox. */
  take(outbox: Outbox): Batch | undefined {
    if (outbox.size === 0) return undefined;
    const batches = [...outbox.take()].map(([target, items]) => {
      const batch = target.toBatch!(items);
      return this.isShared ? this.widen(batch, this.targets.indexOf(target)) : batch;
    });
    return concatBatches(this.fields, batches);
  }

  /** The rows for one target, which lie together. */
  pick(batch: Batch, target: number): Batch | undefined {
    const owners = batch.column('output') as Int32Array;
    const start = owners.indexOf(target);
    if (start < 0) return undefined;
    const first = 1 + this.parts.slice(0, target).flat().length;
    const fields = this.parts[target];
    const part = new Batch(fields, batch.columns.slice(first, first + fields.length));
    return sliceBatch(part, start, owners.lastIndexOf(target) + 1);
  }

  private widen({ columns, length }: Batch, target: number): Batch {
    const all = this.parts.flatMap((fields, i) =>
      i === target ? columns : fields.map(({ type }) => constantColumn(type, null, length)),
    );
    return new Batch(this.fields, [constantColumn('INT', target, length), ...all]);
  }
}
