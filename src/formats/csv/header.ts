/** Finds the row that names the columns, below any title. */
import type { Fields } from '../../data/schema.js';
import { nameKey } from '../match-columns.js';
import { TypeGuess } from '../text/infer.js';
import { nullTest } from './nulls.js';

export type Rows = readonly (readonly string[])[];

/** A header lies among this many rows that are not blank. */
const MAX_TITLE_ROWS = 50;
const COMPARED_ROWS = 20;

/** The commonest number of cells, and how many rows have it. Of two that are as common, the greater. */
export function usualWidth(rows: Rows): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { length } of rows) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [[width, count] = [0, 0]] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]);
  return { width, count };
}

/** The row that names the most of these fields, and how many it names. Of several, the first as wide as the table. */
export function rowNaming(rows: Rows, fields: Fields): { index: number; named: number } {
  const keys = fields.map(({ name }) => nameKey(name));
  const counts = rows.slice(0, MAX_TITLE_ROWS).map((row) => {
    const present = new Set(row.map(nameKey));
    return keys.filter((key) => present.has(key)).length;
  });
  const named = Math.max(0, ...counts);
  const { width } = usualWidth(rows);
  const wide = counts.findIndex((count, i) => count === named && rows[i].length >= width);
  return { index: wide < 0 ? counts.indexOf(named) : wide, named };
}

/**
 * The first row of the table itself. Only rows that are clearly no part of the table count as its title.
 * `followsGap` tells whether a blank line stands above a row.
 */
export function firstTableRow(rows: Rows, followsGap: (row: number) => boolean): number {
  const { width } = usualWidth(rows);
  const filled = rows.slice(0, MAX_TITLE_ROWS).map((row) => row.filter(Boolean).length);
  const isComment = (i: number): boolean => rows[i][0].startsWith('#');
  const isTitle = (i: number): boolean =>
    (filled[i] === 1 && rows[i][0] !== '' && width > 1) || (isComment(i) && rows[i].length !== width);
  const first = filled.findIndex((_, i) => !isTitle(i));
  if (first < 0) return 0;
  if (followsGap(first + 1) && !followsGap(first + 2) && isTitleAbove(rows.slice(first), width)) return first + 1;
  // Lines such as "Account,1234" may stand above a wider header, if that is beyond doubt.
  const wide = filled.findIndex(
    (count, i) => count >= width - 1 && rows[i].length === width && !isTitle(i) && !isComment(i),
  );
  const isBelowNotes = wide > first && filled.slice(0, wide).every((count, i) => count < filled[wide] || isComment(i));
  if (isBelowNotes && !hasValues(rows[wide]) && hasValues(rows[wide + 1] ?? [])) return wide;
  // A row of values is no header, so a row above it with one name is.
  const above = rows[first - 1];
  return above?.length === width && !above[0].includes(' ') && isData(rows.slice(first)) ? first - 1 : first;
}

/** A title with commas may fill as many cells as the table has. It is a phrase, and a row of names follows it. */
function isTitleAbove([title, names, values = []]: Rows, width: number): boolean {
  const areNames = names.length === width && names.every((text) => sortOf([text]) === 'text');
  return areNames && title.some((text) => /\s|:$/.test(text)) && (title.length < width || hasValues(values));
}

/** Whether the first row has a value of the same sort wherever the rows below have numbers or dates. */
export function isData([first, ...below]: Rows): boolean {
  const typed = first.flatMap((text, column) => {
    const cells = below.slice(0, COMPARED_ROWS).map((row) => row[column] ?? '');
    const sort = sortOf(cells);
    return sort === undefined || sort === 'text' || sortOf([text]) === undefined ? [] : [{ text, sort }];
  });
  const areYears = typed.every(({ text }) => /^(?:19|20)\d\d$/.test(text));
  const arePositions = first.length > 1 && first.filter(Boolean).every((text, i) => text === String(i));
  return !areYears && !arePositions && typed.every(({ text, sort }) => sortOf([text]) === sort);
}

const isMissing = nullTest(undefined, undefined);

function hasValues(row: readonly string[]): boolean {
  return row.some((text) => (sortOf([text]) ?? 'text') !== 'text');
}

function sortOf(cells: readonly string[]): string | undefined {
  const guess = new TypeGuess('', {});
  for (const text of cells) if (!isMissing(text, false)) guess.addCell(text);
  const type = guess.result();
  if (type === 'INT' || type === 'LONG' || type === 'DOUBLE') return 'number';
  return type === 'STRING' || type === 'SYMBOL' ? 'text' : type && 'other';
}
