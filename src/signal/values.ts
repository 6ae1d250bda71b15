/** The forms that signals take, and the checks that every public function makes of them. */
import { OrcaError, show } from '../base/errors.js';
import { isList } from '../data/parse-value.js';

/** A plain or typed array of finite numbers. A bigint, as a LONG column holds, is rounded to a double. */
export type Vector = ArrayLike<number> | ArrayLike<bigint>;

/** An array of rows of one length. */
export type Matrix = readonly Vector[];

/** A complex number, vector or matrix, as its real and imaginary parts. */
export interface Complex<Part = Float64Array> {
  re: Part;
  im: Part;
}

/** Checked values. Real ones have no `im`. */
export interface Samples {
  readonly re: Float64Array;
  readonly im?: Float64Array;
}

/** A checked matrix, row after row. */
export interface Grid extends Samples {
  readonly rows: number;
  readonly columns: number;
}

/** In one input or one result. The longest transforms need about 2 GB while they run. */
export const MAX_VALUES = 10_000_000;

export function zeros(length: number): Complex {
  return { re: new Float64Array(length), im: new Float64Array(length) };
}

export function requireRoom(what: string, count: number): void {
  if (count <= MAX_VALUES) return;
  const [found, limit] = [count, MAX_VALUES].map((number) => number.toLocaleString('en'));
  throw new OrcaError('LIMIT_EXCEEDED', `${what} ${found} values, and the limit is ${limit}. Work on it in parts`);
}

export function invalid(message: string): OrcaError {
  return new OrcaError('INVALID_VALUE', message);
}

export function isComplex(value: unknown): value is Complex<unknown> {
  return typeof value === 'object' && value !== null && 're' in value && 'im' in value;
}

export function readNumber(name: string, given: unknown): number {
  const number = typeof given === 'bigint' ? Number(given) : given;
  if (Number.isFinite(number)) return number as number;
  const isMissing = given === null || given === undefined || Number.isNaN(given);
  throw invalid(`${name} is ${show(given)}: expected a finite number${isMissing ? '. Fill or drop nulls first' : ''}`);
}

/** A Float64Array is not copied, so the result must not be changed. */
export function readVector(name: string, given: unknown): Float64Array {
  requireList(name, given, 'an array of numbers');
  requireRoom(`${name} has`, given.length);
  if (given instanceof Float64Array && isAllFinite(given)) return given;
  const values = new Float64Array(given.length);
  for (let i = 0; i < values.length; i++) {
    const value = given[i];
    values[i] = Number.isFinite(value) ? (value as number) : readElement(name, i, value);
  }
  return values;
}

export function readSamples(name: string, given: unknown): Samples {
  if (!isComplex(given)) {
    requireList(name, given, 'an array of numbers, or { re, im } of two');
    return { re: readVector(name, given) };
  }
  const [re, im] = [readVector(`${name}.re`, given.re), readVector(`${name}.im`, given.im)];
  if (re.length !== im.length) throw invalid(`${name}.re has ${re.length} values, but ${name}.im has ${im.length}`);
  return { re, im };
}

export function readMatrix(name: string, given: unknown): Grid {
  requireList(name, given, 'an array of rows');
  const [rows, columns] = [given.length, readVector(`${name}[0]`, given[0]).length];
  requireRoom(`${name} has`, rows * columns);
  const re = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) {
    const row = readVector(`${name}[${i}]`, given[i]);
    if (row.length !== columns) throw invalid(`${name}[${i}] has ${row.length} values, but ${name}[0] has ${columns}`);
    re.set(row, i * columns);
  }
  return { re, rows, columns };
}

/** A real or complex matrix. */
export function readGrid(name: string, given: unknown): Grid {
  if (!isComplex(given)) return readMatrix(name, given);
  const [re, im] = [readMatrix(`${name}.re`, given.re), readMatrix(`${name}.im`, given.im)];
  if (re.rows === im.rows && re.columns === im.columns) return { ...re, im: im.re };
  throw invalid(`${name}.re is ${re.rows} by ${re.columns}, but ${name}.im is ${im.rows} by ${im.columns}`);
}

/** The rows are views of the values. */
export function rowsOf(values: Float64Array, columns: number): Float64Array[] {
  return Array.from({ length: values.length / columns }, (_, i) => values.subarray(i * columns, (i + 1) * columns));
}

function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

function readElement(name: string, index: number, given: unknown): number {
  const number = typeof given === 'bigint' ? Number(given) : NaN;
  return Number.isFinite(number) ? number : readNumber(`${name}[${index}]`, given);
}

function requireList(name: string, given: unknown, expected: string): asserts given is ArrayLike<unknown> {
  if (!isList(given)) throw invalid(`${name} is ${show(given)}: expected ${expected}`);
  if (given.length === 0) throw invalid(`${name} is empty: a signal needs at least one value`);
}
