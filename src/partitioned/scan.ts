/** Reads a table's rows from one snapshot, partition by partition. */
import { z } from 'zod';
import { show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { keyColumnIndex } from '../catalog/hash.js';
import { Batch, takeBatch } from '../data/batch.js';
import { scalarAt } from '../data/column.js';
import { checkFields, columnIndex, type Field, type Fields } from '../data/schema.js';
import { isDated } from '../data/types.js';
import type { Partition } from './contents.js';
import { readFiles } from './files.js';
import { overlaps, spanOf } from './scheme/filter.js';
import type { Code, Span } from './scheme/level.js';
import type { Snapshot } from './snapshot.js';
import type { HistoryTable } from './table.js';

export { readFile } from './files.js';

const SCAN_OPTIONS = optionsOf({
  partitions: z.unknown().optional(),
  range: optionsOf({
    column: z.string().optional(),
    from: z.unknown().optional(),
    to: z.unknown().optional(),
  }).optional(),
  columns: z.array(z.string()).min(1).optional(),
});

interface RowRange extends Span {
  readonly field: Field;
}

export interface Scan {
  readonly fields: Fields;
  readonly partitions: unknown;
  readonly range: RowRange | undefined;
}

export function readPartition(snapshot: Snapshot, { files }: Partition, fields?: Fields): AsyncGenerator<Batch> {
  return readFiles(snapshot, files, fields);
}

export function parseScan(table: HistoryTable, options: unknown): Scan {
  const { partitions, range, columns } = parseOptions(SCAN_OPTIONS, options);
  const fields = columns
    ? checkFields(columns.map((name) => table.fields[columnIndex(table.fields, name)]))
    : table.fields;
  return { fields, partitions, range: range && within('option range', () => rangeOf(table, range)) };
}

function rangeOf({ fields, scheme }: HistoryTable, range: { column?: string; from?: unknown; to?: unknown }): RowRange {
  const column = range.column ?? scheme.levels.find(({ dataType }) => isDated(dataType))?.column;
  requireOption(
    column,
    `the table is partitioned by no date or timestamp, so name a column, such as ${show(fields[0].name)}`,
  );
  const field = fields[keyColumnIndex(fields, column)];
  return { field, ...spanOf(field.type, range) };
}

/** The snapshot is taken when the first batch is asked for. No batch is empty. */
export async function* scan(table: HistoryTable, { fields, partitions, range }: Scan): AsyncGenerator<Batch> {
  const snapshot = table.snapshot(partitions);
  const level = table.scheme.levels.findIndex(({ column }) => column === range?.field.name);
  const read = !range || fields.includes(range.field) ? fields : [...fields, range.field];
  try {
    for (const partition of snapshot.partitions) {
      if (level >= 0 && !overlaps(partition.cells[level], range!)) continue;
      for await (const batch of readPartition(snapshot, partition, read)) {
        const rows = range ? rowsWithin(batch, range) : batch;
        if (rows.length > 0) yield new Batch(fields, rows.columns.slice(0, fields.length));
      }
    }
  } finally {
    snapshot.release();
  }
}

function rowsWithin(batch: Batch, { field, from, to }: RowRange): Batch {
  const column = batch.columns[columnIndex(batch.fields, field.name)];
  const rows: number[] = [];
  for (let row = 0; row < batch.length; row++) {
    const value = scalarAt(column, row) as Code | null;
    // A comparison with an open end is false.
    if (value !== null && !(value < from!) && !(value >= to!)) rows.push(row);
  }
  return rows.length === batch.length ? batch : takeBatch(batch, rows);
}
