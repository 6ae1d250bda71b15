/** Functions that look back to the last row of some kind. */
import { queue } from '../../kernel/collections.js';
import { cell, I64, struct } from '../../kernel/shape.js';
import { anyNull, Value } from '../../kernel/value.js';
import { isEqual, isLess } from '../arithmetic/order.js';
import type { Call } from '../bind/call.js';
import { NUMBER, ORDERED } from '../bind/type-rules.js';
import { definitionsOf, type FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { lagged } from '../windows/history.js';

const define = definitionsOf('sequence');

function forwardFill(call: Call): Node {
  const x = call.data('X');
  const limit = call.has('limit') ? call.integer('limit', 1) : undefined;
  return call.state(x.type, [x], (context, [value]) => {
    const last = context.state(cell(x.type));
    context.k.if(value.isValid, () => last.set(value));
    if (limit === undefined) return last.get();
    const nulls = context.state(I64);
    nulls.set(value.isValid.select(0, nulls.get().add(1)));
    return last.get().nullIf(nulls.get().gt(limit));
  });
}

function previousState(call: Call): Node {
  const x = call.data('X', ORDERED);
  return call.state(x.type, [x, call.apply('ffill', x)], (context, [value, filled]) => {
    const result = context.state(cell(x.type));
    const [previous, lastValue] = [value, filled].map((input) => lagged(context, input, 1));
    context.k.if(value.isNull.or(isEqual(value, previous).not()), () => result.set(lastValue));
    return result.get();
  });
}

/**
 * The stack holds the values that no later one has matched or beaten, each with the number of rows that it stands for.
 * A row is pushed once and popped at most once.
 */
function range(call: Call, side: 'top' | 'low'): Node {
  const x = call.data('X', ORDERED);
  return call.state('INT', [x], (context, [value]) => {
    const { k } = context;
    const stack = context.state(queue(struct({ value: cell(x.type), rows: I64 })));
    const [beaten, matched] = [k.variable(k.i64(0)), k.variable(k.i64(0))];
    k.while(
      () => stack.length,
      () => {
        const [earlier, rows] = [stack.last.value.get(), stack.last.rows.get()];
        const isBeaten = side === 'top' ? isLess(earlier, value) : isLess(value, earlier);
        k.breakIf(isBeaten.or(isEqual(earlier, value)).not());
        k.if(
          isBeaten,
          () => beaten.increase(rows),
          () => matched.set(rows),
        );
        stack.popLast();
      },
    );
    const entry = stack.push();
    entry.value.set(value);
    entry.rows.set(beaten.get().add(matched.get()).add(1));
    return Value.of('INT', beaten.get().toI32(), beaten.get().ge(2 ** 31));
  });
}

function trueRange(call: Call): Node {
  const inputs = ['high', 'low', 'close'].map((name) => call.data(name, NUMBER));
  return call.state('DOUBLE', inputs, (context, [high, low, close]) => {
    const prices = [high, low, lagged(context, close, 1)];
    const [a, b, c] = prices.map(({ data }) => data.toF64());
    return Value.double(a.max(b).max(c).sub(a.min(b).min(c)), anyNull(prices));
  });
}

export const SEQUENCE: readonly FunctionDefinition[] = [
  define(
    'ffill',
    'X, [limit]',
    'X, or for a null the last value before it. With limit, at most that many consecutive nulls are filled.',
    forwardFill,
  ),
  define('prevState', 'X', 'The last value before the run of equal values that this row belongs to.', previousState),
  define(
    'topRange',
    'X',
    'How many consecutive rows just before this one have a smaller X. Its state grows for as long as X keeps falling.',
    (call) => range(call, 'top'),
  ),
  define(
    'lowRange',
    'X',
    'How many consecutive rows just before this one have a greater X. Its state grows for as long as X keeps rising.',
    (call) => range(call, 'low'),
  ),
  {
    ...define('trueRange', 'high, low, close', 'The widest gap among high, low and the previous close.', trueRange),
    aliases: ['TrueRange'],
  },
];
