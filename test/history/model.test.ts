import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch, concatBatches, sliceBatch } from '../../src/data/batch.js';
import { mergeRuns, sortBatch } from '../../src/partitioned/sort.js';
import { by, kept, keys, SCHEMA } from './model.js';

test('rows sort by columns of any type as their values compare, with null first', () => {
  const schema = { a: 'DOUBLE', b: 'LONG', c: 'SHORT', d: 'STRING', e: 'FLOAT', n: 'INT' } as const;
  const some = (values) => fc.oneof(fc.constantFrom(null, 0, -1), values);
  const row = fc.record({
    a: some(fc.double()),
    b: some(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
    c: some(fc.integer({ min: -32768, max: 32767 })),
    d: fc.string({ maxLength: 1 }),
    e: some(fc.float()),
  });
  fc.assert(
    fc.property(fc.array(row), fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 1 }), (given, positions) => {
      const batch = Batch.fromRows(
        schema,
        given.map((row, n) => ({ ...row, n })),
      );
      const expected = positions.reduceRight((rows, i) => rows.toSorted(by(batch.columnNames[i])), batch.toRows());
      expect(sortBatch(batch, positions).toRows()).toEqual(expected);
    }),
  );
});

test('merging two runs is a stable sort of both, however they are cut', async () => {
  const run = fc.array(fc.record({ part: fc.constant(1), key: keys, n: fc.nat() }), { maxLength: 12 });
  const size = fc.integer({ min: 1, max: 4 });
  await fc.assert(
    fc.asyncProperty(run, run, size, size, fc.constantFrom('ALL', 'FIRST', 'LAST'), async (a, b, m, n, keep) => {
      async function* cut(rows, size) {
        const batch = sortBatch(Batch.fromRows(SCHEMA, rows), [1], keep);
        for (let at = 0; at < batch.length; at += size) yield sliceBatch(batch, at, at + size);
      }
      const merged = [Batch.fromRows(SCHEMA, [])];
      for await (const batch of mergeRuns(cut(a, m), cut(b, n), { positions: [1], keep })) merged.push(batch);
      expect(concatBatches(merged[0].fields, merged).toRows()).toEqual(kept([...a, ...b], keep).toSorted(by('key')));
    }),
  );
});
