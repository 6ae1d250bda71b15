import { OrcaError, show } from '../../base/errors.js';
import type { Fields } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import { nameKey } from '../match-columns.js';
import { strictly, type CellStyle } from '../text/cells.js';
import { jsonParser } from './values.js';

/** Keys that never repeat must not fill memory. */
const MAX_REMEMBERED_KEYS = 20_000;

export function asObject(value: unknown): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new OrcaError('INVALID_VALUE', `expected a JSON object with a key for each column, got ${show(value)}`);
}

/**
 * Reads a parsed JSON object as a row, or throws. Keys match in any letter case; a missing one is null, and one that
 * no field names is left out, unless `onUnknown` throws.
 */
export function jsonRowParser(
  fields: Fields,
  styles: readonly CellStyle[] = [],
  onUnknown?: (key: string) => void,
): (value: unknown) => Scalar[] {
  const parsers = fields.map((field, i) => strictly(field, jsonParser(field.type, styles[i] ?? { usual: '.' })));
  const byKey = new Map(fields.map(({ name }, position) => [nameKey(name), position]));
  const positions = new Map(fields.map(({ name }, position) => [name, position]));
  const positionOf = (key: string): number => {
    const position = byKey.get(nameKey(key)) ?? -1;
    if (position < 0) onUnknown?.(key);
    if (positions.size < MAX_REMEMBERED_KEYS) positions.set(key, position);
    return position;
  };
  return (value) => {
    const object = asObject(value);
    const row = new Array<Scalar>(fields.length).fill(null);
    for (const key in object) {
      const position = positions.get(key) ?? positionOf(key);
      if (position < 0) continue;
      const { name } = fields[position];
      if (key === name || !Object.hasOwn(object, name)) row[position] = parsers[position](object[key]);
      else onUnknown?.(key);
    }
    return row;
  };
}
