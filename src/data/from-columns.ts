/** Reads the columns that users give. They are copied, so the caller may fill its arrays again. */
import { OrcaError, show } from '../base/errors.js';
import { codedColumn, columnOf, fixedColumn, lengthOf, type Column, type Dictionary } from './column.js';
import { cellPlace, isTypedArray, misfit, parserOf, type Parser } from './parse-value.js';
import { columnIndex, type Field, type Fields } from './schema.js';
import { ARRAY_OF, isFixed, isFloating, isText, isTimeOfDay } from './types.js';
import type { FixedType, Scalar, TextType } from './types.js';

export function columnsFromInput(fields: Fields, input: unknown): Column[] {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new OrcaError('INVALID_VALUE', `expected an object with an array for each column, got ${show(input)}`);
  }
  const given = new Map(Object.entries(input).map(([name, values]) => [columnIndex(fields, name), values as unknown]));
  const columns = fields.map((field, position) => readColumn(field, given.get(position)));
  const odd = columns.findIndex((column) => lengthOf(column) !== lengthOf(columns[0]));
  if (odd < 0) return columns;
  const [first, other] = [0, odd].map((i) => `column ${show(fields[i].name)} has ${lengthOf(columns[i])} rows`);
  throw new OrcaError('INVALID_VALUE', `${other}, but ${first}`);
}

function readColumn(field: Field, values: unknown): Column {
  const { name, type } = field;
  if (Array.isArray(values)) return parseEach(field, values, parserOf(type));
  if (isFixed(type) && isTypedArray(values)) return readTypedArray(name, type, values);
  if (isText(type) && isSymbolColumn(values)) return readSymbols(name, type, values);
  throw new OrcaError('INVALID_VALUE', `column ${show(name)}: expected an array of ${type}, got ${show(values)}`);
}

function parseEach({ name, type }: Field, values: ArrayLike<unknown>, parse: Parser): Column {
  const scalars = new Array<Scalar>(values.length);
  for (let row = 0; row < values.length; row++) {
    const scalar = parse(values[row]);
    if (scalar === undefined) throw misfit(cellPlace(row, name), values[row], type);
    scalars[row] = scalar;
  }
  return columnOf(type, scalars);
}

function readTypedArray(name: string, type: FixedType, values: ArrayLike<number | bigint>): Column {
  const takesEveryBitPattern = type !== 'BOOL' && type !== 'MONTH' && !isTimeOfDay(type);
  if (takesEveryBitPattern && values instanceof ARRAY_OF[type]) {
    const copy = values.slice();
    return fixedColumn(type, isFloating(type) ? withoutInfinities(copy as Float64Array) : copy);
  }
  const parse = parserOf(type);
  const parseFlag: Parser = (value) => (value === 0 || value === 1 ? value : undefined);
  return parseEach({ name, type }, values, type === 'BOOL' ? parseFlag : (v) => (Number.isNaN(v) ? null : parse(v)));
}

/** Turns infinities into null, in place. */
export function withoutInfinities<Values extends Float32Array | Float64Array>(values: Values): Values {
  for (let row = 0; row < values.length; row++) if (Math.abs(values[row]) === Infinity) values[row] = NaN;
  return values;
}

interface SymbolInput {
  readonly dictionary: readonly unknown[];
  readonly codes: ArrayLike<number>;
}

function isSymbolColumn(value: unknown): value is SymbolInput {
  const { dictionary, codes } = (value ?? {}) as Partial<SymbolInput>;
  return Array.isArray(dictionary) && (isTypedArray(codes) || Array.isArray(codes));
}

/** Our copy of each dictionary that a user has given, so that its batches share one and engines hash it once. */
const copies = new WeakMap<readonly unknown[], Dictionary & { values: Scalar[] }>();

function readSymbols(name: string, type: TextType, input: SymbolInput): Column {
  const { dictionary, codes } = input;
  const copy = copyDictionary(name, dictionary);
  const checked = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    const text = code === -1 ? null : dictionary[code];
    if (text === undefined) {
      const range = `-1 for null, or 0 to ${dictionary.length - 1}`;
      throw new OrcaError('INVALID_VALUE', `${cellPlace(row, name)}: expected a code (${range}), got ${show(code)}`);
    }
    const isNull = text === null || text === '';
    if (!isNull && text !== copy.values[code]) {
      // The caller has rewritten the dictionary; earlier batches keep the old copy.
      copies.delete(dictionary);
      return readSymbols(name, type, input);
    }
    checked[row] = isNull ? -1 : code;
  }
  return codedColumn(type, checked, copy);
}

function copyDictionary(name: string, dictionary: readonly unknown[]): Dictionary {
  let copy = copies.get(dictionary);
  if (!copy) copies.set(dictionary, (copy = { values: [], isShared: true }));
  const parse = parserOf('SYMBOL');
  for (let code = copy.values.length; code < dictionary.length; code++) {
    const text = parse(dictionary[code]);
    if (text === undefined) throw misfit(`column ${show(name)}, dictionary entry ${code}`, dictionary[code], 'SYMBOL');
    copy.values.push(text);
  }
  return copy;
}
