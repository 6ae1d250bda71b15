import { tableFromArrays } from 'apache-arrow';
import { Batch } from 'orcastream';
import { createPartitionedTable } from 'orcastream/history';
import { kernelRidge, logisticRegression, ols, predict } from 'orcastream/ml';
import { describe, expect, test } from 'vitest';
import { open, orcaError, temporaryDirectory } from '../support/runtime.js';
import { FITS, sampleRows, SCHEMA } from './support.js';

const batchOf = (rows) => Batch.fromRows(SCHEMA, rows);

async function* inParts(rows, size) {
  yield [];
  for (let start = 0; start < rows.length; start += size) yield batchOf(rows.slice(start, start + size));
}

test.each(Object.keys(FITS))('%s gives the same model, to the last bit, however its rows arrive', async (kind) => {
  const [fit, rows] = [FITS[kind], sampleRows(kind === 'kernelRidge' ? 60 : 1100)];
  const model = fit(rows);
  const halves = [batchOf(rows.slice(0, 9)), batchOf(rows.slice(9))];
  for (const data of [batchOf(rows), batchOf(rows).toArrow(), halves]) expect(fit(data)).toEqual(model);
  const sources = [inParts(rows, 77), halves.values(), () => inParts(rows, 513), async () => rows, () => halves];
  for (const source of sources) await expect(fit(source)).resolves.toEqual(model);
});

test('ols reads its data once, and logistic regression once for each step of its slowest class', async () => {
  let passes = 0;
  const source = () => (passes++, inParts(sampleRows(50), 20));
  await FITS.ols(source);
  expect(passes).toBe(1);
  const { iterations } = await logisticRegression(source, 'y', ['a', 'b'], { numClasses: 3 });
  expect(passes).toBe(2 + Math.max(...iterations));
});

test('a history table is a source', async () => {
  const { orca } = await open({ dir: temporaryDirectory() });
  const table = await createPartitionedTable(orca, 'past', { ...SCHEMA, note: 'STRING' }, { partitionBy: 'y' });
  await table.append(sampleRows(50));
  expect(await FITS.logisticRegression(table)).toEqual(FITS.logisticRegression(await table.read()));
});

describe('a source that fails', () => {
  test('by giving other rows the second time is refused', async () => {
    const once = inParts(sampleRows(50), 20);
    await expect(FITS.logisticRegression(() => once)).rejects.toEqual(orcaError('INVALID_STATE', /50 rows, and 0/));
  });

  test('names the row among all its rows', async () => {
    const parts = [sampleRows(600), [{ a: 1, b: 'x', y: 1 }]];
    await expect(FITS.ols(parts.values())).rejects.toEqual(orcaError('INVALID_VALUE', /^ols: row 600, column "b"/));
  });

  test('is closed, and an endless one is not read far past the limit', async () => {
    let [parts, isClosed] = [0, false];
    async function* endless() {
      try {
        for (; ; parts++) yield sampleRows(1000);
      } finally {
        isClosed = true;
      }
    }
    await expect(kernelRidge(endless(), 'y', 'a')).rejects.toEqual(orcaError('LIMIT_EXCEEDED'));
    expect([parts, isClosed]).toEqual([10, true]);
  });
});

describe('columns', () => {
  const expected = ols(
    [
      { a: 1, y: 1 },
      { a: 0, y: 3 },
      { a: 0, y: 4 },
    ],
    'y',
    'a',
  ).beta;

  test.each([
    [
      'booleans, bigints and a missing key',
      [
        { a: true, y: 1n },
        { a: false, y: 3n },
        { y: 4n, other: {} },
      ],
    ],
    [
      'other letter case',
      [
        { A: 1, Y: 1 },
        { A: 0, Y: 3 },
        { A: null, Y: 4 },
      ],
    ],
    ['BOOL and LONG', Batch.fromColumns({ A: 'BOOL', y: 'LONG' }, { A: [true, false, null], y: [1, 3, 4] })],
    [
      'Arrow beside a struct',
      tableFromArrays({ a: [1, 0, null], y: Uint8Array.of(1, 3, 4), s: [{ n: 1 }, { n: 2 }, { n: 3 }] }),
    ],
  ])('may be %s', (_, data) => expect(ols(data, 'y', 'a').beta).toEqual(expected));

  test.each(['__proto__', 'constructor'])('may be named %s', (name) => {
    const rows = [{ [name]: 1, y: 1 }, { [name]: 0, y: 3 }, { y: 4 }];
    expect(ols(rows, 'y', name).beta).toEqual(expected);
  });

  test.each([
    [[], 'INVALID_VALUE', /no rows/],
    [[{ aa: 1, y: 1 }], 'UNKNOWN_COLUMN', /"a".*"aa"/],
    [[{ a: '1', y: 1 }], 'INVALID_VALUE', /row 0, column "a": expected a finite number/],
    [[{ a: Infinity, y: 1 }], 'INVALID_VALUE', /got Infinity/],
    [[[1, 2]], 'INVALID_VALUE', /row 0 is \[1,2\], not an object/],
    [Batch.fromRows({ a: 'DATE', y: 'INT' }, [{}]), 'INVALID_SCHEMA', /"a" is DATE/],
    [Promise.resolve([]), 'INVALID_VALUE', /a promise \(is an await missing/],
    ['trades', 'INVALID_VALUE', /expected an array of rows/],
  ])('are refused in %j', (data, code, message) => expect(() => ols(data, 'y', 'a')).toThrow(orcaError(code, message)));

  test('of the caller are left as they were, and no rows give no predictions', () => {
    const batch = Batch.fromColumns(
      { a: 'DOUBLE', b: 'DOUBLE', y: 'DOUBLE' },
      { a: [1, 2, 4], b: [3, 1, 1], y: [0, 1, 1] },
    );
    const before = batch.toJSON();
    for (const fit of Object.values(FITS))
      expect([predict(fit(batch), batch).length, predict(fit(batch), [])]).toEqual([3, []]);
    expect(batch.toJSON()).toEqual(before);
  });
});
