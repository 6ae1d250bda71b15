import type { RejectedMessage } from '../../connector/source.js';
import { takeBatch, type Batch } from '../../data/batch.js';
import type { EventLayout } from '../../data/events/layout.js';
import type { Json } from '../../data/row-types.js';

/** Parts a chunk into the rows that an event table takes, and the rest as bad messages. A row has no position of its own. */
export function partEvents(
  layout: EventLayout | undefined,
  rows: Batch,
  position: Json | undefined,
): [Batch, RejectedMessage[]] {
  const faults = [...(layout?.faults(rows) ?? [])];
  if (faults.length === 0) return [rows, []];
  const bad = new Set(faults.map(({ row }) => row));
  const good = Array.from({ length: rows.length }, (_, row) => row).filter((row) => !bad.has(row));
  const chunk = position === undefined ? 'a chunk' : `the chunk that ends at ${JSON.stringify(position)}`;
  return [takeBatch(rows, good), faults.map(({ row, ...fault }) => ({ ...fault, position: `row ${row} of ${chunk}` }))];
}
