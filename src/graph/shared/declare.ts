/** Checks the declarations of shared variables. */
import { z } from 'zod';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { keyColumnIndex } from '../../catalog/hash.js';
import { checkName } from '../../catalog/names.js';
import { columnNames } from '../../catalog/table-definition.js';
import { parseSchema } from '../../data/schema.js';
import { isFloating } from '../../data/types.js';
import { DictHandle, KeyedTableHandle, storedEntry, storedRows, TableHandle, type VariableShape } from './handles.js';
import { RowStore, type StoredRow } from './row-store.js';
import type { VariableDefinition, Variables } from './variables.js';

type Current = () => Variables;

const TABLE_OPTIONS = optionsOf({ initial: z.unknown().optional() });
const KEY_OPTION = optionsOf({ keyColumns: columnNames });
const ENTRIES = z.preprocess(
  (entries) => (entries instanceof Map ? [...entries] : entries),
  z.array(z.tuple([z.unknown(), z.unknown()])),
);
const DICT_OPTIONS = optionsOf({ ordered: z.boolean().optional(), initial: ENTRIES.default([]) });

export function declareTable(current: Current, name: string, schema: unknown, options: unknown): VariableDefinition {
  const shape = shapeOf('sharedTable', name, schema, []);
  const initial = storedRows(shape.fields, parseOptions(TABLE_OPTIONS, options).initial ?? []);
  return { ...shape, initial, handle: new TableHandle(shape, current) };
}

export function declareKeyedTable(
  current: Current,
  name: string,
  keyColumns: unknown,
  schema: unknown,
  options: unknown,
): VariableDefinition {
  const shape = shapeOf('sharedKeyedTable', name, schema, parseOptions(KEY_OPTION, { keyColumns }).keyColumns);
  for (const { name, type } of shape.keyColumns.map((index) => shape.fields[index])) {
    requireOption(!isFloating(type), `column "${name}" is ${type}, but a key here is an integer, a time or text`);
  }
  const initial = distinct(shape, storedRows(shape.fields, parseOptions(TABLE_OPTIONS, options).initial ?? []));
  return { ...shape, initial, handle: new KeyedTableHandle(shape, current) };
}

export function declareDict(
  current: Current,
  name: string,
  keyType: unknown,
  valueType: unknown,
  options: unknown,
): VariableDefinition {
  const shape = shapeOf('sharedDict', name, { key: keyType, value: valueType }, ['key']);
  const entries = parseOptions(DICT_OPTIONS, options).initial.map((entry) => storedEntry(shape.fields, entry));
  return { ...shape, initial: distinct(shape, entries), handle: new DictHandle(shape, current) };
}

function shapeOf(kind: VariableShape['kind'], name: string, schema: unknown, keys: string[]): VariableShape {
  checkName('shared variable', name);
  const fields = parseSchema(schema);
  return { kind, name, fields, keyColumns: keys.map((key) => keyColumnIndex(fields, key)) };
}

function distinct({ keyColumns }: VariableShape, rows: StoredRow[]): StoredRow[] {
  const store = new RowStore(keyColumns);
  store.load(rows);
  requireOption(store.size === rows.length, 'option initial repeats a key');
  return rows;
}
