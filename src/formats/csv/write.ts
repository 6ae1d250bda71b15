import type { Batch } from '../../data/batch.js';
import { scalarsOf, type Column } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import type { Fields } from '../../data/schema.js';
import { isArray, isText, type DataType, type Scalar } from '../../data/types.js';
import type { RowEncoder, WriteOptions } from '../writer.js';
import { NULL_WORDS } from './nulls.js';

/** Spreadsheets skip leading spaces, and some take the full-width signs for the plain ones. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** Any delimiter that a reader might guess, so that no reader finds the start of a formula inside a cell. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/;

export function csvEncoder(fields: Fields, options: WriteOptions): RowEncoder {
  const { delimiter = ',', header = true, escapeFormulas = true } = options;
  const cell = (text: string): string =>
    NEEDS_QUOTES.test(text) || text.includes(delimiter) || NULL_WORDS.has(text)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  const textCell = (text: string): string => cell(escapeFormulas && FORMULA.test(text) ? `'${text}` : text);
  // A row of nothing but nulls would pass for a blank line.
  const line = (cells: string[]): string => `${cells.some(Boolean) ? '' : '""'}${cells.join(delimiter)}\n`;

  const cellsOf = (column: Column): string[] => {
    const format = formatter(column.type);
    const write = isText(column.type) ? textCell : cell;
    return scalarsOf(column).map((scalar) => (scalar === null ? '' : write(format(scalar))));
  };
  const rows = ({ columns, length }: Batch): string => {
    const cells = columns.map(cellsOf);
    return Array.from({ length }, (_, row) => line(cells.map((column) => column[row]))).join('');
  };
  return { kind: 'rows', head: header ? line(fields.map(({ name }) => textCell(name))) : '', rows, tail: '' };
}

function formatter(type: DataType): (scalar: Scalar) => string {
  if (type === 'FLOAT') return (scalar) => shortestFloat(scalar as number);
  const present = jsonPresenter(type);
  return isArray(type) ? (scalar) => JSON.stringify(present(scalar)) : (scalar) => `${present(scalar) as string}`;
}

/** 1.1, and not the 1.100000023841858 that it is as a double. */
function shortestFloat(value: number): string {
  let digits = 6;
  while (Math.fround(Number(value.toPrecision(digits))) !== value) digits++;
  return String(Number(value.toPrecision(digits)));
}
