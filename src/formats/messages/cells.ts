/** One cell as the bytes of a message's key, header or field: a BLOB as it is, and any other as text. */
import { isUtf8 } from 'node:buffer';
import { OrcaError, show, within } from '../../base/errors.js';
import { scalarAt, type Column } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import type { Field } from '../../data/schema.js';
import { isArray, type Scalar } from '../../data/types.js';
import { jsonParser, parseJson } from '../json/values.js';
import { strictly } from '../text/cells.js';

export function utf8Text(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new OrcaError('INVALID_VALUE', 'not valid UTF-8');
  return bytes.toString();
}

/** Reads what a JSON value could be as the field's type, or throws. */
export function valueReader(field: Field): (value: unknown) => Scalar {
  return strictly(field, jsonParser(field.type, { usual: '.' }));
}

export function cellReader(field: Field): (bytes: Buffer | null) => Scalar {
  if (field.type === 'BLOB') return (bytes) => bytes && new Uint8Array(bytes);
  const read = valueReader(field);
  const place = `column ${show(field.name)}`;
  const valueOf = isArray(field.type) ? (bytes: Buffer) => parseJson(utf8Text(bytes)) : utf8Text;
  return (bytes) => (bytes?.length ? read(within(place, () => valueOf(bytes))) : null);
}

/** The text is that of `toJSON()`, without quotes around a string. */
export function cellWriter(column: Column): (row: number) => Buffer | string | null {
  const present = jsonPresenter(column.type);
  return (row) => {
    const scalar = scalarAt(column, row);
    if (scalar === null) return null;
    if (scalar instanceof Uint8Array) return asBuffer(scalar);
    const value = present(scalar);
    return typeof value === 'string' ? value : JSON.stringify(value);
  };
}

/** Shares the memory of bytes. */
export function asBuffer(data: Uint8Array | string): Buffer {
  return typeof data === 'string' ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.byteLength);
}
