/** The SQL that stands for a table: an empty stand-in while the query is planned, and then the rows themselves. */
import type { Fields } from '../../data/schema.js';
import type { DataType } from '../../data/types.js';
import type { HistoryShape, StreamShape, TableShape } from '../messages.js';
import { fromHeld, identifier, quoted, sqlTypeOf } from './sql-text.js';

/** Inside, columns go by their positions, so that no user's name can mean anything to DuckDB. */
export function columnList(types: readonly string[], positions: readonly number[] = [...types.keys()]): string {
  return positions.map((position) => `c${position} ${types[position]}`).join(', ');
}

function select(fields: Fields, valueOf: (position: number, type: DataType) => string): string {
  return `SELECT ${fields.map(({ name, type }, i) => `${valueOf(i, type)} AS ${identifier(name)}`).join(', ')}`;
}

const nullOf = (type: DataType): string => `NULL::${sqlTypeOf(type)}`;

export function standInRows({ fields }: TableShape, table: string): string {
  return `${select(fields, (i) => `c${i}`)} FROM ${table}`;
}

export function noRows({ fields }: TableShape): string {
  return `${select(fields, (_, type) => nullOf(type))} WHERE false`;
}

/** `table` has the loaded columns. The query uses no other. */
export function streamRows({ fields, replacedBy }: StreamShape, table: string, loaded: readonly number[]): string {
  const isLoaded = new Set(loaded);
  const columns = select(fields, (i, type) => (isLoaded.has(i) ? fromHeld(type, `c${i}`) : nullOf(type)));
  if (!replacedBy) return `${columns} FROM ${table}`;
  const keys = replacedBy.map((i) => `c${i}`).join(', ');
  const ends = `SELECT min(rowid) AS oldest, max(rowid) AS newest FROM ${table} GROUP BY ${keys}`;
  return `${columns} FROM ${table} AS changes JOIN (${ends}) ON changes.rowid = newest ORDER BY oldest`;
}

/** DuckDB takes every path as a pattern. */
export function patternFor(path: string): string {
  return path.replace(/[*?[]/g, '[$&]');
}

export function historyRows({ fields }: HistoryShape, files: readonly string[]): string {
  const paths = files.map((path) => quoted(patternFor(path))).join(', ');
  const source = `read_parquet([${paths}], hive_partitioning = false) AS files(${fields.map((_, i) => `c${i}`).join(', ')})`;
  return `${select(fields, (i, type) => `c${i}::${sqlTypeOf(type)}`)} FROM ${source}`;
}
