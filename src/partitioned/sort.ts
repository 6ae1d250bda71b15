/** Sorts rows by some columns, with null first. Rows that compare equal keep their order. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { countWhile } from '../base/arrays.js';
import { Batch, concatBatches, sliceBatch, takeBatch } from '../data/batch.js';
import { scalarAt, type Column } from '../data/column.js';
import { concatColumns } from '../data/column-rows.js';
import type { Fields } from '../data/schema.js';
import { PIECE } from './files.js';
import { compareCodes, type Code } from './scheme/level.js';
import { compareRows, sortedRows, sortKeys } from './sort-keys.js';

export interface Order {
  readonly positions: readonly number[];
  readonly keep: 'ALL' | 'FIRST' | 'LAST';
}

export function sortBatch(batch: Batch, positions: readonly number[], keep: Order['keep'] = 'ALL'): Batch {
  const keys = positions.flatMap((position) => sortKeys(batch.columns[position]));
  const rows = keptRows(keys, batch.length, keep);
  return rows.length === batch.length && rows.every((row, i) => row === i) ? batch : takeBatch(batch, rows);
}

/** The same for many rows, in steps between which the event loop has a turn. */
export async function* sortedPieces(fields: Fields, batches: readonly Batch[], order: Order): AsyncGenerator<Batch> {
  const isLarge = batches.reduce((rows, { length }) => rows + length, 0) > PIECE.rows;
  const columns: Column[] = [];
  const keys: Uint32Array[] = [];
  for (const [i, { type }] of fields.entries()) {
    columns.push(
      concatColumns(
        type,
        batches.map((batch) => batch.columns[i]),
      ),
    );
    if (isLarge) await nextTurn();
  }
  for (const position of order.positions) {
    keys.push(...sortKeys(columns[position]));
    if (isLarge) await nextTurn();
  }
  const all = new Batch(fields, columns);
  const rows = keptRows(keys, all.length, order.keep);
  for (let start = 0; start < rows.length; start += PIECE.rows)
    yield takeBatch(all, rows.subarray(start, start + PIECE.rows));
}

function keptRows(keys: readonly Uint32Array[], length: number, keep: Order['keep']): Int32Array {
  const sorted = sortedRows(keys, length);
  const side = keep === 'FIRST' ? -1 : 1;
  const isKept = (row: number, i: number): boolean =>
    sorted[i + side] === undefined || compareRows(keys, row, sorted[i + side]) !== 0;
  return keep === 'ALL' ? sorted : sorted.filter(isKept);
}

/** Merges two sorted runs, holding one batch of each. Unless all rows are kept, neither has duplicates of its own. */
export async function* mergeRuns(
  older: AsyncGenerator<Batch>,
  newer: AsyncGenerator<Batch>,
  { positions, keep }: Order,
): AsyncGenerator<Batch> {
  const runs = [older, newer];
  const heads: Batch[] = [];
  try {
    for (;;) {
      for (const side of [0, 1]) {
        while (!heads[side]?.length) {
          const next = await runs[side].next();
          if (!next.done) heads[side] = next.value;
          else {
            if (heads[1 - side]?.length) yield heads[1 - side];
            yield* runs[1 - side];
            return;
          }
        }
      }
      const counts = readyRows(heads, { positions, keep });
      const ready = heads.map((head, side) => sliceBatch(head, 0, counts[side]));
      for (const side of [0, 1]) heads[side] = sliceBatch(heads[side], counts[side]);
      yield sortBatch(concatBatches(heads[0].fields, ready), positions, keep);
    }
  } finally {
    for (const run of runs) await run.return(undefined);
  }
}

/** How many rows of each head no later row of either run can come before. That is all of one of them. */
function readyRows([older, newer]: readonly Batch[], { positions, keep }: Order): [number, number] {
  const compare = (a: number, b: number): number =>
    positions.reduce(
      (order, i) => order || compareCodes(scalarAt(older.columns[i], a) as Code, scalarAt(newer.columns[i], b) as Code),
      0,
    );
  const [a, b] = [older.length - 1, newer.length - 1];
  if (compare(a, b) > 0) return [countWhile(older.length, (row) => compare(row, b) <= 0), newer.length];
  // Where duplicates are kept, the older run may have more rows that equal its last.
  const least = keep === 'ALL' ? 1 : 0;
  return [older.length, countWhile(newer.length, (row) => compare(a, row) >= least)];
}
