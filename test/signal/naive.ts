/** The definitions, as O(n²) sums. */
import { expect } from 'vitest';

export const range = (n) => Array.from({ length: n }, (_, i) => i);
export const sum = (values) => values.reduce((a, b) => a + b, 0);
const turn = (steps, period) => (2 * Math.PI * (steps % period)) / period;

/** Values from -1 to 1, the same for one seed. */
export function noise(n, seed = n) {
  let state = 1 + seed * 7919;
  return range(n).map(() => (state = (state * 48_271) % 2_147_483_647) / 2 ** 30 - 1);
}

/** One frequency of the unscaled transform. `sign` is that of the exponent. */
export function frequency({ re, im }, k, sign = -1) {
  let [sumRe, sumIm] = [0, 0];
  for (let j = 0; j < re.length; j++) {
    const angle = sign * turn(j * k, re.length);
    const [cos, sin, imaginary] = [Math.cos(angle), Math.sin(angle), im?.[j] ?? 0];
    sumRe += re[j] * cos - imaginary * sin;
    sumIm += re[j] * sin + imaginary * cos;
  }
  return { re: sumRe, im: sumIm };
}

export function dft(x, sign = -1, scale = 1) {
  const all = range(x.re.length).map((k) => frequency(x, k, sign));
  return { re: all.map(({ re }) => re * scale), im: all.map(({ im }) => im * scale) };
}

export const dct = (x) =>
  x.map(
    (_, k) =>
      Math.sqrt((k ? 2 : 1) / x.length) * sum(x.map((v, j) => v * Math.cos(turn(k * (2 * j + 1), 4 * x.length)))),
  );

export const dst = (x) =>
  x.map((_, k) => 2 * sum(x.map((v, j) => v * Math.sin(turn((j + 1) * (k + 1), 2 * x.length + 2)))));

export function cosines(data, template) {
  const unit = (values) => {
    const norm = Math.hypot(...values);
    return norm === 0 ? null : values.map((value) => value / norm);
  };
  const wanted = unit(template);
  return range(data.length - template.length + 1).map((i) => {
    const window = unit(data.slice(i, i + template.length));
    return window && wanted && sum(window.map((value, j) => value * wanted[j]));
  });
}

const flat = (value) =>
  typeof value !== 'object' ? [value] : 're' in value ? [value.re, value.im].flatMap(flat) : [...value].flatMap(flat);

/** Compares numbers, vectors, matrices or complex ones of these, to within `tolerance` of the largest expected value. */
export function expectNear(actual, expected, tolerance = 1e-13) {
  const [a, b] = [flat(actual), flat(expected)];
  expect(a.length).toBe(b.length);
  const peak = b.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  expect(a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0)).toBeLessThanOrEqual(tolerance * peak);
}
