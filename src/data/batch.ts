import type { RecordBatch, Table } from 'apache-arrow';
import { OrcaError, show } from '../base/errors.js';
import { columnsFromArrow, fieldsOfArrow, isArrowTable } from './arrow/from-arrow.js';
import { toArrowTable } from './arrow/to-arrow.js';
import { concatColumns, sliceColumn, takeColumn } from './column-rows.js';
import { columnOf, constantColumn, isNullAt, lengthOf, scalarsOf, type Column } from './column.js';
import { convertColumn } from './convert-column.js';
import { presentSymbols } from './dictionary.js';
import { columnsFromInput } from './from-columns.js';
import { readerOf, RowReader } from './from-rows.js';
import { jsonPresenter, valuePresenter } from './present-value.js';
import type { ColumnValues, InputColumns, InputRow, Json, Row, SchemaOf } from './row-types.js';
import { columnIndex, namesOf, parseSchema, sameFields, toSchema } from './schema.js';
import type { Fields, Schema, SchemaInput } from './schema.js';
import { rowsOf } from './to-rows.js';

/** What `append` takes: row objects, a batch or an Arrow table. */
export type BatchInput<S extends Schema = Schema> = readonly InputRow<S>[] | AnyBatch | Table | RecordBatch;

/** A batch of any schema. Its columns are matched by name at run time. */
export type AnyBatch = Pick<Batch, 'length' | 'schema' | 'toArrow'>;

/** Rows held column by column. A batch never changes. */
export class Batch<S extends Schema = Schema> {
  /** The number of rows. */
  readonly length: number;
  /** @internal */
  readonly fields: Fields;
  /** @internal */
  readonly columns: readonly Column[];
  /** @internal In a changelog, 1 for each row that replaces an earlier one. */
  readonly updates: Uint8Array | undefined;

  /** @internal */
  constructor(fields: Fields, columns: readonly Column[], updates?: Uint8Array) {
    this.fields = fields;
    this.columns = columns;
    this.updates = updates;
    this.length = lengthOf(columns[0]);
  }

  /**
   * A batch from one array a column: a plain array, a typed array, or `{ dictionary, codes }` for text. The arrays
   * are copied. Give many batches the same dictionary array, and engines hash its entries only once.
   */
  static fromColumns<const Input extends SchemaInput>(
    schema: Input,
    columns: InputColumns<SchemaOf<Input>>,
  ): Batch<SchemaOf<Input>> {
    const fields = parseSchema(schema);
    return new Batch(fields, columnsFromInput(fields, columns));
  }

  /** A batch from row objects. A missing key is null; an unknown key or a value of the wrong type is an error. */
  static fromRows<const Input extends SchemaInput>(
    schema: Input,
    rows: readonly InputRow<SchemaOf<Input>>[],
  ): Batch<SchemaOf<Input>> {
    const fields = parseSchema(schema);
    return new Batch(
      fields,
      Array.isArray(rows) ? new RowReader(fields, false).read(rows) : toBatch(fields, rows).columns,
    );
  }

  /** A batch from an Arrow table. With a schema, columns are matched by name and converted where that is exact. */
  static fromArrow(table: Table | RecordBatch): Batch;
  static fromArrow<const Input extends SchemaInput>(table: Table | RecordBatch, schema: Input): Batch<SchemaOf<Input>>;
  static fromArrow(table: Table | RecordBatch, schema?: SchemaInput): Batch {
    if (!isArrowTable(table)) throw new OrcaError('INVALID_VALUE', `expected an Arrow table, got ${show(table)}`);
    return toBatch(schema === undefined ? fieldsOfArrow(table.schema) : parseSchema(schema), table);
  }

  /** Each column's name and type. */
  get schema(): S {
    return toSchema(this.fields) as S;
  }

  /** The column names, in order. */
  get columnNames(): string[] {
    return namesOf(this.fields);
  }

  /**
   * One column. A typed array is the batch's own memory, which tables and other subscribers share: read it, and copy
   * it before you change it. A floating null is NaN; for other numbers ask `isNull`.
   */
  column<Name extends keyof S & string>(name: Name): ColumnValues<S[Name]> {
    const column = this.columns[columnIndex(this.fields, name)];
    if (column.kind === 'fixed') return column.values as ColumnValues<S[Name]>;
    if (column.type === 'SYMBOL') return presentSymbols(column) as ColumnValues<S[Name]>;
    return scalarsOf(column).map(valuePresenter(column.type)) as ColumnValues<S[Name]>;
  }

  /** Whether that cell is null. */
  isNull(name: keyof S & string, row: number): boolean {
    if (!Number.isInteger(row) || row < 0 || row >= this.length) {
      throw new OrcaError('INVALID_OPTION', `row ${show(row)} is outside a batch of ${this.length} rows`);
    }
    return isNullAt(this.columns[columnIndex(this.fields, name)], row);
  }

  /** Row objects, with LONG as bigint, and DATE, DATETIME and TIMESTAMP as `Date`. */
  toRows(): Row<S>[] {
    return rowsOf(this.fields, this.columns, this.length, valuePresenter) as Row<S>[];
  }

  /** Row objects that survive JSON: temporal values as ISO text, LONG beyond 2^53 as decimal text, BLOB as base64. */
  toJSON(): { [Name in keyof S]: Json }[] {
    return rowsOf(this.fields, this.columns, this.length, jsonPresenter) as { [Name in keyof S]: Json }[];
  }

  /** An Arrow table, which shares the batch's memory where the layouts agree. */
  toArrow(): Table {
    return toArrowTable(this.fields, this.columns);
  }
}

/** Reads anything that `append` takes as a batch of these fields. Columns match by name; a missing one is null. */
export function toBatch(fields: Fields, data: unknown): Batch {
  if (Array.isArray(data)) return new Batch(fields, readerOf(fields).read(data));
  if (data instanceof Batch) return conformBatch(fields, data as Batch);
  if (isArrowTable(data)) return new Batch(fields, columnsFromArrow(fields, data));
  throw new OrcaError('INVALID_VALUE', `expected an array of rows, a Batch or an Arrow table, got ${show(data)}`);
}

/** Whether it is an iterable of what `toBatch` takes. An array of rows and an Arrow table are iterable too. */
export function isManyInputs(data: unknown): data is AsyncIterable<unknown> {
  if (typeof data !== 'object' || data === null || isArrowTable(data)) return false;
  if (!Array.isArray(data)) return Symbol.asyncIterator in data || Symbol.iterator in data;
  const first: unknown = data[0];
  return Array.isArray(first) || first instanceof Batch || isArrowTable(first);
}

function conformBatch(fields: Fields, batch: Batch): Batch {
  if (sameFields(fields, batch.fields)) return batch;
  const given = new Map(batch.fields.map(({ name }, i) => [columnIndex(fields, name), batch.columns[i]]));
  const columns = fields.map((field, position) => {
    const column = given.get(position);
    return column ? convertColumn(column, field) : constantColumn(field.type, null, batch.length);
  });
  return new Batch(fields, columns, batch.updates);
}

export function emptyBatch(fields: Fields): Batch {
  return new Batch(
    fields,
    fields.map(({ type }) => columnOf(type, [])),
  );
}

/** Rows `[start, end)`, sharing the batch's memory. */
export function sliceBatch(batch: Batch, start: number, end = batch.length): Batch {
  if (start === 0 && end >= batch.length) return batch;
  const columns = batch.columns.map((column) => sliceColumn(column, start, end));
  return new Batch(batch.fields, columns, batch.updates?.subarray(start, end));
}

/** The given rows, in that order. A row of -1 is all null. */
export function takeBatch(batch: Batch, rows: ArrayLike<number>): Batch {
  const { fields, columns, updates } = batch;
  const taken = columns.map((column) => takeColumn(column, rows));
  return new Batch(fields, taken, updates && Uint8Array.from(rows, (row) => updates[row]));
}

/** The rows of all the batches, which have these fields, one batch after another. */
export function concatBatches(fields: Fields, batches: readonly Batch[]): Batch {
  if (batches.length === 1) return batches[0];
  const columns = fields.map(({ type }, position) =>
    concatColumns(
      type,
      batches.map((batch) => batch.columns[position]),
    ),
  );
  let updates: Uint8Array | undefined;
  let start = 0;
  for (const batch of batches) {
    if (batch.updates) (updates ??= new Uint8Array(lengthOf(columns[0]))).set(batch.updates, start);
    start += batch.length;
  }
  return new Batch(fields, columns, updates);
}
