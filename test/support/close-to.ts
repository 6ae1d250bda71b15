import { expect } from 'vitest';

function isClose(actual, expected, tolerance) {
  if (typeof expected === 'number') {
    return typeof actual === 'number' && Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected));
  }
  if (!Array.isArray(expected)) return actual === expected;
  if (!Array.isArray(actual) || actual.length !== expected.length) return false;
  return expected.every((part, i) => isClose(actual[i], part, tolerance));
}

/** `actual`, with each part that is close to its expected one replaced by that, so that a diff shows only faults. */
function snap(actual, expected, tolerance) {
  if (isClose(actual, expected, tolerance)) return expected;
  return Array.isArray(actual) && Array.isArray(expected)
    ? actual.map((part, i) => snap(part, expected[i], tolerance))
    : actual;
}

/** Compares nested arrays. A number may differ by `tolerance * max(1, |expected|)`. */
export function expectClose(actual, expected, tolerance = 1e-9) {
  expect(snap(actual, expected, tolerance)).toEqual(expected);
}

/** The same, for rows in any order. */
export function expectCloseInAnyOrder(actual, expected, tolerance = 1e-9) {
  const unmatched = [...actual];
  const matched = expected.flatMap((row) => {
    const index = unmatched.findIndex((candidate) => isClose(candidate, row, tolerance));
    return index < 0 ? [] : unmatched.splice(index, 1);
  });
  expectClose([...matched, ...unmatched], expected, tolerance);
}
