/** Complex numbers and arrays, which are pairs of results. See `complexOf`. */
import { elementOf, isArray, isNumeric } from '../../data/types.js';
import { magnitude } from '../../signal/complex.js';
import type { Call } from '../bind/call.js';
import { NUMBER, type TypeClass } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import { complexOf, isComplex, type Node } from '../node.js';

const define = definitionsOf('signal');

export const NUMBERS: TypeClass = {
  description: 'an array of numbers (an array column, or toArray in a window)',
  has: (type) => isArray(type) && isNumeric(elementOf(type)),
};
const PART: TypeClass = {
  description: 'a number or an array of numbers',
  has: (type) => NUMBER.has(type) || NUMBERS.has(type),
};

type Part = number | null;

function size(re: Part, im: Part): Part {
  const result = re === null || im === null ? Infinity : magnitude(re, im);
  return result < Infinity ? result : null;
}

function absolute(call: Call): Node {
  const parts = call.results('X');
  if (!isArray(parts[0].type)) return call.host('DOUBLE', parts, size);
  return call.host('DOUBLE[]', parts, (re: Part[] | null, im: Part[] | null) =>
    re && im && re.length === im.length ? re.map((value, i) => size(value, im[i])) : null,
  );
}

function product(call: Call): Node[] {
  const [x, y] = ['X', 'Y'].map((name) =>
    isComplex(call.results(name)) ? call.results(name) : [call.data(name, PART)],
  );
  const times = (i: number, j: number): Node => call.apply('mul', x[i], y[j]);
  if (x.length !== y.length) return complexOf(times(0, 0), times(x.length - 1, y.length - 1));
  return complexOf(call.apply('sub', times(0, 0), times(1, 1)), call.apply('add', times(0, 1), times(1, 0)));
}

const COMPLEX_FORMS = new Map<string, { bind: FunctionDefinition['bind']; summary: string }>([
  ['abs', { bind: absolute, summary: 'Of a complex value, its magnitude.' }],
  ['mul', { bind: product, summary: 'Either may be complex.' }],
]);

/** Lets `abs` and `mul` take complex values. Any other definition stays as it is. */
export function withComplex(definition: FunctionDefinition): FunctionDefinition {
  const form = COMPLEX_FORMS.get(definition.name);
  if (!form) return definition;
  return {
    ...definition,
    summary: `${definition.summary} ${form.summary}`,
    bind: (call) => (call.parameters.some((name) => isComplex(call.results(name))) ? form : definition).bind(call),
  };
}

function complex(call: Call): Node[] {
  const [re, im] = ['X', 'Y'].map((name) => {
    const part = call.data(name, PART);
    return part.type === 'DOUBLE' || part.type === 'DOUBLE[]' ? part : call.apply('ratio', part, 1);
  });
  if (re.type !== im.type) throw call.error('X and Y must be two numbers or two arrays', 'Y');
  return complexOf(re, im);
}

function partOf(name: string, alias: string, meaning: string, index: number): FunctionDefinition {
  const bind = (call: Call): Node => {
    const parts = call.results('X');
    if (!isComplex(parts)) throw call.error('X must be complex, as the result of fft is', 'X');
    return { ...parts[index], startsComplex: false };
  };
  return { ...define(name, 'X', `The ${meaning} part of a complex value.`, bind), aliases: [alias] };
}

export const COMPLEX = [
  define('complex', 'X, Y', 'The complex value `X + iY`, of two numbers or two arrays.', complex),
  partOf('real', 'lowDouble', 'real', 0),
  partOf('imag', 'highDouble', 'imaginary', 1),
];
