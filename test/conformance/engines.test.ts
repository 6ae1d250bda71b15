import { describe, expect, test } from 'vitest';
import { expectClose, expectCloseInAnyOrder } from '../support/close-to.js';
import { runPipeline } from '../support/pipeline.js';
import { loadCases } from './cases.js';

describe.each(loadCases('engines'))('%s', (_, cases) => {
  describe.each([
    ['in memory', false],
    ['restarted after each append', true],
  ])('%s', (_, restart) => {
    test.each(cases.map((testCase) => [testCase.name, testCase]))('%s', async (_, testCase) => {
      const wanted = { ...testCase, ...testCase.expect };
      const { columns, rows } = await runPipeline(testCase, { restart });
      if (wanted.columns) expect(columns).toEqual(wanted.columns);
      (wanted.ordered === false ? expectCloseInAnyOrder : expectClose)(rows, wanted.rows, wanted.tolerance);
    });
  });
});
