import { OrcaError, show, within } from '../../base/errors.js';
import { namesOf, type Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import { jsonRowParser } from '../json/rows.js';
import { parseJson } from '../json/values.js';
import { nameKey } from '../match-columns.js';
import { utf8Text } from './cells.js';
import { FlatJsonReader } from './flat-json.js';

const BYTE_ORDER_MARK = 0xfeff;

/** A message with none of the columns is of some other kind, and would pass for a row of nulls. */
export function checkNames(fields: Fields, names: readonly string[]): void {
  const known = new Set(namesOf(fields).map(nameKey));
  if (names.length === 0 || names.some((name) => known.has(nameKey(name)))) return;
  throw new OrcaError('INVALID_VALUE', `none of its names is a column's: ${show(names)}`);
}

/** Reads a JSON object, or an array of them, as rows. */
export function jsonMessageReader(fields: Fields): (bytes: Buffer) => Scalar[][] {
  const parseRow = jsonRowParser(fields);
  const rowOf = (value: unknown): Scalar[] => {
    const row = parseRow(value);
    if (row.every((cell) => cell === null)) checkNames(fields, Object.keys(value as object));
    return row;
  };
  const flat = new FlatJsonReader(fields);
  return (bytes) => {
    const row = flat.read(bytes);
    if (row) return [row];
    const text = utf8Text(bytes);
    const value = parseJson(text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text);
    return Array.isArray(value) ? value.map((item, i) => within(`row ${i}`, () => rowOf(item))) : [rowOf(value)];
  };
}
