import fc from 'fast-check';
import { secc } from 'orcastream/signal';
import { expect, test } from 'vitest';
import { expectClose } from '../support/close-to.js';
import { cosines, noise, range } from './naive.js';

const transposed = (rows) => range(rows[0].length).map((j) => rows.map((row) => row[j]));

function expectCosines(data, templates) {
  expectClose(
    transposed(secc(data, transposed(templates), 8)),
    templates.map((template) => cosines(data, template)),
    1e-10,
  );
}

test('each cosine is accurate, however loud or silent its neighbours are', () => {
  const level = fc.constantFrom(0, 0, 1e-300, 1e-30, 1e-8, 1e-4, 1, 1, 3e3, 1e9, 1e300);
  const stretch = fc.tuple(fc.integer({ min: 1, max: 40 }), level, fc.nat(1000));
  const scaled = ([n, by, seed]) => noise(n, seed).map((value) => value * by);
  const property = fc.property(
    fc.array(stretch, { minLength: 1, maxLength: 8 }),
    fc.array(level, { minLength: 1, maxLength: 3 }),
    fc.integer({ min: 1, max: 25 }),
    (stretches, levels, width) => {
      const data = stretches.flatMap(scaled);
      expectCosines(
        data,
        levels.map((by, i) => scaled([Math.min(width, data.length), by, i])),
      );
    },
  );
  fc.assert(property, { numRuns: 150 });
});

test('a ringing that dies away through the whole range of doubles is matched to its end', () => {
  expectCosines(
    range(700).map((i) => Math.exp(690 - 2 * i) * Math.cos(i)),
    [noise(100)],
  );
});

test('a copy of the template scores 1 and no more, whatever k is', () => {
  const data = noise(500);
  const template = transposed([data.slice(123, 160)]);
  const scores = secc(data, template, 1).flat();
  expect(scores.indexOf(Math.max(...scores))).toBe(123);
  expect(scores[123]).toBeCloseTo(1, 14);
  expect(scores.every((score) => Math.abs(score) <= 1)).toBe(true);
  expect(secc(data, template, 2 ** 40).flat()).toEqual(scores);
});

test('moveout shifts by whole rows, even past the end, and a weight leaves a null as it is', () => {
  const options = { moveout: Float64Array.of(2.5, 1, -100), weight: [2, -3, 5] };
  expectClose(secc([1, 0, -2], [[1, 1, 1]], 2, options), [
    [2, 0, 0],
    [null, -3, 0],
    [-2, null, 0],
  ]);
});
