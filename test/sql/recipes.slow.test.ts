import { readFileSync } from 'node:fs';
import { createPartitionedTable } from 'orcastream/history';
import { expect, it } from 'vitest';
import { daily, opens, quotes, SCHEMAS, trades } from './market.js';
import { RECIPES } from './recipes.js';
import { openShared } from './support.js';

const page = readFileSync(new URL('../../docs/sql-recipes.md', import.meta.url), 'utf8');
const queries = page.split('\n### ').flatMap((section) => {
  const blocks = [...section.matchAll(/^```sql\n(.*?)^```$/gms)];
  return blocks.map(([, text]) => [section.slice(0, section.indexOf('\n')), text]);
});

const { orca, rows } = await openShared();
await (await createPartitionedTable(orca, 'daily', SCHEMAS.daily, { partitionBy: 'sym' })).append(daily);
for (const [name, data] of Object.entries({ opens, quotes, trades })) {
  await (await orca.createOrcaStreamTable(name, SCHEMAS[name])).append(data);
}

const isNear = (a, b) => typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) <= 1e-9 * (1 + Math.abs(b));

it('has a result for every query of the page', () => {
  expect(queries.map(([heading]) => heading)).toEqual(Object.keys(RECIPES));
});

it.each(queries)('%s', async (heading, text) => {
  const expected = RECIPES[heading]();
  const snapped = (row, i) =>
    Object.fromEntries(
      Object.entries(row).map(([name, x]) => [name, isNear(x, expected[i]?.[name]) ? expected[i][name] : x]),
    );
  expect(expected.length).toBeGreaterThan(0);
  expect((await rows(text)).map(snapped)).toEqual(expected);
});
