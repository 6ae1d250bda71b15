/** Moving functions that need their window's values in order. */
import type { DataType } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { Value } from '../../kernel/value.js';
import type { Call } from '../bind/call.js';
import { NUMBER, ORDERED } from '../bind/type-rules.js';
import { definitionsOf } from '../definition.js';
import type { Node } from '../node.js';
import { EXCESS, meanDeviation, medianDeviation } from '../statistics/deviations.js';
import { readWindow } from '../windows/moving.js';
import type { OrderTree, Summary } from '../windows/order-tree.js';
import { slideInOrder, type OrderedWindow } from '../windows/ordered.js';
import { INTERPOLATIONS, type Interpolation } from './aggregates.js';

const define = definitionsOf('moving');

/** Null until the window is full or, with `minPeriods`, while it holds too few values. */
function orderedNode<State>(
  call: Call,
  type: DataType,
  x: Node,
  result: (window: OrderedWindow<State>, value: Value) => Value,
  summary?: Summary<State>,
): Node {
  const length = readWindow(call);
  const minPeriods = call.has('minPeriods') ? call.integer('minPeriods', 1, length) : undefined;
  return call.state(type, [x], (context, [value]) => {
    const window = slideInOrder(context, summary ? [value, value] : [value], length, {}, summary);
    const isEarly = minPeriods === undefined ? window.rows.lt(length) : window.tree.size.lt(minPeriods);
    return result(window, value).nullIf(isEarly);
  });
}

function percentileOf(tree: OrderTree, percent: number, interpolation: Interpolation): Expr {
  const place = tree.size.sub(1).toF64().mul(percent).div(100);
  const fraction = place.sub(place.floor());
  const at = (whole: Expr): Expr => tree.keyAt(whole.toI32()).toF64();
  if (interpolation === 'lower') return at(place.floor());
  if (interpolation === 'higher') return at(place.ceil());
  if (interpolation === 'nearest') return at(fraction.gt(0.5).select(place.ceil(), place.floor()));
  const [low, high] = [at(place.floor()), at(place.ceil())];
  return interpolation === 'midpoint' ? low.add(high).div(2) : low.add(high.sub(low).mul(fraction));
}

function percentile(call: Call, percent: number, interpolation: Interpolation): Node {
  return orderedNode(call, 'DOUBLE', call.data('X', NUMBER), ({ tree }) =>
    Value.double(percentileOf(tree, percent, interpolation)),
  );
}

function deviation(call: Call): Node {
  const x = call.data('X', NUMBER);
  if (call.flag('useMedian')) return orderedNode(call, 'DOUBLE', x, ({ tree }) => Value.double(medianDeviation(tree)));
  return orderedNode(call, 'DOUBLE', x, ({ tree }) => Value.double(meanDeviation(tree)), { statistic: EXCESS });
}

function rank(call: Call): Node {
  const x = call.data('X', ORDERED);
  const [isAscending, ignoresNull, isPercent] = ['ascending', 'ignoreNA', 'percent'].map((name) => call.flag(name));
  const ties = call.choice('tiesMethod', ['min', 'max', 'average']);
  const type = isPercent || ties === 'average' ? 'DOUBLE' : 'INT';
  return orderedNode(call, type, x, ({ tree, rows }, value) => {
    const count = ignoresNull ? tree.size : rows;
    const nulls = count.sub(tree.size);
    const less = (): Expr => value.isNull.select(0, nulls.add(tree.countWhile((key) => tree.precedes(key, value))));
    const notGreater = (): Expr =>
      nulls.add(
        value.isNull.select(
          0,
          tree.countWhile((key) => tree.precedes(value, key).not()),
        ),
      );
    const first = (): Expr => (isAscending ? less() : count.sub(notGreater()));
    const last = (): Expr => (isAscending ? notGreater() : count.sub(less())).sub(1);
    const place = ties === 'average' ? first().add(last()).toF64().div(2) : ties === 'min' ? first() : last();
    const result = isPercent ? place.toF64().add(1).div(count.toF64()) : place;
    return Value.of(type, result, ignoresNull ? value.isNull : undefined);
  });
}

export const MOVING_ORDER = [
  define('mmed', 'X, window, [minPeriods]', 'The median of X.', (call) => percentile(call, 50, 'linear')),
  define(
    'mpercentile',
    'X, percent, window, interpolation="linear", [minPeriods]',
    'The value of X at a percent from 0 to 100, with the interpolations of `percentile`.',
    (call) => percentile(call, call.number('percent', 0, 100), call.choice('interpolation', INTERPOLATIONS)),
  ),
  define(
    'mmad',
    'X, window, useMedian=false, [minPeriods]',
    'The mean distance of X from its mean or, with useMedian, the median distance from its median.',
    deviation,
  ),
  define(
    'mrank',
    'X, ascending=true, window, ignoreNA=true, tiesMethod="min", percent=false, [minPeriods]',
    'The place, from 0, of this row\'s X in the window, as `rank` gives it. Equal values take their "min", "max" or "average" place.',
    rank,
  ),
];
