import type { Batch } from '../../data/batch.js';
import { scalarAt, type Column } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import { isTemporal } from '../../data/types.js';
import type { RowEncoder } from '../writer.js';

const MAY_NEED_ESCAPES = /[^ !#-[\]-~]/;

/** Gives the JSON text of a row, with the values of `toJSON()`. Keys keep the columns' order, also those such as "2020". */
export function jsonRowWriter({ fields, columns }: Batch): (row: number) => string {
  const keys = fields.map(({ name }, position) => `${position > 0 ? ',' : '{'}${JSON.stringify(name)}:`);
  const cells = columns.map(cellWriter);
  return (row) => {
    let text = '';
    for (let position = 0; position < cells.length; position++) text += keys[position] + cells[position](row);
    return `${text}}`;
  };
}

export function jsonRows(batch: Batch): string[] {
  const textOf = jsonRowWriter(batch);
  return Array.from({ length: batch.length }, (_, row) => textOf(row));
}

/** `JSON.stringify` costs more than the rest together, so only text that may need escapes goes through it. */
function cellWriter(column: Column): (row: number) => string {
  const present = jsonPresenter(column.type);
  const isPlain = isTemporal(column.type);
  return (row) => {
    const value = present(scalarAt(column, row));
    if (typeof value === 'number' && Number.isFinite(value)) return `${value}`;
    return typeof value === 'string' && (isPlain || !MAY_NEED_ESCAPES.test(value))
      ? `"${value}"`
      : JSON.stringify(value);
  };
}

export const jsonLinesEncoder: RowEncoder = {
  kind: 'rows',
  head: '',
  rows: (batch) => jsonRows(batch).reduce((text, row) => `${text}${row}\n`, ''),
  tail: '',
};

export const jsonArrayEncoder: RowEncoder = {
  kind: 'rows',
  head: '[',
  rows: (batch, rowsBefore) =>
    jsonRows(batch).reduce((text, row, i) => `${text}${rowsBefore + i > 0 ? ',' : ''}\n${row}`, ''),
  tail: '\n]\n',
};
