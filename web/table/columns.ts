/** Tables and their columns, as the console sees them in JSON. */
import type { Columns, Page, TableDescription } from '../../src/protocol/index.js';

export type Column = Columns[number];
export type Row = Page['rows'][number];

export const KIND_NAMES: Record<TableDescription['kind'], string> = {
  plain: 'Plain',
  keyed: 'Keyed',
  latestKeyed: 'Latest keyed',
  changelog: 'Changelog',
};

/** A column may be named `constructor`, so nothing inherited counts as a cell. */
export const cellOf = (row: Row, { name }: Column): unknown => (Object.hasOwn(row, name) ? row[name] : null);
