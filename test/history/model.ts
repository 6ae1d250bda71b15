/** Compares a history table with a plain list of rows, over random writes. */
import fc from 'fast-check';
import { createPartitionedTable, dropTable } from 'orcastream/history';
import { expect } from 'vitest';
import { Transaction } from '../../src/partitioned/transaction.js';
import { crashImage, open, temporaryDirectory } from '../support/runtime.js';
import { shownFiles, storedFiles } from './support.js';

export const SCHEMA = { part: 'INT', key: 'SYMBOL', n: 'INT' } as const;
const parts = fc.constantFrom(null, 1, 2);
export const keys = fc.constantFrom(null, 'a', 'b', 'c');
const rows = fc.array(fc.record({ part: parts, key: keys, n: fc.nat(999) }), { maxLength: 4 });
const steps = fc.record({
  kind: fc.constantFrom('append', 'append', 'replace', 'replaceThese', 'drop', 'compact'),
  batches: fc.array(rows, { minLength: 1, maxLength: 3 }),
  chosen: fc.uniqueArray(parts),
  // With no memory, each batch goes to files of its own, which are merged a batch at a time.
  memoryBytes: fc.constantFrom(0, 2 ** 20, 2 ** 20),
});

export const by = (name) => (a, b) =>
  a[name] === b[name] ? 0 : a[name] === null || (b[name] !== null && a[name] < b[name]) ? -1 : 1;

export function kept(all, keep) {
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

export async function checkAgainstModel(options, numRuns) {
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
    { numRuns },
  );
}
