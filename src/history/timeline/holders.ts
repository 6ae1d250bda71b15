/** Reads what the user gives as stored rows. */
import { requireOption } from '../../base/options.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import { isArrowTable } from '../../data/arrow/from-arrow.js';
import { Batch, toBatch } from '../../data/batch.js';
import { columnIndex, type Fields } from '../../data/schema.js';
import { PartitionedTable } from '../table.js';
import type { Holder } from './origin.js';

export function isStreamTable(value: unknown): value is Required<StreamTable> {
  return typeof (value as StreamTable | null | undefined)?.stored === 'function';
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || isStreamTable(value)) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
}

/** An input or output is given as its table alone, or as options with that among them. */
export function withTable(given: unknown): unknown {
  return isPlainObject(given) ? given : { table: given };
}

/** `fields` are the columns of rows that have none of their own. */
export function holderOf(given: unknown, fields: Fields | undefined): Holder {
  if (given instanceof PartitionedTable) return given.stored.current();
  if (isStreamTable(given)) return given.stored();
  if (given instanceof Batch) return given as Batch;
  if (isArrowTable(given)) return Batch.fromArrow(given);
  requireOption(Array.isArray(given), 'expected a history table, a stream table of this process, a Batch or rows');
  requireOption(fields, 'its rows need types here. Give Batch.fromRows(schema, rows)');
  return toBatch(fields, given);
}

/** The columns of these fields, by name. Other columns are left out, and a missing one is an error. */
export function project(batch: Batch, fields: Fields): Batch {
  const positions = fields.map(({ name }) => columnIndex(batch.fields, name));
  const picked = new Batch(
    positions.map((i) => batch.fields[i]),
    positions.map((i) => batch.columns[i]),
  );
  return toBatch(fields, picked);
}
