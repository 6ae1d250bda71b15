import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { DATA_TYPES, isDataType, type DataType } from './types.js';

/** Column names and their types. */
export type Schema = { readonly [name: string]: DataType };

/** A schema as an object, or as `[name, type]` pairs, which keep the order of names such as `2020`. */
export type SchemaInput = Schema | readonly (readonly [name: string, type: DataType])[];

export interface Field {
  readonly name: string;
  readonly type: DataType;
}

/** A checked schema, in column order. No two names differ only in case. */
export type Fields = readonly Field[];

export const MAX_COLUMNS = 10_000;

export function parseSchema(schema: unknown): Fields {
  if (typeof schema !== 'object' || schema === null) {
    throw new OrcaError('INVALID_SCHEMA', `a schema is { name: type } or [name, type][], not ${show(schema)}`);
  }
  const entries: unknown[] = Array.isArray(schema) ? schema : Object.entries(schema);
  if (entries.length === 0) throw new OrcaError('INVALID_SCHEMA', 'a schema needs at least one column');
  return checkFields(entries.map(parseField));
}

function parseField(entry: unknown): Field {
  const [name, type] = Array.isArray(entry) ? (entry as unknown[]) : [];
  if (typeof name !== 'string' || name === '') {
    throw new OrcaError('INVALID_SCHEMA', `a column needs a name and a type, but got ${show(entry)}`);
  }
  if (!isDataType(type)) {
    const hint = suggest(typeof type === 'string' ? type : '', DATA_TYPES);
    throw new OrcaError('INVALID_SCHEMA', `column ${show(name)} has the unknown type ${show(type)}. ${hint}`);
  }
  return { name, type };
}

/** Refuses too many columns, and two of one name. `remedy` follows the latter message. */
export function checkFields(fields: Fields, remedy = ''): Fields {
  if (fields.length > MAX_COLUMNS) {
    throw new OrcaError('LIMIT_EXCEEDED', `${fields.length} columns are more than the limit of ${MAX_COLUMNS}`);
  }
  const seen = new Map<string, string>();
  for (const { name } of fields) {
    const other = seen.get(name.toLowerCase());
    if (other !== undefined) {
      const names = other === name ? show(name) : `${show(other)} and ${show(name)}, and case is ignored`;
      throw new OrcaError('INVALID_SCHEMA', `two columns are named ${names}. ${remedy}`.trim());
    }
    seen.set(name.toLowerCase(), name);
  }
  return fields;
}

export function toSchema(fields: Fields): Schema {
  return Object.freeze(Object.fromEntries(fields.map(({ name, type }) => [name, type])));
}

/** The position of a column, whatever its letter case, or -1. */
export function findColumn(fields: Fields, name: string): number {
  for (let position = 0; position < fields.length; position++) if (fields[position].name === name) return position;
  return findInAnyCase(fields, String(name).toLowerCase());
}

function findInAnyCase(fields: Fields, lower: string): number {
  return fields.findIndex((field) => field.name.toLowerCase() === lower);
}

/** The position of a column that must exist. */
export function columnIndex(fields: Fields, name: string): number {
  const index = findColumn(fields, name);
  if (index >= 0) return index;
  throw new OrcaError('UNKNOWN_COLUMN', `unknown column ${show(name)}. ${suggest(String(name), namesOf(fields))}`);
}

export function namesOf(fields: Fields): string[] {
  return fields.map(({ name }) => name);
}

export function sameFields(a: Fields, b: Fields): boolean {
  return a === b || (a.length === b.length && a.every(({ name, type }, i) => name === b[i].name && type === b[i].type));
}

export function describeFields(fields: Fields): string {
  return fields.map(({ name, type }) => `${name} ${type}`).join(', ');
}
