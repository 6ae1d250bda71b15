import { OrcaError, show, within } from '../base/errors.js';
import { columnOf, type Column } from './column.js';
import { cellPlace, misfit, parserOf } from './parse-value.js';
import { columnIndex, type Fields } from './schema.js';
import type { Scalar } from './types.js';

/** Reads row objects into columns. The first wrong cell or unknown key fails the whole call. */
export function columnsFromRows(fields: Fields, rows: readonly unknown[]): Column[] {
  const parsers = fields.map(({ type }) => parserOf(type));
  const cells = fields.map(() => new Array<Scalar>(rows.length));
  const positions = new Map<string, number>();

  const positionOf = (key: string, row: number): number => {
    let position = positions.get(key);
    if (position === undefined) positions.set(key, (position = within(`row ${row}`, () => columnIndex(fields, key))));
    return position;
  };
  const store = (position: number, row: number, value: unknown): void => {
    const scalar = parsers[position](value);
    if (scalar !== undefined && cells[position][row] === undefined) {
      cells[position][row] = scalar;
      return;
    }
    const place = cellPlace(row, fields[position].name);
    if (scalar === undefined) throw misfit(place, value, fields[position].type);
    throw new OrcaError('INVALID_VALUE', `${place}: given twice, in different letter case`);
  };

  for (let row = 0; row < rows.length; row++) {
    const object = asRowObject(rows[row], row);
    let given = 0;
    for (const key in object) {
      store(key === fields[given]?.name ? given : positionOf(key, row), row, object[key]);
      given++;
    }
    if (given === fields.length) continue;
    fields.forEach(({ name }, position) => {
      // A class may hold the value in a getter, but "constructor" and its like are not the row's own.
      if (cells[position][row] === undefined) store(position, row, name in Object.prototype ? null : object[name]);
    });
  }
  return fields.map(({ type }, position) => columnOf(type, cells[position]));
}

function asRowObject(value: unknown, row: number): Record<string, unknown> {
  if (typeof value === 'object' && value !== null) {
    if (value.constructor === Object || isRecord(value)) return value as Record<string, unknown>;
  }
  throw new OrcaError('INVALID_VALUE', `row ${row}: expected an object with a key for each column, got ${show(value)}`);
}

// An array, Map, Date or promise has no keys to read, and would pass for a row of nulls.
function isRecord(value: object): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}
