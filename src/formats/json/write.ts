import type { Batch } from '../../data/batch.js';
import { scalarAt } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import type { RowEncoder } from '../writer.js';

/** The JSON text of each row, with the values of `toJSON()`. Keys keep the columns' order, also those such as "2020". */
export function jsonRows({ fields, columns, length }: Batch): string[] {
  const rows = new Array<string>(length).fill('{');
  fields.forEach(({ name, type }, position) => {
    const key = `${position > 0 ? ',' : ''}${JSON.stringify(name)}:`;
    const present = jsonPresenter(type);
    for (let row = 0; row < length; row++) rows[row] += key + JSON.stringify(present(scalarAt(columns[position], row)));
  });
  return rows.map((row) => `${row}}`);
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
