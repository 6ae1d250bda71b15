/** The public Fourier transforms: their options, their checks and their in-place forms. */
import { z } from 'zod';
import { within } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import { NORMS, transform, transform2, type Norm } from './fourier/transform.js';
import { zeros, invalid, isComplex, readGrid, readSamples, requireRoom, rowsOf } from './values.js';
import type { Complex, Matrix, Vector } from './values.js';

/** Options of `fft`, `ifft` and their in-place forms. */
export interface FftOptions {
  /** The length of the result. The input is first cut at its end, or padded with zeros. By default its own length. */
  readonly n?: number;
  /** `'backward'`, the default, divides the inverse by n; `'forward'` the forward transform; `'ortho'` both by √n. */
  readonly norm?: Norm;
}

/** Options of `fft2`, `ifft2` and their in-place forms. */
export interface Fft2Options {
  /** The rows and columns of the result, to which the input is first cut or padded. By default its own. */
  readonly s?: readonly [rows: number, columns: number];
  /** As in `fft`, where n is the number of cells. */
  readonly norm?: Norm;
}

const length = z.int().positive();
const norm = z.enum(NORMS).default('backward');
const VECTOR_OPTIONS = optionsOf({ n: length.optional(), norm });
const MATRIX_OPTIONS = optionsOf({ s: z.tuple([length, length]).optional(), norm });

/**
 * The discrete Fourier transform of a real or complex vector of any length, in O(n log n). The exponent is negative.
 *
 * ```ts
 * import { fft } from 'orcastream/signal';
 *
 * const { re, im } = fft([1, 2, 3, 4]);
 * console.log([...re], [...im]);
 * ```
 *
 * ```text
 * [ 10, -2, -2, -2 ] [ 0, 2, 0, -2 ]
 * ```
 */
export function fft(x: Vector | Complex<Vector>, options?: FftOptions): Complex {
  return within('fft', () => ofVector(x, options, false));
}

/** The inverse of `fft` with the same `norm`. */
export function ifft(x: Vector | Complex<Vector>, options?: FftOptions): Complex {
  return within('ifft', () => ofVector(x, options, true));
}

/** The Fourier transform of a real or complex matrix, along its rows and its columns. */
export function fft2(x: Matrix | Complex<Matrix>, options?: Fft2Options): Complex<Float64Array[]> {
  return within('fft2', () => ofMatrix(x, options, false));
}

/** The inverse of `fft2` with the same `norm`. */
export function ifft2(x: Matrix | Complex<Matrix>, options?: Fft2Options): Complex<Float64Array[]> {
  return within('ifft2', () => ofMatrix(x, options, true));
}

/**
 * `fft`, which also writes its result over the start of `x` if that is complex and has at least `n` values. With parts
 * of type Float64Array it then allocates no array: the result is a view of `x`.
 */
export function fftInPlace(x: Vector | Complex<Vector>, options?: FftOptions): Complex {
  return within('fftInPlace', () => ofVector(x, options, false, true));
}

/** `ifft`, in place as `fftInPlace` is. */
export function ifftInPlace(x: Vector | Complex<Vector>, options?: FftOptions): Complex {
  return within('ifftInPlace', () => ofVector(x, options, true, true));
}

/** `fft2`, which also writes its result over the top left of `x` if that is complex and at least as large as `s`. */
export function fft2InPlace(x: Matrix | Complex<Matrix>, options?: Fft2Options): Complex<Float64Array[]> {
  return within('fft2InPlace', () => ofMatrix(x, options, false, true));
}

/** `ifft2`, in place as `fft2InPlace` is. */
export function ifft2InPlace(x: Matrix | Complex<Matrix>, options?: Fft2Options): Complex<Float64Array[]> {
  return within('ifft2InPlace', () => ofMatrix(x, options, true, true));
}

function ofVector(x: Vector | Complex<Vector>, options: unknown, isInverse: boolean, isInPlace = false): Complex {
  const samples = readSamples('x', x);
  const { n = samples.re.length, norm } = parseOptions(VECTOR_OPTIONS, options);
  requireRoom('option n asks for', n);
  const direction = { isInverse, norm };
  if (!isInPlace || !isComplex(x) || samples.re.length < n) return transform(samples, zeros(n), direction);
  const targets = writable([x.re, x.im]);
  // The samples are either the caller's own arrays or copies of them.
  const result = transform(samples, { re: samples.re.subarray(0, n), im: samples.im!.subarray(0, n) }, direction);
  if (samples.re !== x.re) overwrite(targets[0], result.re);
  if (samples.im !== x.im) overwrite(targets[1], result.im);
  return result;
}

function ofMatrix(
  x: Matrix | Complex<Matrix>,
  options: unknown,
  isInverse: boolean,
  isInPlace = false,
): Complex<Float64Array[]> {
  const grid = readGrid('x', x);
  const { s: [rows, columns] = [grid.rows, grid.columns], norm } = parseOptions(MATRIX_OPTIONS, options);
  requireRoom('option s asks for', rows * columns);
  const flat = transform2(grid, grid.columns, [rows, columns], { isInverse, norm });
  const result = { re: rowsOf(flat.re, columns), im: rowsOf(flat.im, columns) };
  if (isInPlace && isComplex(x) && grid.rows >= rows && grid.columns >= columns) {
    const targets = writable([...x.re.slice(0, rows), ...x.im.slice(0, rows)]);
    [...result.re, ...result.im].forEach((row, i) => overwrite(targets[i], row));
  }
  return result;
}

type Writable = number[] | Float32Array | Float64Array;

/** Checks all the arrays before any is changed. */
function writable(arrays: readonly Vector[]): Writable[] {
  for (const array of arrays) {
    if (array instanceof Float64Array || array instanceof Float32Array) continue;
    if (Array.isArray(array) && !Object.isFrozen(array)) continue;
    const kind = Array.isArray(array) ? 'a frozen array' : array.constructor.name;
    throw invalid(`x holds ${kind}, which cannot take the result. Use Float64Array, Float32Array or plain arrays`);
  }
  if (new Set(arrays).size < arrays.length) throw invalid('x holds one array twice. Give each place a copy of its own');
  return arrays as Writable[];
}

function overwrite(target: Writable, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) target[i] = values[i];
}
