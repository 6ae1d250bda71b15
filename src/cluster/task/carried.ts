/** A topic's rows as they travel, without the columns that nothing after it reads. */
import { Batch } from '../../data/batch.js';
import { constantColumn } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import type { Routing, Topic } from '../plan/cluster-plan.js';
import type { Rows } from './rows.js';

export class Carried {
  readonly fields: Fields;
  /** By positions in `fields`. */
  readonly routing: Routing;
  private readonly columns: readonly number[];

  constructor(private readonly topic: Topic) {
    const { fields, routing, unread = [] } = topic;
    const columns = (this.columns = [...fields.keys()].filter((column) => !unread.includes(column)));
    this.fields = columns.map((column) => fields[column]);
    if (routing.by === 'key') this.routing = { by: 'key', columns: routing.columns.map((key) => columns.indexOf(key)) };
    else this.routing = routing.by === 'copy' ? { by: 'copy', column: columns.indexOf(routing.column) } : routing;
  }

  narrow(rows: Rows): Rows {
    if (!this.topic.unread) return rows;
    const columns = this.columns.map((column) => rows.batch.columns[column]);
    return { ...rows, batch: new Batch(this.fields, columns, rows.batch.updates) };
  }

  /** What was left out is null. */
  widen(rows: Rows): Rows {
    const { fields, unread } = this.topic;
    if (!unread) return rows;
    const { batch } = rows;
    const columns = fields.map(
      ({ type }, column) => batch.columns[this.columns.indexOf(column)] ?? constantColumn(type, null, batch.length),
    );
    return { ...rows, batch: new Batch(fields, columns, batch.updates) };
  }
}
