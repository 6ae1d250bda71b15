/** Functions of an earlier row's value. */
import type { Call } from '../bind/call.js';
import { MEASURE, NUMBER } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { lagged } from '../windows/history.js';
import { MAX_WINDOW } from '../windows/moving.js';

const define = definitionsOf('sequence');

const NEEDS_LATER_ROWS = 'later rows have not arrived yet. Only deviceEngine, which sees whole batches, can look ahead';

function move(call: Call): Node {
  const x = call.data('X');
  const steps = call.integer('steps', -MAX_WINDOW, MAX_WINDOW);
  if (steps >= 0) return call.state(x.type, [x], (context, [value]) => lagged(context, value, steps));
  if (!call.seesLaterRows) throw call.error(NEEDS_LATER_ROWS);
  return call.set(x.type, [x], (values) => values.map((_, row) => values[row - steps] ?? null));
}

function earlier(call: Call, x: Node): Node {
  const rows = call.integer('n', -MAX_WINDOW, MAX_WINDOW);
  if (rows < 0 && !call.seesLaterRows) throw call.error(NEEDS_LATER_ROWS, 'n');
  return call.apply('move', x, rows);
}

export const LAGS = [
  define('prev', 'X', 'X of the previous row.', (call) => call.apply('move', call.data('X'), 1)),
  define('next', 'X', 'X of the next row. Only in deviceEngine.', (call) => {
    if (!call.seesLaterRows) throw call.error(NEEDS_LATER_ROWS);
    return call.apply('move', call.data('X'), -1);
  }),
  define('move', 'X, steps', 'X of the row that many steps back. Only deviceEngine takes negative steps.', move),
  define('deltas', 'X, n=1', 'X minus its value n rows back.', (call) => {
    const x = call.data('X', MEASURE);
    return call.apply('sub', x, earlier(call, x));
  }),
  define('ratios', 'X', 'X over its previous value.', (call) => {
    const x = call.data('X', NUMBER);
    return call.apply('ratio', x, call.apply('prev', x));
  }),
  define('percentChange', 'X, n=1', 'X over its value n rows back, minus 1.', (call) => {
    const x = call.data('X', NUMBER);
    return call.apply('sub', call.apply('ratio', x, earlier(call, x)), 1);
  }),
];
