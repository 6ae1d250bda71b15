import { expect, test } from 'vitest';
import { open } from '../support/runtime.js';
import { FITS, sampleRows, SCHEMA } from './support.js';

test.each(Object.keys(FITS))('%s fits the result of a query, whole or in batches', async (kind) => {
  const { orca } = await open();
  const rows = sampleRows(kind === 'kernelRidge' ? 100 : 5000);
  await (
    await orca.createOrcaStreamTable('past', { ...SCHEMA, n: 'INT' })
  ).append(rows.map((row, n) => ({ ...row, n })));
  const query = 'select a::decimal(9, 4) as a, b::bigint as b, y = 1 as y, [n] as other from past order by n';
  const model = FITS[kind](rows);
  expect(FITS[kind](await orca.sql(query))).toEqual(model);
  expect(await FITS[kind](orca.sqlStream(query))).toEqual(model);
  expect(await FITS[kind](() => orca.sqlStream(query))).toEqual(model);
});
