import { Batch } from 'orcastream';
import { createPartitionedTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { concatBatches } from '../../src/data/batch.js';
import { encodeFile, readFile } from '../../src/partitioned/files.js';
import { EVERY_TYPE, everyTypeRows } from '../recovery/every-type.js';
import { open } from '../support/runtime.js';

test.each([1, 2])('a file of %i pieces gives the same rows, read at one go or in pieces', async (pieces) => {
  const { orca } = await open();
  const schema = { ...EVERY_TYPE, 'a.b': 'INT' };
  const { stored } = await createPartitionedTable(orca, 'every', schema, { partitionBy: 'BOOL' });
  const batches = [0, 1].slice(0, pieces).map((variant) =>
    Batch.fromRows(
      schema,
      everyTypeRows(variant).map((row) => ({ ...row, 'a.b': 1 })),
    ),
  );
  const id = stored.newFileId();
  const file = { id, ...(await encodeFile(stored, stored.pathOf({ id }), batches, () => {})) };
  for (const weight of [file.weight, 2 ** 30]) {
    const read = [];
    for await (const batch of readFile(stored, { ...file, weight })) read.push(batch);
    expect(read.length > 1).toBe(weight > file.weight);
    expect(concatBatches(stored.fields, read).toJSON()).toEqual(concatBatches(stored.fields, batches).toJSON());
  }
});
