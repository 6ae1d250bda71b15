import { expect, test } from 'vitest';
import { uninitialised, withRoom } from '../../src/data/allocate.js';
import { concatColumns } from '../../src/data/column-rows.js';
import { columnOf, fixedColumn, scalarsOf } from '../../src/data/column.js';

const ROWS = 5000;
const filled = (value, length = ROWS) => fixedColumn('DOUBLE', uninitialised(Float64Array, length).fill(value));

test('the room after a column is used by one join, and only if the rows fit', () => {
  const first = withRoom(ROWS, 2 * ROWS, () => filled(1));
  const joins = [filled(2, ROWS + 1), filled(3), filled(4)].map(
    (rest) => concatColumns('DOUBLE', [first, rest]).values,
  );
  expect(joins.map(({ buffer }) => buffer === first.values.buffer)).toEqual([false, true, false]);
  expect(joins.map((values) => [...new Set(values)])).toEqual([2, 3, 4].map((value) => [1, value]));
});

test('a join may start with an empty column', () => {
  expect(scalarsOf(concatColumns('INT', [columnOf('INT', []), columnOf('INT', [7, null])]))).toEqual([7, null]);
});
