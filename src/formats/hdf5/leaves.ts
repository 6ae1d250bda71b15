/** A dataset's element, taken apart into the scalars that become columns. */
import { OrcaError, show } from '../../base/errors.js';
import { MAX_COLUMNS } from '../../data/schema.js';
import type { ScalarType } from '../../data/types.js';
import type { Metadata } from './library.js';

/** HDF5's type classes. */
export const CLASS = { INTEGER: 0, FLOAT: 1, TIME: 2, STRING: 3, BITFIELD: 4, COMPOUND: 6, ENUM: 8, ARRAY: 10 };

export interface Leaf {
  readonly name: string;
  /** The member of the outermost compound that it belongs to. */
  readonly member: string | undefined;
  /** Bytes from the start of the element. */
  readonly offset: number;
  readonly stored: Metadata;
}

export function checkColumnCount(count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new OrcaError('LIMIT_EXCEEDED', `the dataset has more columns than the limit of ${MAX_COLUMNS}`);
}

/** Named as in Orca: `array_1` in an array, and in a compound `Aa_1` for an array `a`, `Cc_d` for a compound `c`. */
export function leavesOf(element: Metadata): Leaf[] {
  const leaves: Leaf[] = [];
  const visit = (stored: Metadata, name: string, offset: number, member?: string): void => {
    const { compound_type: compound, array_type: array } = stored;
    for (const part of compound?.members ?? []) {
      const kind = part.array_type ? 'A' : part.compound_type ? 'C' : '';
      visit(part, `${name && `${name}_`}${kind}${part.name}`, offset + part.offset, member ?? part.name);
    }
    for (let i = 0; array && i < array.total_size; i++) {
      visit(array, `${name || 'array'}_${i + 1}`, offset + i * array.size, member);
    }
    if (!compound && !array) checkColumnCount(leaves.push({ name, member, offset, stored }));
  };
  visit(element, '', 0);
  return leaves;
}

const SIGNED: Partial<Record<number, ScalarType>> = { 1: 'CHAR', 2: 'SHORT', 4: 'INT', 8: 'LONG' };
const UNSIGNED: typeof SIGNED = { 1: 'SHORT', 2: 'INT', 4: 'LONG', 8: 'LONG' };
const TYPES_BY_SIZE: Partial<Record<number, typeof SIGNED>> = {
  [CLASS.FLOAT]: { 4: 'FLOAT', 8: 'DOUBLE' },
  [CLASS.TIME]: { 4: 'TIMESTAMP', 8: 'TIMESTAMP' },
  // PyTables and pandas store booleans so.
  [CLASS.BITFIELD]: { 1: 'BOOL' },
};

export function typeOfLeaf({ name, stored: { type, size, signed } }: Leaf): ScalarType {
  if (type === CLASS.STRING) return 'STRING';
  if (type === CLASS.ENUM) return 'SYMBOL';
  const found = (type === CLASS.INTEGER ? (signed ? SIGNED : UNSIGNED) : TYPES_BY_SIZE[type])?.[size];
  if (found) return found;
  const kind = ['integer', 'float', 'time', 'string', 'bit field', 'opaque', '', 'reference', '', 'ragged'][type];
  throw new OrcaError('INVALID_SCHEMA', `column ${show(name)}: no column type holds HDF5's ${kind} of ${size} bytes`);
}
