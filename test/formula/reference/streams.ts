/** Arbitrary input for state functions: interleaved keys, with nulls, ties, constant runs and sorted stretches. */
import fc from 'fast-check';
import { oneOf } from './model.js';

/** Small windows lie in a key's record. The largest are allocated apart from it, whatever their function. */
export const SIZES = {
  small: { window: fc.integer({ min: 2, max: 6 }), stretches: { minLength: 4, maxLength: 40 } },
  medium: { window: fc.integer({ min: 7, max: 24 }), stretches: { minLength: 60, maxLength: 70 } },
  large: { window: fc.integer({ min: 129, max: 135 }), stretches: { minLength: 140, maxLength: 150 } },
};

const nullable = (arbitrary) => fc.option(arbitrary, { freq: 6 });
const level = nullable(fc.oneof(fc.integer({ min: -2, max: 3 }), fc.integer({ min: -40, max: 40 })));

/** Rows of one key, along which the values stay, rise or fall. */
const stretch = fc.record({
  key: oneOf(0, 0, 0, 0, 0, 0, 1, 2),
  length: oneOf(1, 1, 1, 2, 3, 8),
  slope: oneOf(0, 0, 1, -1),
  x: level,
  y: level,
  s: level,
  pause: oneOf(0, 0, 1, 1, 1, 2, 5, 30, -3, null),
});

const NUMBERS = ['DOUBLE', 'DOUBLE', 'INT', 'LONG', 'FLOAT', 'SHORT'];

const columnTypes = fc.record({
  t: oneOf('TIMESTAMP', 'INT', 'NANOTIMESTAMP', 'DATE'),
  x: oneOf(...NUMBERS),
  y: oneOf(...NUMBERS),
  s: oneOf('DOUBLE', 'INT', 'LONG', 'TIMESTAMP'),
  text: oneOf('STRING', 'SYMBOL'),
});

/** Quarters keep the sums of the recomputation exact. */
const typed = (type, value) => (value !== null && (type === 'DOUBLE' || type === 'FLOAT') ? value / 4 : value);

function rowsOf(types, stretches) {
  let time = -10;
  return stretches.flatMap(({ key, length, slope, pause, ...levels }) =>
    Array.from({ length }, (_, step) => {
      const [x, y, s] = ['x', 'y', 's'].map((name) => (levels[name] === null ? null : levels[name] + slope * step));
      const t = pause === null ? null : (time += pause);
      return { key, t, x: typed(types.x, x), y: typed(types.y, y), s, text: x === null ? null : `v${x}` };
    }),
  );
}

/** The types of the columns, the rows, and the places at which they are cut into batches. */
export const streams = (size) =>
  fc
    .tuple(columnTypes, fc.array(stretch, size.stretches), fc.array(fc.nat(100), { minLength: 1, maxLength: 2 }))
    .map(([types, stretches, percents]) => {
      const rows = rowsOf(types, stretches);
      const cuts = percents.map((percent) => Math.round((rows.length * percent) / 100)).sort((a, b) => a - b);
      return { types, rows, cuts };
    });
