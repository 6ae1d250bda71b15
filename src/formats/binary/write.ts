import { OrcaError, show } from '../../base/errors.js';
import { isNullAt, type FixedColumn } from '../../data/column.js';
import { cellPlace } from '../../data/parse-value.js';
import type { Fields } from '../../data/schema.js';
import { isFixed, type FixedArray } from '../../data/types.js';
import type { ByteOrder } from '../options.js';
import type { RowEncoder } from '../writer.js';
import { nullOf, parseLayout } from './layout.js';
import { scatter } from './strided.js';

export function recordEncoder(fields: Fields, byteOrder: ByteOrder = 'little'): RowEncoder {
  const uneven = fields.find(({ type }) => !isFixed(type));
  if (uneven) {
    const fault = `column ${show(uneven.name)} is ${uneven.type}`;
    throw new OrcaError('INVALID_SCHEMA', `${fault}, and binary records are written with numbers and times only`);
  }
  const { fields: stored, size } = parseLayout(fields.map(({ name, type }) => [name, type]));
  const rows: RowEncoder['rows'] = ({ columns, length }, rowsBefore) => {
    const records = new Uint8Array(length * size);
    stored.forEach((field, i) => {
      const values = withNullValues(columns[i] as FixedColumn, field.name, rowsBefore + 1);
      scatter(values, { ...field, stride: size, byteOrder }, records);
    });
    return records;
  };
  return { kind: 'rows', head: '', rows, tail: '' };
}

function withNullValues(column: FixedColumn, name: string, firstRow: number): FixedArray {
  const nullValue = nullOf(column.type);
  const values = column.values.slice();
  for (let row = 0; row < values.length; row++) {
    if (isNullAt(column, row)) values[row] = nullValue;
    else if (values[row] === nullValue) {
      const fault = `${nullValue} stands for null in a binary record, so it cannot be written as a value`;
      throw new OrcaError('INVALID_VALUE', `${cellPlace(firstRow + row, name)}: ${fault}`);
    }
  }
  return values;
}
