/** Options that name columns. */
import { show, within } from '../../base/errors.js';
import { requireOption, textsOption } from '../../base/options.js';
import type { Column } from '../../data/column.js';
import { isKeyType } from '../../data/keys/key-table.js';
import { columnIndex, type Fields } from '../../data/schema.js';

/** One name or several, read as a list. */
export const columnsOption = textsOption;

/** Some columns of an input. */
export interface Selection {
  readonly indexes: readonly number[];
  readonly fields: Fields;
  of(columns: readonly Column[]): Column[];
}

/** The columns that an option names, each of which must exist and be named once. */
export function selectColumns(input: Fields, option: string, names: readonly string[] = []): Selection {
  const indexes = names.map((name) => within(`option ${option}`, () => columnIndex(input, name)));
  const repeated = names.find((_, i) => indexes.indexOf(indexes[i]) < i);
  requireOption(repeated === undefined, `option ${option} names ${show(repeated)} twice`);
  return {
    indexes,
    fields: indexes.map((index) => input[index]),
    of: (columns) => indexes.map((index) => columns[index]),
  };
}

/** The same, for columns that make a key. */
export function selectKeys(input: Fields, option: string, names?: readonly string[]): Selection {
  const selection = selectColumns(input, option, names);
  for (const { name, type } of selection.fields) {
    requireOption(isKeyType(type), `option ${option}: ${show(name)} is ${type}, and a key is a number, time or text`);
  }
  return selection;
}
