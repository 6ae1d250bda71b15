import { toMoment, truncateMoment } from '../../data/temporal/moment.js';
import { elementOf, isArray, isFloating, isTemporal, isText, type DataType, type Scalar } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { anyNull, Value } from '../../kernel/value.js';
import { isEqual, isLess } from '../arithmetic/order.js';
import type { Call } from '../bind/call.js';
import { adapt, commonType, NUMBER, ORDERED } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';

const define = definitionsOf('operator');

/** The type in which two values meet. */
export function requireCommonType(call: Call, a: DataType, b: DataType, at: Node): DataType {
  const type = commonType(a, b);
  if (!type) throw call.error(`${a} and ${b} have no common type. Cast one of them`, at);
  return type;
}

function comparison(name: string, sign: string, holds: (a: Value, b: Value) => Expr): FunctionDefinition {
  return define(name, 'X, Y', `\`X ${sign} Y\`.`, (call) => {
    const [x, y] = call.together(['X', 'Y'], ORDERED);
    requireCommonType(call, x.type, y.type, y);
    return call.scalar('BOOL', [x, y], (_, [a, b]) => Value.of('BOOL', holds(a, b)));
  });
}

function logic(name: string, summary: string, combine: (a: Expr, b: Expr) => Expr): FunctionDefinition {
  return define(name, 'X, Y', summary, (call) =>
    call.scalar('BOOL', call.together(['X', 'Y'], NUMBER), (_, [a, b]) =>
      Value.of('BOOL', combine(a.data.ne(0), b.data.ne(0)), anyNull([a, b])),
    ),
  );
}

/** Spells values so that those which are equal in the common type are identical. */
function keyer(type: DataType, common: DataType): (scalar: Scalar) => unknown {
  return (scalar) => {
    if (scalar === null || isText(common)) return scalar;
    const count = scalar as number | bigint;
    if (isTemporal(type) && isTemporal(common)) return truncateMoment(toMoment(type, count), common);
    return isFloating(common) ? Number(count) : BigInt(count);
  };
}

/** Up to here, comparing with each element in the kernel is faster than a call. */
const MOST_INLINE_ELEMENTS = 16;

function isIn(call: Call): Node {
  const given = call.data('X', ORDERED);
  const set = adapt(call.data('Y'), given.type);
  if (!isArray(set.type)) return call.apply('eq', given, set);
  const elementType = elementOf(set.type);
  const x = adapt(given, elementType);
  const common = requireCommonType(call, x.type, elementType, set);
  const [ownKey, elementKey] = [keyer(x.type, common), keyer(elementType, common)];
  if (set.kind !== 'constant') {
    return call.host('BOOL', [x, set], (value: Scalar, elements: Scalar[] | null) =>
      Number((elements ?? []).map(elementKey).includes(ownKey(value))),
    );
  }
  const elements = set.value as Scalar[];
  if (elements.length <= MOST_INLINE_ELEMENTS) {
    const literals = elements.map((element) => call.literal(elementType, element));
    return call.scalar('BOOL', [x, ...literals], (_, [value, ...others]) =>
      Value.of(
        'BOOL',
        others.map((other) => isEqual(value, other)).reduce((a, b) => a.or(b)),
      ),
    );
  }
  const keys = new Set(elements.map(elementKey));
  return call.host('BOOL', [x, set], (value: Scalar) => Number(keys.has(ownKey(value))));
}

export const COMPARISONS = [
  comparison('lt', '<', isLess),
  comparison('le', '<=', (a, b) => isLess(b, a).not()),
  comparison('gt', '>', (a, b) => isLess(b, a)),
  comparison('ge', '>=', (a, b) => isLess(a, b).not()),
  comparison('eq', '==', isEqual),
  comparison('ne', '!=', (a, b) => isEqual(a, b).not()),
  define('between', 'X, Y', 'Whether X lies in the pair Y, such as `1:6`, both ends included.', (call) => {
    const [x, [low, high]] = [call.data('X', ORDERED), call.pair('Y')];
    return call.apply('and', call.apply('le', low, x), call.apply('le', x, high));
  }),
  define('in', 'X, Y', 'Whether X equals an element of the vector or array Y.', isIn),
  logic('and', '`X && Y`. Null when either is null.', (a, b) => a.and(b)),
  logic('or__', '`X || Y`. Null when either is null.', (a, b) => a.or(b)),
  logic('xor', 'Whether exactly one is true. Null when either is null.', (a, b) => a.xor(b)),
  define('or', 'X, Y', 'Whether either is true. Unlike `||` it ignores a null, and only two nulls give null.', (call) =>
    call.scalar('BOOL', call.together(['X', 'Y'], NUMBER), (_, [a, b]) =>
      Value.of('BOOL', a.or(0).ne(0).or(b.or(0).ne(0)), a.isNull.and(b.isNull)),
    ),
  ),
  define('not', 'X', '`!X`.', (call) =>
    call.scalar('BOOL', [call.data('X', NUMBER)], (_, [x]) => Value.of('BOOL', x.data.eq(0), x.isNull)),
  ),
];
