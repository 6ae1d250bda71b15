import { describe, test } from 'vitest';
import { expectClose } from '../support/close-to.js';
import { inAppends, runPipeline } from '../support/pipeline.js';
import { loadCases } from './cases.js';

const WINDOW = 60_000;

/** The value of each row or, for an aggregate, that of one window over all rows. */
async function evaluate({ kind, columns, formula }, appendSizeOf, restart) {
  const types = Object.fromEntries(Object.entries(columns).map(([name, { type }]) => [name, type]));
  const vectors = Object.values(columns).map(({ values }) => values);
  const rows = vectors[0].map((_, i) => [i, ...vectors.map((values) => values[i])]);
  let step = { engine: 'reactiveStateEngine', options: { metrics: [formula] } };
  if (kind === 'aggregate') {
    const options = { metrics: [formula], windowSize: WINDOW, step: WINDOW, timeColumn: 'rowTime' };
    step = { engine: 'timeSeriesEngine', options };
    rows.push([WINDOW, ...vectors.map(() => null)]);
  }
  const sources = { input: { rowTime: 'TIMESTAMP', ...types } };
  const appends = inAppends('input', rows, appendSizeOf(rows.length));
  const output = await runPipeline({ sources, from: 'input', pipeline: [step], appends }, { restart });
  return output.rows.map((row) => (kind === 'aggregate' ? row[1] : row.length === 1 ? row[0] : row));
}

describe.each(loadCases('functions'))('%s', (_, cases) => {
  describe.each([
    ['in one append', (length) => length, false],
    ['row by row', () => 1, false],
    ['restarted after each append', (length) => Math.ceil(length / 3), true],
  ])('%s', (_, appendSizeOf, restart) => {
    test.each(cases.map((testCase) => [testCase.name, testCase]))('%s', async (_, testCase) => {
      const { kind, expect: wanted, tolerance } = testCase;
      expectClose(await evaluate(testCase, appendSizeOf, restart), kind === 'aggregate' ? [wanted] : wanted, tolerance);
    });
  });
});
