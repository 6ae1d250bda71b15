/** Turns the typed columns of a file into a batch of the declared schema. Messages count rows from 1. */
import { Batch, concatBatches, emptyBatch } from '../data/batch.js';
import { columnOf, constantColumn, scalarAt, scalarsOf, type Column } from '../data/column.js';
import { convertColumn } from '../data/convert-column.js';
import { jsonPresenter } from '../data/present-value.js';
import type { Field, Fields } from '../data/schema.js';
import { isInteger, type Scalar } from '../data/types.js';
import { isRowFault, type BadRow } from './bad-rows.js';
import type { Part } from './reader.js';

/** Some rows of one of the file's columns. */
export interface StoredColumn {
  /** Rows `[start, end)` in the field's type. A message gives the first of them the number `firstRow`. */
  read(this: void, start: number, end: number, field: Field, firstRow: number): Column;
  /** One cell as it is stored, as a value that survives JSON. */
  show(this: void, row: number): unknown;
}

export interface StoredRows {
  /** One for each field; undefined where the file lacks it. */
  readonly columns: readonly (StoredColumn | undefined)[];
  readonly length: number;
  /** How many rows of the file lie before these. */
  readonly rowsBefore: number;
}

export function mapRows(rows: StoredRows, fields: Fields): Omit<Part, 'cursor'> {
  const batches: Batch[] = [];
  const badRows: BadRow[] = [];
  // Halving finds the bad rows, and leaves the others on the path that converts whole columns.
  const convert = (start: number, end: number): void => {
    try {
      batches.push(convertRange(rows, fields, start, end));
    } catch (error) {
      if (!isRowFault(error)) throw error;
      if (end - start === 1) return void badRows.push(badRow(rows, fields, start, error.message));
      const middle = (start + end) >> 1;
      convert(start, middle);
      convert(middle, end);
    }
  };
  if (rows.length > 0) convert(0, rows.length);
  return { batch: batches.length > 0 ? concatBatches(fields, batches) : emptyBatch(fields), badRows };
}

function convertRange({ columns, rowsBefore }: StoredRows, fields: Fields, start: number, end: number): Batch {
  const converted = fields.map(
    (field, i) =>
      columns[i]?.read(start, end, field, rowsBefore + start + 1) ?? constantColumn(field.type, null, end - start),
  );
  return new Batch(fields, converted);
}

function badRow({ columns, rowsBefore }: StoredRows, fields: Fields, row: number, message: string): BadRow {
  const cells = Object.fromEntries(fields.map(({ name }, i) => [name, columns[i]?.show(row) ?? null]));
  return {
    position: `row ${rowsBefore + row + 1}`,
    reason: message.replace(/^row \d+, /, ''),
    bytes: Buffer.from(JSON.stringify(cells)),
  };
}

/** A column that is decoded in its own type, a range of rows at a time, and then converted. */
export function decodedColumn(decode: (start: number, end: number, firstRow: number) => Column): StoredColumn {
  return {
    read: (start, end, field, firstRow) => convertStored(decode(start, end, firstRow), field, firstRow),
    show(row) {
      try {
        const column = decode(row, row + 1, row);
        return jsonPresenter(column.type)(scalarAt(column, 0));
      } catch (error) {
        // The reason shows a value that even its own type does not hold.
        if (isRowFault(error)) return null;
        throw error;
      }
    },
  };
}

/**
 * As `convertColumn`, but integers such as 20220220 are dates: as days since 1970 they would lie 55,000 years ahead. And
 * an enum of FALSE and TRUE, which is how h5py stores booleans, converts to BOOL.
 */
export function convertStored(column: Column, field: Field, firstRow: number): Column {
  if (field.type === 'BOOL' && column.type === 'SYMBOL') {
    const flags = scalarsOf(column).map((name) => (name === null ? null : ['FALSE', 'TRUE'].indexOf(name as string)));
    if (!flags.includes(-1)) return columnOf('BOOL', flags);
  }
  if (field.type !== 'DATE' || !isInteger(column.type)) return convertColumn(column, field, firstRow);
  const counts = scalarsOf(column);
  if (!counts.some(isCompactDate)) return convertColumn(column, field, firstRow);
  const asText = (count: Scalar): Scalar => String(count).replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
  const texts = counts.map((count) => (count === null ? null : asText(count)));
  return convertColumn(columnOf('STRING', texts), field, firstRow);
}

function isCompactDate(count: Scalar): boolean {
  return Number(count) >= 1e7;
}
