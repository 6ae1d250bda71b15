import fc from 'fast-check';
import { createPartitionedTable, dropTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { Batch, concatBatches, sliceBatch } from '../../src/data/batch.js';
import { mergeRuns, sortBatch } from '../../src/partitioned/sort.js';
import { Transaction } from '../../src/partitioned/transaction.js';
import { crashImage, open, temporaryDirectory } from '../support/runtime.js';
import { shownFiles, storedFiles } from './support.js';

const SCHEMA = { part: 'INT', key: 'SYMBOL', n: 'INT' } as const;
const parts = fc.constantFrom(null, 1, 2);
const keys = fc.constantFrom(null, 'a', 'b', 'c');
const rows = fc.array(fc.record({ part: parts, key: keys, n: fc.nat(999) }), { maxLength: 4 });
const steps = fc.record({
  kind: fc.constantFrom('append', 'append', 'replace', 'replaceThese', 'drop', 'compact'),
  batches: fc.array(rows, { minLength: 1, maxLength: 3 }),
  chosen: fc.uniqueArray(parts),
  // With no memory, each batch goes to files of its own, which are merged a batch at a time.
  memoryBytes: fc.constantFrom(0, 2 ** 20, 2 ** 20),
});

const by = (name) => (a, b) => (a[name] === b[name] ? 0 : a[name] === null || (b[name] !== null && a[name] < b[name]) ? -1 : 1);

function kept(all, keep) {
  const find = keep === 'FIRST' ? 'find' : 'findLast';
  return all.filter(
    (row) => keep === 'ALL' || all[find](({ part, key }) => part === row.part && key === row.key) === row,
  );
}

async function take(table, model, { kind, batches, chosen, memoryBytes }) {
  const others = (gone) => model.filter(({ part }) => !gone.includes(part));
  if (kind === 'compact') return table.compact().then(() => model);
  if (kind === 'drop') return table.dropPartition({ part: chosen }).then(() => others(chosen));
  const partitions = kind === 'replaceThese' ? { part: chosen } : undefined;
  if (partitions) batches = batches.map((batch) => batch.filter(({ part }) => chosen.includes(part)));
  const transaction = new Transaction(table.stored, { mode: kind.replace('These', ''), partitions, memoryBytes });
  for (const batch of batches) await transaction.write(batch);
  await transaction.commit();
  const added = batches.flat();
  return [...others(kind === 'append' ? [] : partitions ? chosen : added.map(({ part }) => part)), ...added];
}

test.each([
  [{}, 12],
  [{ sortColumns: 'key' }, 2],
  [{ sortColumns: 'key', keepDuplicates: 'FIRST' }, 2],
  [{ sortColumns: 'key', keepDuplicates: 'LAST' }, 2],
])('a table with %j holds what a list of rows would', async (options, numRuns) => {
  const dir = temporaryDirectory();
  const { orca } = await open({ dir });
  const declare = (catalog) => createPartitionedTable(catalog, 't', SCHEMA, { partitionBy: 'part', ...options });
  await fc.assert(
    fc.asyncProperty(fc.array(steps, { minLength: 4, maxLength: 6 }), async (plan) => {
      await dropTable(orca, (await declare(orca)).name);
      const table = await declare(orca);
      let model = [];
      for (const step of plan) model = kept(await take(table, model, step), options.keepDuplicates ?? 'ALL');
      expect(storedFiles(table)).toHaveLength(table.describe().files);
      expect(shownFiles(table)).toHaveLength(table.describe().files);
      const reopened = await declare((await open({ dir: crashImage(dir) })).orca);
      expect(reopened.partitions()).toEqual(table.partitions());
      await reopened.compact();
      const sorted = options.sortColumns ? model.toSorted(by('key')) : model;
      expect((await reopened.read()).toRows()).toEqual(sorted.toSorted(by('part')));
    }),
    { numRuns: numRuns * Number(process.env.ROUNDS ?? 1) },
  );
});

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
      const batch = Batch.fromRows(schema, given.map((row, n) => ({ ...row, n })));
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
