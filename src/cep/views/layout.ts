import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { keyColumnIndex } from '../../catalog/hash.js';
import { columnNames } from '../../catalog/table-definition.js';
import { Batch } from '../../data/batch.js';
import { columnOf } from '../../data/column.js';
import { parseValue } from '../../data/parse-value.js';
import { columnIndex, describeFields, type Fields } from '../../data/schema.js';
import { isTemporal, isText, type Scalar } from '../../data/types.js';
import { spell } from '../../formula/node.js';
import { fieldsOf, placeOfTable, type OutputTable, type Target } from '../output.js';
import { dueMillis, lengthOf, spanOption } from '../time.js';

export type ViewRow = readonly Scalar[];
export type Operation = 'A' | 'U' | 'D';
export type Change = readonly [Operation, ViewRow];

const SETTINGS = optionsOf({
  keyColumns: columnNames,
  timeColumn: z.string(),
  useSystemTime: z.boolean().default(true),
  throttle: spanOption.optional(),
  includeOperationType: z.boolean().default(false),
});

export type ViewSettings = z.output<typeof SETTINGS>;

export function batchOf(fields: Fields, rows: readonly ViewRow[]): Batch {
  const columnAt = (position: number): Scalar[] => rows.map((row) => row[position]);
  return new Batch(
    fields,
    fields.map(({ type }, position) => columnOf(type, columnAt(position))),
  );
}

/** A data view's settings, checked against its table. */
export class ViewLayout {
  readonly settings: ViewSettings;
  /** The table's columns, but for the operation. */
  readonly fields: Fields;
  readonly keys: readonly number[];
  readonly time: number;
  /** Milliseconds, or undefined if changes are written at once. */
  readonly interval: number | undefined;
  /** Equal for views that can share their rows. */
  readonly signature: string;

  constructor(
    readonly table: OutputTable,
    given: unknown,
  ) {
    const settings = (this.settings = parseOptions(SETTINGS, given));
    const all = fieldsOf(table);
    const isMarked = settings.includeOperationType;
    requireOption(
      !isMarked || all[0].type === 'CHAR' || isText(all[0].type),
      `with includeOperationType, the first column of ${placeOfTable(table)} is CHAR or text, not ${all[0].type}`,
    );
    const fields = (this.fields = isMarked ? all.slice(1) : all);
    this.keys = within('keyColumns', () => settings.keyColumns.map((name) => keyColumnIndex(fields, name)));
    this.time = within('timeColumn', () => columnIndex(fields, settings.timeColumn));
    const { name, type } = fields[this.time];
    requireOption(isTemporal(type), `timeColumn must be temporal, but ${show(name)} is ${type}`);
    requireOption(
      new Set([...this.keys, this.time]).size > this.keys.length,
      'keyColumns and timeColumn name a column twice',
    );
    this.interval = settings.throttle === undefined ? undefined : dueMillis(lengthOf(settings.throttle));
    this.signature = `${table.fqn ?? 'a table'} (${describeFields(all)}) with ${JSON.stringify(settings)}`;
  }

  keyOfRow(row: ViewRow): string {
    return spell(this.keys.map((position) => row[position]));
  }

  /** `key` is a value, or for several key columns an array of them. */
  keyOfValue(key: unknown): string {
    const { keys, fields } = this;
    const parts = keys.length > 1 ? key : [key];
    if (!Array.isArray(parts) || parts.length !== keys.length) {
      throw new OrcaError('INVALID_VALUE', `a key is an array of ${keys.length} values, not ${show(key)}`);
    }
    return spell(
      keys.map((position, i) => parseValue(fields[position].type, parts[i], `key ${show(fields[position].name)}`)),
    );
  }

  /** Whether the argument is a list of keys, as against one key. */
  isKeyList(keys: unknown): keys is unknown[] {
    return Array.isArray(keys) && (this.keys.length === 1 || keys.length === 0 || Array.isArray(keys[0]));
  }
}

/** Writes changes to a table that has the view's columns, with or without one for the operation before them. */
export function viewTarget(table: OutputTable): Target<Change> {
  const fields = fieldsOf(table);
  const isChar = fields[0].type === 'CHAR';
  const rowOf = ([operation, row]: Change): ViewRow =>
    row.length === fields.length ? row : [isChar ? operation.charCodeAt(0) : operation, ...row];
  const toBatch = (changes: readonly Change[]): Batch => batchOf(fields, changes.map(rowOf));
  return { place: 'a data view', table, toBatch, write: (changes) => table.append(toBatch(changes)) };
}
