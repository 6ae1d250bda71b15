/** Arithmetic on a complex number, vector or matrix. The result has the form of the input. */
import { show, within } from '../base/errors.js';
import { isList } from '../data/parse-value.js';
import { invalid, isComplex, readGrid, readNumber, readSamples, rowsOf } from './values.js';
import type { Complex, Matrix, Vector } from './values.js';

type Part = number | Float64Array | Float64Array[];

/** The magnitude of a complex number, or of each in a vector or matrix. */
export function abs(z: Complex<number>): number;
export function abs(z: Complex<Vector>): Float64Array;
export function abs(z: Complex<Matrix>): Float64Array[];
export function abs(z: unknown): Part {
  const { values, restore } = within('abs', () => flatten(z));
  return restore(magnitudes(values));
}

/** A complex number, vector or matrix times a real number. */
export function mul(z: Complex<number>, factor: number): Complex<number>;
export function mul(z: Complex<Vector>, factor: number): Complex;
export function mul(z: Complex<Matrix>, factor: number): Complex<Float64Array[]>;
export function mul(z: unknown, factor: number): Complex<Part> {
  return within('mul', () => {
    const { values, restore } = flatten(z);
    const by = readNumber('factor', factor);
    const scaled = (part: Float64Array): Part => restore(part.map((value) => value * by));
    return { re: scaled(values.re), im: scaled(values.im) };
  });
}

export function magnitude(re: number, im: number): number {
  const square = re * re + im * im;
  // Math.hypot is many times slower, and is needed only where the squares overflow or vanish.
  return square > 1e-290 && square < Infinity ? Math.sqrt(square) : Math.hypot(re, im);
}

function magnitudes({ re, im }: Complex): Float64Array {
  const result = new Float64Array(re.length);
  for (let i = 0; i < result.length; i++) result[i] = magnitude(re[i], im[i]);
  return result;
}

/** Any form as a vector, and the way back. */
function flatten(z: unknown): { values: Complex; restore: (values: Float64Array) => Part } {
  if (!isComplex(z)) throw invalid(`z is ${show(z)}: expected { re, im }`);
  if (!isList(z.re)) {
    const [re, im] = [readNumber('z.re', z.re), readNumber('z.im', z.im)];
    return { values: { re: Float64Array.of(re), im: Float64Array.of(im) }, restore: ([value]) => value };
  }
  if (!isList(z.re[0])) return { values: readSamples('z', z) as Complex, restore: (values) => values };
  const grid = readGrid('z', z);
  return { values: grid as Complex, restore: (values) => rowsOf(values, grid.columns) };
}
