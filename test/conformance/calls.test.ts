import { describe, test } from 'vitest';
import { expectClose } from '../support/close-to.js';
import { loadCases } from './cases.js';

const isObject = (value) => typeof value === 'object' && value !== null;

/** A result as nested arrays, with only those keys of an object that `wanted` names. */
function asArrays(result, wanted) {
  const value = ArrayBuffer.isView(result) ? Array.from(result) : (result?.toJSON?.() ?? result);
  if (!isObject(value) || !isObject(wanted)) return value;
  if (Array.isArray(wanted)) return Array.isArray(value) ? value.map((part, i) => asArrays(part, wanted[i])) : value;
  return Object.keys(wanted).map((key) => [key, asArrays(value[key], wanted[key])]);
}

function expectMatch(result, wanted, tolerance) {
  expectClose(asArrays(result, wanted), asArrays(wanted, wanted), tolerance);
}

describe.each(loadCases('calls'))('%s', (_, cases) => {
  test.each(cases.map((testCase) => [testCase.name, testCase]))('%s', async (_, testCase) => {
    const { module, call, args, expect: wanted, predict, tolerance } = testCase;
    const library = await import(`../../src/${module}.ts`);
    const result = await library[call](...args);
    if (wanted !== undefined) expectMatch(result, wanted, tolerance);
    if (predict) expectMatch(await library.predict(result, predict.rows), predict.expect, tolerance);
  });
});
