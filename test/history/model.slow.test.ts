import { test } from 'vitest';
import { checkAgainstModel } from './model.js';

test.each([
  [{}, 45],
  [{ sortColumns: 'key' }, 8],
  [{ sortColumns: 'key', keepDuplicates: 'FIRST' }, 8],
  [{ sortColumns: 'key', keepDuplicates: 'LAST' }, 8],
])('a table with %j holds what a list of rows would', checkAgainstModel);
