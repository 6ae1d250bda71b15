/** The transforms of `orcastream/signal` on arrays. Data that the library would refuse gives null here. */
import type { Scalar } from '../../data/types.js';
import { cosines } from '../../signal/cosines.js';
import { NORMS, transform, transform2, type Direction } from '../../signal/fourier/transform.js';
import { dct, dst, haar, idwt } from '../../signal/real-transforms.js';
import { MAX_VALUES, zeros, type Complex, type Samples } from '../../signal/values.js';
import type { Call } from '../bind/call.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import { complexOf, isComplex, type Node } from '../node.js';
import { NUMBERS } from './complex.js';

const define = definitionsOf('signal');

function toSignal(elements: Scalar[] | null): Float64Array | undefined {
  if (!elements || elements.length === 0 || elements.length > MAX_VALUES) return undefined;
  const values = new Float64Array(elements.length);
  for (let i = 0; i < values.length; i++) {
    if (elements[i] === null) return undefined;
    values[i] = Number(elements[i]);
  }
  return values;
}

/** The parts one after the other, with null for what has overflowed. */
function toElements(parts: readonly Float64Array[]): Scalar[] {
  const elements = new Array<Scalar>(parts.length * parts[0].length);
  let next = 0;
  for (const part of parts) {
    for (let i = 0; i < part.length; i++) elements[next++] = Number.isFinite(part[i]) ? part[i] : null;
  }
  return elements;
}

/** `compute` gives arrays of one length, or undefined for null. It is called only when every input is a signal. */
function ofSignals(
  call: Call,
  inputs: readonly Node[],
  compute: (...signals: Float64Array[]) => Float64Array[] | undefined,
): Node {
  return call.host('DOUBLE[]', inputs, (...arrays: (Scalar[] | null)[]) => {
    const signals = arrays.map(toSignal);
    const parts = signals.every((signal) => signal !== undefined) ? compute(...signals) : undefined;
    return parts ? toElements(parts) : null;
  });
}

/** Both parts come from one node, so the transform is computed once. */
function spectrum(call: Call, compute: (samples: Samples) => Complex | undefined): Node[] {
  const inputs = isComplex(call.results('X')) ? call.results('X') : [call.data('X', NUMBERS)];
  if (!NUMBERS.has(inputs[0].type)) throw call.error('X must be an array, but is one complex number', 'X');
  const whole = ofSignals(call, inputs, (re, im?: Float64Array) => {
    const result = im && im.length !== re.length ? undefined : compute({ re, im });
    return result && [result.re, result.im];
  });
  const half = (index: number): Node =>
    call.host(
      'DOUBLE[]',
      [whole],
      (both: Scalar[] | null) => both && both.slice((index * both.length) / 2, ((index + 1) * both.length) / 2),
    );
  return complexOf(half(0), half(1));
}

function directionOf(call: Call, isInverse: boolean): Direction {
  return { isInverse, norm: call.choice('norm', NORMS) };
}

function ofVector(name: string, isInverse: boolean, summary: string): FunctionDefinition {
  return define(name, 'X, [n], norm="backward"', summary, (call) => {
    const n = call.has('n') ? call.integer('n', 1, MAX_VALUES) : undefined;
    const direction = directionOf(call, isInverse);
    return spectrum(call, (samples) => transform(samples, zeros(n ?? samples.re.length), direction));
  });
}

function ofMatrix(name: string, isInverse: boolean, summary: string): FunctionDefinition {
  return define(name, 'X, s, norm="backward"', summary, (call) => {
    const shape = call.numbers('s');
    if (shape.length !== 2 || !shape.every((count) => Number.isInteger(count) && count > 0)) {
      throw call.error('s must be the numbers of rows and columns, such as [8, 16]', 's');
    }
    const [rows, columns] = shape;
    const direction = directionOf(call, isInverse);
    return spectrum(call, (samples) =>
      samples.re.length === rows * columns ? transform2(samples, columns, [rows, columns], direction) : undefined,
    );
  });
}

function arraysOf(call: Call, ...names: string[]): Node[] {
  return names.map((name) => call.data(name, NUMBERS));
}

export const SIGNAL = [
  ofVector(
    'fft',
    false,
    'The Fourier transform of a real or complex array, cut or padded with zeros to n. It is complex. norm is "backward", "forward" or "ortho".',
  ),
  ofVector('ifft', true, 'The inverse of `fft`.'),
  ofMatrix(
    'fft2',
    false,
    'The Fourier transform of a matrix of `s = [rows, columns]`, which X and the result hold row after row. Null if X has another length.',
  ),
  ofMatrix('ifft2', true, 'The inverse of `fft2`.'),
  define('dct', 'X', 'The orthonormal DCT-II.', (call) => ofSignals(call, arraysOf(call, 'X'), (x) => [dct(x)])),
  define('dst', 'X', 'The unscaled DST-I.', (call) => ofSignals(call, arraysOf(call, 'X'), (x) => [dst(x)])),
  define('dwt', 'X', 'One level of the Haar transform. Two results: the approximations, and the details.', (call) =>
    ([1, -1] as const).map((sign) => ofSignals(call, arraysOf(call, 'X'), (x) => [haar(x, sign)])),
  ),
  define('idwt', 'X, Y', 'The inverse of `dwt`, from its two results. Null if their lengths differ.', (call) =>
    ofSignals(call, arraysOf(call, 'X', 'Y'), (x, y) => (x.length === y.length ? [idwt(x, y)] : undefined)),
  ),
  define(
    'secc',
    'data, template, [k]',
    'The cosine between one template and each window of data. Null if the template is the longer. k has no effect.',
    (call) => {
      if (call.has('k')) call.integer('k', 1);
      return ofSignals(call, arraysOf(call, 'data', 'template'), (data, template) =>
        template.length <= data.length ? cosines(data, [template]) : undefined,
      );
    },
  ),
];
