import { createPartitionedTable } from 'orcastream/history';
import { expect } from 'vitest';
import { ENDLESS } from '../sql/queries.js';
import { cellsOf, expectAccessible, expectText, FAILED_REQUEST, test, TRADE, tradesFrom } from './fixtures.js';

async function filled(start, options?) {
  const { orca, at } = await start(options);
  await (await orca.createOrcaStreamTable('trades', TRADE)).append(tradesFrom(0, 1500));
  await (await createPartitionedTable(orca, 'order', TRADE, { partitionBy: 'time' })).append(tradesFrom(0, 2));
  return at;
}

const editorOf = (page) => page.getByRole('textbox', { name: 'SQL' });
const statusOf = (page) => page.getByRole('main').getByRole('status');

async function run(page, text) {
  await editorOf(page).fill(text);
  await editorOf(page).press('Control+Enter');
}

test('a query shows exact values, and outlasts a reload and a look at another page', async ({ page, start }) => {
  await page.goto((await filled(start))('#/orca'));
  await page.getByRole('link', { name: 'Query' }).click();
  await expectText(page.getByRole('main')).toContain('Ask the catalog');
  await expectAccessible(page);

  const text = `select sym, sum(qty) + 9007199254740993 as big, null as "<b>" from trades group by sym order by sym`;
  await run(page, text);
  await expect
    .poll(() => cellsOf(page))
    .toEqual([
      ['1', 'A', '9007199254741743', 'null'],
      ['2', 'B', '9007199254741743', 'null'],
    ]);
  await expectText(page.locator('thead')).toBe('Row sym SYMBOL big LONG <b> INT');
  await expectText(statusOf(page)).toMatch(/^2 rows in /);
  await page.getByText('order', { exact: true }).click();
  await expectText(page.getByRole('complementary')).toContain('time TIMESTAMP');
  await expectAccessible(page);

  await page.reload();
  await expect.poll(() => editorOf(page).inputValue()).toBe(text);
  await expectText(page.getByRole('main')).toContain('Ask the catalog');
  await editorOf(page).fill('select 2');
  await page.getByRole('link', { name: 'Overview' }).click();
  await page.getByRole('link', { name: 'Query' }).click();
  await expect.poll(() => editorOf(page).inputValue()).toBe('select 2');
});

test('a table is sampled by a click, and a long result is cut', async ({ page, start }) => {
  await page.goto((await filled(start))('#/orca/query'));
  await page.getByRole('button', { name: 'Show rows of orca_history.order' }).click();
  await expect.poll(async () => (await cellsOf(page)).at(-1)).toEqual(['2', '1970-01-01 00:01:00.000', 'B', '-1', '1']);
  await run(page, 'from trades');
  await expectText(statusOf(page)).toMatch(/^The first 1,000 rows in .*There are more$/);
  await run(page, 'from trades where false');
  await expectText(page.getByRole('region', { name: 'Result' })).toContain('No rows');
});

test('an error is shown, and Cancel frees the server', async ({ page, start, mayLog }) => {
  mayLog.push(FAILED_REQUEST);
  await page.goto((await filled(start, { limits: { sqlQueries: 1 } }))('#/orca/query'));
  await run(page, 'select prize from trades');
  await expectText(page.getByRole('alert')).toMatch(/The query failed.*"prize" not found/);
  await expectAccessible(page);

  await run(page, ENDLESS);
  await expectText(statusOf(page)).toBe('Running…');
  await page.getByRole('button', { name: 'Cancel' }).click();
  await editorOf(page).fill('select 42');
  await expect
    .poll(async () => {
      if ((await statusOf(page).innerText()) === '') await editorOf(page).press('Control+Enter');
      return cellsOf(page);
    })
    .toEqual([['1', '42']]);
});
