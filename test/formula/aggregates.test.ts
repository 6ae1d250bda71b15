import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GroupProgram } from '../../src/formula/programs/group-program.js';
import { checkWindowMetrics } from '../../src/formula/programs/window-program.js';
import { Heap } from '../../src/kernel/memory/heap.js';
import { expectClose } from '../support/close-to.js';
import { batchOf, bind, valuesOf } from './evaluate.js';
import { slicedWindow } from './sliced-window.js';

const total = (values) => values.reduce((a, b) => a + b, 0);
const mean = (values) => total(values) / values.length;
const moment = (values, power) => mean(values.map((value) => (value - mean(values)) ** power));
const sorted = (values) => values.toSorted((a, b) => a - b);
const varies = (values) => new Set(values).size > 1;
const covariance = (xs, ys) => total(xs.map((x, i) => (x - mean(xs)) * (ys[i] - mean(ys)))) / (xs.length - 1);

/** Of the values that are not null, of which there must be `least`. */
const ofValues = (least, compute) => (rows) => {
  const values = rows.map(([x]) => x).filter((x) => x !== null);
  return values.length < least ? null : compute(values, values.length);
};
const ofPairs = (least, compute) => (rows) => {
  const pairs = rows.filter((row) => !row.includes(null));
  return pairs.length < least
    ? null
    : compute(
        pairs.map(([x]) => x),
        pairs.map(([, y]) => y),
      );
};
const rowOfMax = (rows) => rows.findIndex(([x]) => x !== null && rows.every(([other]) => other === null || other <= x));

const NAIVE = {
  'count(x)': ofValues(0, (_, n) => n),
  'size(x)': (rows) => rows.length,
  'sum(x)': ofValues(1, total),
  'sum2(x)': ofValues(1, (xs) => total(xs.map((x) => x * x))),
  'prod(x)': ofValues(1, (xs) => xs.reduce((a, b) => a * b) + 0),
  'avg(x)': ofValues(1, mean),
  'min(x)': ofValues(1, (xs) => Math.min(...xs)),
  'max(x)': ofValues(1, (xs) => Math.max(...xs)),
  'first(x)': (rows) => rows.at(0)?.[0] ?? null,
  'last(x)': (rows) => rows.at(-1)?.[0] ?? null,
  'firstNot(x, 0)': ofValues(1, (xs) => xs.find((x) => x !== 0) ?? null),
  'lastNot(x)': ofValues(1, (xs) => xs.at(-1)),
  'var(x)': ofValues(2, (xs) => covariance(xs, xs)),
  'stdp(x)': ofValues(1, (xs) => Math.sqrt(moment(xs, 2))),
  'skew(x, false)': ofValues(3, (xs, n) =>
    varies(xs) ? ((moment(xs, 3) / moment(xs, 2) ** 1.5) * Math.sqrt(n * (n - 1))) / (n - 2) : null,
  ),
  'kurtosis(x)': ofValues(3, (xs) => (varies(xs) ? moment(xs, 4) / moment(xs, 2) ** 2 : null)),
  'wsum(x, y)': ofPairs(1, (xs, ys) => total(xs.map((x, i) => x * ys[i]))),
  'wavg(x, y)': ofPairs(1, (xs, ys) => (total(ys) === 0 ? null : total(xs.map((x, i) => x * ys[i])) / total(ys))),
  'covar(x, y)': ofPairs(2, covariance),
  'corr(x, y)': ofPairs(2, (xs, ys) =>
    varies(xs) && varies(ys) ? covariance(xs, ys) / Math.sqrt(covariance(xs, xs) * covariance(ys, ys)) : null,
  ),
  'beta(y, x)': ofPairs(2, (xs, ys) => (varies(xs) ? covariance(xs, ys) / covariance(xs, xs) : null)),
  'med(x)': ofValues(1, (xs, n) => (sorted(xs)[(n - 1) >> 1] + sorted(xs)[n >> 1]) / 2),
  'nunique(x)': (rows) => new Set(rows.map(([x]) => x)).size,
  'mode(x)': ofValues(
    1,
    (xs) => sorted(xs).toSorted((a, b) => xs.filter((x) => x === b).length - xs.filter((x) => x === a).length)[0],
  ),
  'imax(x)': (rows) => (rows.length > 0 && rowOfMax(rows) < 0 ? null : rowOfMax(rows)),
  'atImax(x, y)': (rows) => rows[rowOfMax(rows)]?.[1] ?? null,
  'toArray(x)': (rows) => rows.map(([x]) => x),
  'max(x) - min(x + y)': (rows) =>
    ofPairs(
      1,
      (xs, ys) => ofValues(1, (all) => Math.max(...all))(rows) - Math.min(...xs.map((x, i) => x + ys[i])),
    )(rows),
};
const RANKED = {
  'toArray(rank(x))': (rows) =>
    rows.map(([x]) => (x === null ? null : rows.filter(([other]) => other !== null && other < x).length)),
  'sum(y)': (rows) => NAIVE['sum(x)'](rows.map(([, y]) => [y])),
};

test.each([
  ['INT', NAIVE],
  ['LONG', NAIVE],
  ['DOUBLE', NAIVE],
  ['DOUBLE', RANKED],
])('aggregates of %s, merged from any slices, equal a naive computation (%#)', (type, naive) => {
  const cell = fc.option(fc.integer({ min: -4, max: 4 }), { freq: 4 });
  const metrics = bind(Object.keys(naive), batchOf({ x: [type], y: ['DOUBLE'] }));
  const overSlices = slicedWindow(metrics.map(({ node }) => node));
  const property = fc.property(
    fc.array(fc.array(fc.tuple(cell, cell), { maxLength: 5 }), { maxLength: 4 }),
    (slices) => {
      const batches = slices.map((rows) =>
        batchOf({ x: [type, ...rows.map(([x]) => x)], y: ['DOUBLE', ...rows.map(([, y]) => y)] }),
      );
      const results = overSlices(batches).map((column, i) => [
        Object.keys(naive)[i],
        valuesOf(metrics[i].type, column)[0],
      ]);
      expectClose(
        results,
        Object.entries(naive).map(([formula, compute]) => [formula, compute(slices.flat())]),
      );
    },
  );
  fc.assert(property, { numRuns: 300 });
});

function overGroups(formula, columns, bounds, method) {
  const batch = batchOf(columns);
  const [{ node, type }] = bind(formula, batch);
  return valuesOf(type, new GroupProgram(new Heap(), [node], batch.fields.length)[method](batch.columns, bounds)[0]);
}

test('a sum loses nothing to cancellation, and a product nothing to overflow on the way', () => {
  expect(overGroups('sum(x)', { x: ['DOUBLE', 1e17, 0.1, -1e17] }, [0, 3], 'perGroup')).toEqual([0.1]);
  expectClose(overGroups('prod(x)', { x: ['DOUBLE', 1e300, 1e300, 1e-300, 1e-300, 3] }, [0, 5], 'perGroup'), [3]);
});

test('aggregates and ranks nest within groups', () => {
  const columns = { x: ['INT', 1, 2, 6, 10, 10] };
  expect(overGroups('rank(abs(x - avg(x)))', columns, [0, 3, 3, 5], 'perRow')).toEqual([1, 0, 2, 0, 0]);
  expect(overGroups('max(x - min(x))', columns, [0, 3, 3, 5], 'perGroup')).toEqual([5, null, 0]);
});

test('groups may be longer and more than one call of a kernel handles', () => {
  const values = Array.from({ length: 10_000 }, (_, i) => i);
  expect(overGroups('sum(x)', { x: ['INT', ...values] }, [0, 10_000], 'perGroup')).toEqual([total(values)]);
  expect(overGroups('last(x)', { x: ['INT', ...values] }, [...values, 10_000], 'perGroup')).toEqual(values);
});

test.each([
  ['x + sum(x)', 'must stand inside an aggregate'],
  ['sum(x - avg(x))', 'avg is an aggregate, and cannot stand inside'],
  ['sum(cumsum(x))', 'cumsum is a state function'],
  ['rank(x)', 'rank must stand inside an aggregate'],
])('a window refuses %s', (formula, message) => {
  expect(() => checkWindowMetrics([bind(formula, batchOf({ x: ['INT'] }))[0].node])).toThrow(message);
});
