import { isArray } from '../../data/types.js';
import { Value } from '../../kernel/value.js';
import { canCast, cast } from '../arithmetic/cast.js';
import { isLess } from '../arithmetic/order.js';
import type { Call } from '../bind/call.js';
import { NUMBER, ORDERED } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import type { Extreme } from '../statistics/picks.js';
import { requireCommonType } from './comparisons.js';
import { eachElement } from './elements.js';

const define = definitionsOf('conditional');

/** `min` and `max` with two arguments. */
export function extremeOfTwo(call: Call, extreme: Extreme): Node {
  const [x, y] = call.together(['X', 'Y'], ORDERED);
  const type = requireCommonType(call, x.type, y.type, y);
  return call.scalar(type, [x, y], (_, [a, b]) =>
    Value.choose(extreme === 'min' ? isLess(a, b) : isLess(b, a), cast(a, type), cast(b, type)),
  );
}

export const CONDITIONALS = [
  define(
    'iif',
    'cond, trueResult, falseResult',
    '`cond ? trueResult : falseResult`. Null when cond is null. Both results are computed.',
    (call) => {
      const [x, y] = call.together(['trueResult', 'falseResult']);
      const type = requireCommonType(call, x.type, y.type, y);
      return call.scalar(type, [call.data('cond', NUMBER), x, y], (_, [condition, a, b]) =>
        Value.choose(condition.data.ne(0), cast(a, type), cast(b, type)).nullIf(condition.isNull),
      );
    },
  ),
  define('isNull', 'X', 'Whether X is null.', (call) =>
    call.scalar('BOOL', [call.data('X')], (_, [x]) => Value.of('BOOL', x.isNull)),
  ),
  define('isValid', 'X', 'Whether X is not null.', (call) => call.apply('not', call.apply('isNull', call.data('X')))),
  define(
    'nullFill',
    'X, Y',
    "X, or where that is null, Y cast to X's type. One value fills the elements of an array.",
    (call) => {
      if (isArray(call.data('X').type) && !isArray(call.data('Y').type)) return eachElement(call);
      const [x, y] = call.together(['X', 'Y']);
      if (!canCast(y.type, x.type)) throw call.error(`${y.type} cannot be cast to ${x.type}`, y);
      return call.scalar(x.type, [x, y], (_, [value, fill]) => Value.choose(value.isNull, cast(fill, x.type), value));
    },
  ),
];
