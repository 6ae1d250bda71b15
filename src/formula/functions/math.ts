import { isFloating } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { anyNull, Value } from '../../kernel/value.js';
import { wholeToLong } from '../arithmetic/cast.js';
import { roundHalfAway } from '../arithmetic/integers.js';
import type { Call } from '../bind/call.js';
import { NUMBER } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { promoted } from './arithmetic.js';

const define = definitionsOf('math');

function floating(call: Call, names: readonly string[], compute: (...numbers: Expr[]) => Expr): Node {
  const inputs = names.map((name) => call.data(name, NUMBER));
  return call.scalar('DOUBLE', inputs, (_, values) =>
    Value.double(compute(...values.map((value) => value.toF64())), anyNull(values)),
  );
}

function fromLibrary(run: (...numbers: number[]) => number): (...numbers: Expr[]) => Expr {
  return (...numbers) => numbers[0].k.call('f64', run, numbers);
}

const LIBRARY = {
  cbrt: 'The cube root.',
  exp: 'e to the power X.',
  expm1: '`exp(X) - 1`, accurate near 0.',
  log2: 'The logarithm to base 2.',
  log10: 'The logarithm to base 10.',
  log1p: '`log(1 + X)`, accurate near 0.',
  sin: 'The sine, of radians.',
  cos: 'The cosine, of radians.',
  tan: 'The tangent, of radians.',
  asin: 'The inverse sine.',
  acos: 'The inverse cosine.',
  atan: 'The inverse tangent.',
  sinh: 'The hyperbolic sine.',
  cosh: 'The hyperbolic cosine.',
  tanh: 'The hyperbolic tangent.',
  asinh: 'The inverse hyperbolic sine.',
  acosh: 'The inverse hyperbolic cosine.',
  atanh: 'The inverse hyperbolic tangent.',
};

const logarithm = fromLibrary(Math.log);
const power = fromLibrary(Math.pow);

function toLong(call: Call, toWhole: (x: Expr) => Expr): Node {
  const x = call.data('X', NUMBER);
  return isFloating(x.type)
    ? call.scalar('LONG', [x], (_, [value]) => wholeToLong(toWhole(value.data)))
    : call.apply('long', x);
}

function round(call: Call): Node {
  const scale = 10 ** call.integer('precision', 0, 10);
  if (scale === 1) return toLong(call, roundHalfAway);
  // From 2^53 on there is no fraction, and scaling could overflow.
  return floating(call, ['X'], (x) =>
    x
      .abs()
      .ge(2 ** 53)
      .select(x, roundHalfAway(x.mul(scale)).div(scale)),
  );
}

export const MATH = [
  define('abs', 'X', 'The size of X, without its sign.', (call) =>
    promoted(call, [call.data('X', NUMBER)], (x) => x.abs()),
  ),
  {
    ...define('sign', 'X', '-1, 0 or 1.', (call) =>
      call.scalar('INT', [call.data('X', NUMBER)], (_, [{ data, isNull }]) =>
        Value.of('INT', data.gt(0).sub(data.lt(0)), isNull),
      ),
    ),
    aliases: ['signum'],
  },
  define(
    'round',
    'X, precision=0',
    'Halves go away from zero. A LONG at precision 0, and a DOUBLE from 1 to 10.',
    round,
  ),
  define('floor', 'X', 'X rounded down, as a LONG.', (call) => toLong(call, (x) => x.floor())),
  define('ceil', 'X', 'X rounded up, as a LONG.', (call) => toLong(call, (x) => x.ceil())),
  define('sqrt', 'X', 'The square root.', (call) => floating(call, ['X'], (x) => x.sqrt())),
  define('reciprocal', 'X', '`1 \\ X`.', (call) => call.apply('ratio', 1, call.data('X', NUMBER))),
  define('pow', 'X, Y', 'X to the power Y.', (call) => floating(call, ['X', 'Y'], power)),
  define('exp2', 'X', '2 to the power X.', (call) => call.apply('pow', 2, call.data('X', NUMBER))),
  define('log', 'X, [Y]', 'The logarithm to base Y, or the natural one.', (call) => {
    if (!call.has('Y')) return floating(call, ['X'], logarithm);
    return call.apply('ratio', call.apply('log', call.data('X', NUMBER)), call.apply('log', call.data('Y', NUMBER)));
  }),
  ...Object.entries(LIBRARY).map(([name, summary]) =>
    define(name, 'X', summary, (call) =>
      floating(call, ['X'], fromLibrary(Reflect.get(Math, name) as (x: number) => number)),
    ),
  ),
];
