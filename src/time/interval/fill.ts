/** Replaces the nulls of one metric, within each group. */
import { takeColumn } from '../../data/column-rows.js';
import { columnOf, isNullAt, scalarsOf, type Column } from '../../data/column.js';
import { parserOf } from '../../data/parse-value.js';
import { isFloating, isInteger } from '../../data/types.js';
import type { Window } from './windows.js';

export const FILL_METHODS = ['prev', 'post', 'linear', 'null', 'none'] as const;

/** What stands for a null metric: a neighbour, a line between two, null, or a number. `'none'` drops empty windows. */
export type Fill = (typeof FILL_METHODS)[number] | number;

export function filled(column: Column, fill: Fill, windows: readonly Window[]): Column {
  if (fill === 'null' || fill === 'none') return column;
  const isNumber = isInteger(column.type) || isFloating(column.type);
  if (typeof fill === 'number') return isNumber ? withNumber(column, fill) : column;
  if (fill === 'linear' && isNumber) return interpolated(column, windows);
  return takeColumn(column, nearestValues(column, windows, fill === 'post' ? -1 : 1));
}

/** A column that cannot hold the number becomes DOUBLE. */
function withNumber(column: Column, number: number): Column {
  const scalars = scalarsOf(column);
  const fitting = parserOf(column.type)(number);
  if (fitting !== undefined)
    return columnOf(
      column.type,
      scalars.map((scalar) => scalar ?? fitting),
    );
  return columnOf(
    'DOUBLE',
    scalars.map((scalar) => Number(scalar ?? number)),
  );
}

function interpolated(column: Column, windows: readonly Window[]): Column {
  const [before, after] = [nearestValues(column, windows, 1), nearestValues(column, windows, -1)];
  const scalars = scalarsOf(column);
  const values = scalars.map((scalar, i) => {
    if (scalar !== null) return Number(scalar);
    if (before[i] < 0 || after[i] < 0) return null;
    const [from, to] = [Number(scalars[before[i]]), Number(scalars[after[i]])];
    return from + ((to - from) * (i - before[i])) / (after[i] - before[i]);
  });
  return columnOf('DOUBLE', values);
}

/** For each window, the last one of its group with a value when walking in that direction, or -1. */
function nearestValues(column: Column, windows: readonly Window[], direction: 1 | -1): Int32Array {
  const { length } = windows;
  const nearest = new Int32Array(length);
  for (let i = direction > 0 ? 0 : length - 1, last = -1; i >= 0 && i < length; i += direction) {
    if (last >= 0 && windows[last].groupRow !== windows[i].groupRow) last = -1;
    nearest[i] = last = isNullAt(column, i) ? last : i;
  }
  return nearest;
}
