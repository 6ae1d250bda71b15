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

/** One node for a real value, and two for a complex one. */
type Parts = readonly Node[];

function absolute(call: Call, parts: Parts): Node {
  if (!isArray(parts[0].type)) return call.host('DOUBLE', parts, size);
  return call.host('DOUBLE[]', parts, (re: Part[] | null, im: Part[] | null) =>
    re && im && re.length === im.length ? re.map((value, i) => size(value, im[i])) : null,
  );
}

function negation(call: Call, [re, im]: Parts): Node[] {
  return complexOf(call.apply('neg', re), call.apply('neg', im));
}

/** The imaginary part of a real value is 0 times it, so that both parts of the result have one length and one null. */
function sumBy(operator: 'add' | 'sub'): (call: Call, x: Parts, y: Parts) => Node[] {
  return (call, x, y) => {
    const imaginary = ([re, im]: Parts): Node => im ?? call.apply('mul', re, 0);
    return complexOf(call.apply(operator, x[0], y[0]), call.apply(operator, imaginary(x), imaginary(y)));
  };
}

function product(call: Call, x: Parts, y: Parts): Node[] {
  const times = (i: number, j: number): Node => call.apply('mul', x[i], y[j]);
  if (x.length !== y.length) return complexOf(times(0, 0), times(x.length - 1, y.length - 1));
  return complexOf(call.apply('sub', times(0, 0), times(1, 1)), call.apply('add', times(0, 1), times(1, 0)));
}

/** A complex divisor is scaled by its magnitude twice, since the square of that may overflow or vanish. */
function quotient(call: Call, x: Parts, y: Parts): Node[] {
  const over = ([re, im]: Parts, by: Node): Node[] =>
    complexOf(call.apply('ratio', re, by), call.apply('ratio', im, by));
  if (y.length === 1) return over(x, y[0]);
  const length = absolute(call, y);
  return over(product(call, x, over([y[0], call.apply('neg', y[1])], length)), length);
}

const EITHER = 'Either may be complex.';

const COMPLEX_FORMS = new Map<string, { bind: (call: Call, ...operands: Parts[]) => Node | Node[]; summary: string }>([
  ['abs', { bind: absolute, summary: 'Of a complex value, its magnitude.' }],
  ['neg', { bind: negation, summary: 'It may be complex.' }],
  ['add', { bind: sumBy('add'), summary: EITHER }],
  ['sub', { bind: sumBy('sub'), summary: EITHER }],
  ['mul', { bind: product, summary: EITHER }],
  ['div', { bind: quotient, summary: EITHER }],
  ['ratio', { bind: quotient, summary: EITHER }],
]);

/** Lets `abs` and arithmetic take complex values. Any other definition stays as it is. */
export function withComplex(definition: FunctionDefinition): FunctionDefinition {
  const form = COMPLEX_FORMS.get(definition.name);
  if (!form) return definition;
  const bind: FunctionDefinition['bind'] = (call) => {
    if (!call.parameters.some((name) => isComplex(call.results(name)))) return definition.bind(call);
    const partsOf = (name: string): Parts =>
      isComplex(call.results(name)) ? call.results(name) : [call.data(name, PART)];
    return form.bind(call, ...definition.signature.split(', ').map(partsOf));
  };
  return { ...definition, summary: `${definition.summary} ${form.summary}`, bind };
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
