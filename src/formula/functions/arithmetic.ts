import { isInteger, isTemporal, isText, isWide, type TemporalType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { anyNull, numberTypeOf, Value } from '../../kernel/value.js';
import { floorDiv, floorMod } from '../arithmetic/integers.js';
import { temporalValue } from '../arithmetic/time.js';
import type { Call } from '../bind/call.js';
import { adapt, INTEGER, NUMBER, promote, TEXT, type TypeClass } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { addDuration } from './time-shifts.js';

const define = definitionsOf('operator');

/** A result, and when it is null although its operands are not. */
type Outcome = Expr | { readonly data: Expr; readonly isUndefined: Expr };
type Operation = (...operands: Expr[]) => Outcome;

/** Computes in the promoted type of the operands. Integers wrap. */
export function promoted(
  call: Call,
  inputs: readonly Node[],
  operation: Operation,
  type = promote(...inputs.map((node) => node.type)),
): Node {
  return call.scalar(type, inputs, (_, values) => {
    const outcome = operation(
      ...values.map((value) => (type === 'DOUBLE' ? value.toF64() : value.data.to(numberTypeOf(type)))),
    );
    const [data, isNull] =
      'data' in outcome ? [outcome.data, anyNull(values).or(outcome.isUndefined)] : [outcome, anyNull(values)];
    // NaN carries a floating null through by itself.
    return type === 'DOUBLE' ? Value.double(data) : Value.wrapped(type, data, isNull);
  });
}

function binary(call: Call, operation: Operation, accepts: TypeClass = NUMBER, names = ['X', 'Y']): Node {
  return promoted(call, call.together(names, accepts), operation);
}

/** Integer division traps on 0, and on -1 under the least value, so both are kept from it. */
function dividing(divide: (a: Expr, b: Expr) => Expr, byMinusOne: (a: Expr) => Expr): Operation {
  return (a, b) => {
    const isMinusOne = b.eq(-1);
    const result = divide(a, b.eq(0).or(isMinusOne).select(1, b));
    return { data: isMinusOne.select(byMinusOne(a), result), isUndefined: b.eq(0) };
  };
}

const divide: Operation = (a, b) => (a.type === 'f64' ? a.div(b) : dividing(floorDiv, (x) => x.neg())(a, b));
const modulo: Operation = (a, b) =>
  a.type === 'f64' ? a.sub(b.mul(a.div(b).floor())) : dividing(floorMod, (x) => x.mul(0))(a, b);

/** The machine takes a shift modulo the width; here the bits that leave are gone. */
function shifting(direction: 'left' | 'right'): Operation {
  return (a, bits) => {
    const mostBits = a.type === 'i64' ? 63 : 31;
    const data = direction === 'left' ? bits.gt(mostBits).select(0, a.shl(bits)) : a.shr(bits.min(mostBits));
    return { data, isUndefined: bits.lt(0) };
  };
}

function moveTime(call: Call, time: Node, steps: Node, sign: 1 | -1): Node {
  if (!INTEGER.has(steps.type))
    throw call.error(`${time.type} moves by an integer or a duration, not by ${steps.type}`, steps);
  return call.scalar(time.type, [time, steps], (_, values) => {
    const [count, moved] = values.map(({ data }) => data.toI64());
    return temporalValue(time.type as TemporalType, count.add(moved.mul(sign)), anyNull(values));
  });
}

function add(call: Call): Node {
  for (const [time, span] of [
    ['X', 'Y'],
    ['Y', 'X'],
  ]) {
    const duration = call.duration(span);
    if (duration) return addDuration(call, time, duration);
  }
  const [x, y] = [call.data('X'), call.data('Y')];
  if (isTemporal(x.type)) return moveTime(call, x, y, 1);
  if (isTemporal(y.type)) return moveTime(call, y, x, 1);
  if (!isText(x.type) && !isText(y.type)) return binary(call, (a, b) => a.add(b));
  return call.host(
    'STRING',
    call.together(['X', 'Y'], TEXT),
    (a: string | null, b: string | null) => (a ?? '') + (b ?? ''),
  );
}

function subtract(call: Call): Node {
  const duration = call.duration('Y');
  if (duration) return addDuration(call, 'X', { ...duration, count: -duration.count });
  const y = call.data('Y');
  const x = isTemporal(y.type) ? adapt(call.data('X'), y.type) : call.data('X');
  if (!isTemporal(x.type)) return binary(call, (a, b) => a.sub(b));
  if (!isTemporal(y.type)) return moveTime(call, x, y, -1);
  if (x.type !== y.type) throw call.error(`${x.type} and ${y.type} count different units. Cast one of them`, y);
  return promoted(call, [x, y], (a, b) => a.sub(b), isWide(x.type) ? 'LONG' : 'INT');
}

function remainder(call: Call): Node {
  const [x, y] = [call.data('X'), call.data('Y')];
  if (!isTemporal(x.type) || !isInteger(y.type)) return binary(call, modulo);
  const wide = promoted(call, [x, y], modulo, 'LONG');
  return isWide(x.type) ? wide : call.apply('int', wide);
}

export const ARITHMETIC = [
  define(
    'add',
    'X, Y',
    '`X + Y`. Also joins two texts, and moves a time by a count of its unit or by a duration.',
    add,
  ),
  define('sub', 'X, Y', '`X - Y`. Of two times of one type, the count between them.', subtract),
  define('mul', 'X, Y', '`X * Y`.', (call) => binary(call, (a, b) => a.mul(b))),
  define('div', 'X, Y', '`X / Y`. On two integers it rounds down.', (call) => binary(call, divide)),
  define('ratio', 'X, Y', '`X \\ Y`, the DOUBLE quotient.', (call) =>
    promoted(call, call.together(['X', 'Y'], NUMBER), divide, 'DOUBLE'),
  ),
  define('mod', 'X, Y', '`X % Y`, with the sign of Y.', remainder),
  define('neg', 'X', '`-X`.', (call) => {
    const x = call.data('X', NUMBER);
    // Most windows and bounds are literals, and need no kernel.
    const isLiteral = x.kind === 'constant' && typeof x.value === 'number' && x.type === promote(x.type);
    return isLiteral ? call.literal(x.type, 0 - x.value) : promoted(call, [x], (a) => a.neg());
  }),
  define('bitAnd', 'X, Y', '`X & Y`.', (call) => binary(call, (a, b) => a.and(b), INTEGER)),
  define('bitOr', 'X, Y', '`X | Y`.', (call) => binary(call, (a, b) => a.or(b), INTEGER)),
  define('bitXor', 'X, Y', '`X ^ Y`.', (call) => binary(call, (a, b) => a.xor(b), INTEGER)),
  define('lshift', 'X, a', '`X << a`.', (call) => binary(call, shifting('left'), INTEGER, ['X', 'a'])),
  define('rshift', 'X, a', '`X >> a`, keeping the sign.', (call) =>
    binary(call, shifting('right'), INTEGER, ['X', 'a']),
  ),
];
