import { Batch } from 'orcastream';
import { expect } from 'vitest';
import { cellsOf, expectAccessible, expectText, keepCalling, test, TRADE, tradesFrom } from './fixtures.js';

const captionOf = (page, column) => page.locator('figcaption', { has: page.getByRole('heading', { name: column }) });

/** How many pixels of the first chart have a colour that is not a grey. */
const paintedPixels = (page) =>
  page
    .locator('canvas')
    .first()
    .evaluate((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((red, i) => i % 4 === 0 && data[i + 3] > 200 && Math.abs(red - data[i + 2]) > 80).length;
    });

test('the tail follows appends, newest first, and holds still while paused', async ({ page, start }) => {
  const { orca, at } = await start();
  const trades = await orca.createOrcaStreamTable('trades', TRADE);
  await page.goto(at('#/orca/tables/trades'));
  await expectText(page.getByRole('main')).toContain('No rows yet');
  const offsets = async () => (await cellsOf(page)).map(([offset]) => offset);

  await trades.append(tradesFrom(0, 2));
  await expect
    .poll(() => cellsOf(page))
    .toEqual([
      ['1', '1970-01-01 00:01:00.000', 'B', '-1', '1'],
      ['0', '1970-01-01 00:00:00.000', 'A', '0', '1'],
    ]);
  await page.getByRole('button', { name: 'Pause' }).click();
  await expectText(page.locator('.toolbar')).toContain('Paused');
  await trades.append(tradesFrom(2, 3));
  await expectText(page.locator('.toolbar')).toContain('3 newer rows');
  expect(await offsets()).toEqual(['1', '0']);

  await page.getByRole('button', { name: 'Resume' }).click();
  await expect.poll(offsets).toEqual(['4', '3', '2', '1', '0']);
  await trades.append(tradesFrom(5, 130));
  await expectText(page.locator('.gap')).toBe('30 rows not shown');
});

test('nulls, 64-bit values, markup and odd names are shown as they are', async ({ page, start }) => {
  const { orca, at } = await start();
  const markup = '<script>alert(1)</script><img src=x onerror=alert(2)>';
  const schema = [
    [markup, 'STRING'],
    ['__proto__', 'LONG'],
    ['constructor', 'NANOTIMESTAMP'],
    ['2020', 'LONG[]'],
    ['bytes', 'BLOB'],
    ['flag', 'BOOL'],
  ];
  const rowOf = (...cells) => Object.fromEntries(cells.map((cell, i) => [schema[i][0], cell]));
  const table = await orca.createOrcaStreamTable('odd', schema);
  await table.append([
    rowOf(
      markup,
      2n ** 63n - 1n,
      '2026-03-02T09:30:05.123456789',
      [2n ** 53n + 1n, null],
      Uint8Array.of(1, 255),
      false,
    ),
    rowOf('null', -(2n ** 63n), null, null, null, null),
  ]);
  await page.goto(at('#/orca/tables/odd'));

  await expect
    .poll(() => cellsOf(page))
    .toEqual([
      ['1', 'null', '-9223372036854775808', 'null', 'null', 'null', 'null'],
      [
        '0',
        markup,
        '9223372036854775807',
        '2026-03-02 09:30:05.123456789',
        '[9007199254740993, null]',
        '01 ff (2 bytes)',
        'false',
      ],
    ]);
  // The text "null" is not marked as the four nulls are.
  expect(await page.locator('.null').count()).toBe(4);
  expect(await page.locator('thead b').allTextContents()).toEqual(schema.map(([name]) => name));
  await expectAccessible(page);

  await page.getByRole('link', { name: 'Chart' }).click();
  await page.getByLabel(`${markup} is`).fill(markup);
  await page.keyboard.press('Enter');
  await expectText(page.getByRole('region', { name: 'Charts' })).toContain(`where ${markup} is ${markup}`);
  await page.goto(at(`#/orca/graphs/${encodeURIComponent(markup)}`));
  await expectText(page.getByRole('main')).toContain(`There is no graph named ${markup}`);
  expect(await page.locator('main script, main img').count()).toBe(0);
});

test('a table that gets a million rows a second costs the tail and the chart a bounded number', async ({
  page,
  start,
  cleanups,
}) => {
  const { orca, at } = await start();
  const table = await orca.createOrcaStreamTable('firehose', { n: 'INT' }, { cacheSize: 100_000 });
  const batch = Batch.fromColumns({ n: 'INT' }, { n: Int32Array.from({ length: 50_000 }, (_, i) => i) });
  await table.append(batch);
  keepCalling(cleanups, () => table.append(batch));
  const nextReads = async (count) => {
    const sizes = [];
    while (sizes.length < count) sizes.push((await (await page.waitForResponse(/\/rows\?/)).json()).rows.length);
    return sizes;
  };

  await page.goto(at('#/orca/tables/firehose'));
  expect(await nextReads(4)).toEqual([100, 100, 100, 100]);
  expect(await page.locator('tbody tr:not(.gap)').count()).toBe(200);
  await expectText(page.locator('.gap')).toMatch(/^[\d,]{6,} rows not shown$/);

  await page.getByRole('link', { name: 'Chart' }).click();
  await page.locator('canvas').waitFor();
  expect(await nextReads(2)).toEqual([4000, 4000]);
  await expectText(page.getByRole('region', { name: 'Charts' })).toContain('A sample of');
});

test('a chart follows its table, by time or arrival and for one key, and can be bookmarked', async ({
  page,
  start,
}) => {
  const { orca, at } = await start();
  const trades = await orca.createOrcaStreamTable('trades', TRADE);
  await trades.append(tradesFrom(0, 10));
  await page.goto(at('#/orca/tables/trades?view=chart'));
  await expectText(captionOf(page, 'price')).toBe('price -9 at 1970-01-01 00:09:00 least -9, greatest 8');
  await expect.poll(() => paintedPixels(page)).toBeGreaterThan(500);
  await expectAccessible(page);

  await page.getByRole('button', { name: 'qty' }).click();
  await page.getByRole('combobox', { name: 'By' }).selectOption('Order of arrival');
  await page.getByLabel('sym is').fill('A');
  await page.keyboard.press('Enter');
  await page.reload();
  await expectText(page.locator('figcaption')).toBe('price 8 at row 4 least 0, greatest 8');
  await trades.append(tradesFrom(10, 4));
  await expectText(page.locator('figcaption')).toBe('price 12 at row 6 least 0, greatest 12');
});

test('a chart finds a rare key further back than it would read all rows', async ({ page, start }) => {
  const { orca, at } = await start();
  const trades = await orca.createOrcaStreamTable('trades', TRADE);
  await trades.append([{ time: 0, sym: 'RARE', price: 7.5, qty: 99 }]);
  for (let i = 0; i < 20; i++) await trades.append(tradesFrom(1000 * i, 1000));
  for (const [key, value] of [
    ['sym', 'RARE'],
    ['qty', '99'],
  ]) {
    await page.goto(at(`#/orca/tables/trades?view=chart&key=${key}&is=${value}`));
    await expectText(page.getByRole('main')).toContain(`The last 1 row where ${key} is ${value}`);
    await expectText(captionOf(page, 'price')).toContain('7.5 at 1970-01-01 00:00:00');
  }
  await page.goto(at('#/orca/tables/trades?view=chart&key=qty&is=many'));
  await expectText(page.getByRole('main')).toContain('None of the latest rows has many as its qty');
});
