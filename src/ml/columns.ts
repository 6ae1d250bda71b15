/** Reads the named columns of a table in memory as doubles. Its other columns may hold anything. */
import type { DataType, Field, RecordBatch, Table } from 'apache-arrow';
import { OrcaError, show } from '../base/errors.js';
import { columnFromArrow, fieldOfArrow, isArrowTable } from '../data/arrow/from-arrow.js';
import { Batch, type AnyBatch } from '../data/batch.js';
import { cellPlace } from '../data/parse-value.js';
import { columnIndex, type Fields } from '../data/schema.js';
import { doublesOf, numericIndex, type Columns } from '../scoring/features.js';

/** A table in memory: row objects, a `Batch` or an Arrow table. */
export type ModelInput = readonly object[] | AnyBatch | Table | RecordBatch;

type Row = Record<string, unknown>;

export function isColumnar(data: unknown): boolean {
  return data instanceof Batch || isArrowTable(data);
}

/** `firstRow` is the number that a message gives the first row. */
export function columnsOf(data: unknown, names: readonly string[], firstRow = 0): Columns {
  if (data instanceof Batch) return names.map((name) => doublesOf(data.columns[numericIndex(data.fields, name)]));
  if (isArrowTable(data)) return names.map((name) => arrowColumn(data, name, firstRow));
  if (!Array.isArray(data)) {
    throw new OrcaError('INVALID_VALUE', `expected an array of rows, a Batch or an Arrow table, got ${show(data)}`);
  }
  const odd = data.findIndex((row) => typeof row !== 'object' || row === null || Array.isArray(row));
  if (odd >= 0) throw new OrcaError('INVALID_VALUE', `row ${firstRow + odd} is ${show(data[odd])}, not an object`);
  return names.map((name) => rowsColumn(data as Row[], name, firstRow));
}

const fieldsNamed = (names: Iterable<string>): Fields => Array.from(names, (name) => ({ name, type: 'DOUBLE' }));

function arrowColumn(table: Table | RecordBatch, name: string, firstRow: number): Float64Array {
  const index = columnIndex(fieldsNamed(table.schema.fields.map((field) => field.name)), name);
  const field = fieldOfArrow(table.schema.fields[index] as Field<DataType>);
  numericIndex([field], name);
  return doublesOf(columnFromArrow(table.getChildAt(index)!, field, firstRow));
}

/** A key that some rows lack is null in those. One that all lack is a mistake, unless it differs only in case. */
function keyOf(rows: readonly Row[], name: string): string {
  if (rows.length === 0 || rows.some((row) => Object.hasOwn(row, name))) return name;
  if (name in rows[0] && !(name in Object.prototype)) return name;
  const keys = new Set<string>();
  for (const row of rows) for (const key in row) keys.add(key);
  return [...keys][columnIndex(fieldsNamed(keys), name)];
}

function rowsColumn(rows: readonly Row[], name: string, firstRow: number): Float64Array {
  const key = keyOf(rows, name);
  const isInherited = key in Object.prototype;
  const values = new Float64Array(rows.length);
  for (let row = 0; row < rows.length; row++) {
    const value = isInherited && !Object.hasOwn(rows[row], key) ? null : rows[row][key];
    const isNumeric = typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
    values[row] = isNumeric ? Number(value) : NaN;
    if (isNumeric ? Math.abs(values[row]) !== Infinity : value === null || value === undefined) continue;
    const fault = `expected a finite number, a boolean or null, got ${show(value)}`;
    throw new OrcaError('INVALID_VALUE', `${cellPlace(firstRow + row, name)}: ${fault}`);
  }
  return values;
}
