import { serve } from 'orcastream/server';
import { expect } from 'vitest';
import { cellsOf, expectAccessible, expectFocus, expectText, FAILED_REQUEST, node } from './fixtures.js';
import { PREFIX, submitBars, test, tradesFrom } from './fixtures.js';

const TOKENS = { read: 'read-0123456789abcdef0123456789', write: 'write-0123456789abcdef0123456789' };

test('it shows what is empty or missing, and catalogs as they come', async ({ page, start }) => {
  const { runtime, orca, at } = await start();
  const main = page.getByRole('main');
  await page.goto(at(''));
  await expectText(main).toContain('Nothing here yet');
  await expectAccessible(page);

  await submitBars(await runtime.createCatalog('other'));
  await page.getByLabel('Catalog').getByRole('combobox').selectOption('other');
  const listed = async (name) => (await cellsOf(page.getByRole('region', { name }))).map((row) => row.slice(0, 2));
  await expect.poll(() => listed('Graphs')).toEqual([['minuteBars', 'Running']]);
  expect((await listed('Tables')).map(([name]) => name)).toEqual(['bars', 'trades']);
  await expectAccessible(page);

  await page.goto(at('#/other/graphs/minuteBars?view=checkpoints'));
  await expectText(main).toContain('This runtime is in memory');
  await page.goto(at('#/orca/tables/later'));
  await expectText(main).toContain('There is no table named later');
  await orca.createOrcaStreamTable('later', { text: 'STRING' });
  await page.getByRole('link', { name: 'Chart' }).click();
  await expectText(main).toContain('This table has no numeric column');
  await page.goto(at('#/%E0%A4%A'));
  await expectText(main).toContain('There is no catalog named %E0%A4%A');
});

test('it says when the server is gone, keeps what it knew, and recovers by itself', async ({
  page,
  start,
  cleanups,
  mayLog,
}) => {
  mayLog.push(FAILED_REQUEST);
  const { runtime, orca, server, at } = await start();
  const { trades } = await submitBars(orca);
  await trades.append(tradesFrom(0, 1));
  await page.goto(at('#/orca/tables/trades'));
  const offsets = async () => (await cellsOf(page)).map(([offset]) => offset);
  await expect.poll(offsets).toEqual(['0']);

  await server.close();
  await expectText(page.getByRole('alert')).toContain('Disconnected');
  expect(await offsets()).toEqual(['0']);
  await expectAccessible(page);

  await trades.append(tradesFrom(1, 2));
  const next = await serve(runtime, { port: server.port, prefix: PREFIX });
  cleanups.push(() => next.close());
  await expect.poll(offsets).toEqual(['2', '1', '0']);
  await expect.poll(() => page.getByRole('alert').count()).toBe(0);
});

test('it shows that it is loading until the answer comes', async ({ page, start }) => {
  const { orca, at } = await start();
  await submitBars(orca);
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route('**/stats', (route) => released.then(() => route.continue()));
  await page.goto(at('#/orca/graphs/minuteBars'));
  await page.getByRole('link', { name: 'trades' }).waitFor();
  await page.getByRole('status', { name: 'Loading' }).waitFor();
  release();
  await node(page, 'minutes').waitFor();
  expect(await page.getByRole('status', { name: 'Loading' }).count()).toBe(0);
});

test('it asks for a token, is read-only with the read token, and puts none in an address', async ({
  page,
  start,
  mayLog,
}) => {
  mayLog.push(/^Failed to load resource.* 401/);
  const { orca, at } = await start({ tokens: TOKENS });
  const { graph } = await submitBars(orca);
  await graph.stop();
  const requests = [];
  page.on('request', (request) => requests.push(`${request.method()} ${request.url()}`));
  const enter = async (token) => {
    await expectFocus(page).toBe('Token');
    await page.keyboard.insertText(token);
    await page.keyboard.press('Enter');
  };

  await page.goto(at('#/orca/graphs/minuteBars'));
  await enter('wrong');
  await expectText(page.getByRole('alert')).toBe('The server does not know that token.');
  await expectAccessible(page);
  await enter('żółw');
  await enter(TOKENS.read);
  const button = page.getByRole('button', { name: 'Start' });
  await button.waitFor();
  await page.reload();
  await expectText(page.locator('.page-header')).toContain('Read-only');
  expect(await button.isDisabled()).toBe(true);
  await button.press('Enter');

  await page.getByRole('button', { name: 'Forget the token' }).click();
  await expectFocus(page).toBe('Token');
  expect(requests.filter((each) => each.startsWith('POST') || each.includes(TOKENS.read))).toEqual([]);

  await page.goto(at(`#token=${TOKENS.write}`));
  await page.getByRole('main').getByRole('link', { name: 'minuteBars' }).click();
  await button.click();
  await expect.poll(() => graph.status).toBe('running');
  await page.goBack();
  expect(page.url()).toBe(at('#/'));
});

test('the theme follows the system until it is switched, and a switch is remembered', async ({ page, start }) => {
  const { at } = await start();
  const expectBackground = () =>
    expect.poll(() => page.evaluate(() => getComputedStyle(document.body).backgroundColor));
  const [light, dark] = ['rgb(255, 255, 255)', 'rgb(17, 19, 24)'];
  await page.goto(at(''));
  await expectBackground().toBe(light);
  await page.emulateMedia({ colorScheme: 'dark' });
  await expectBackground().toBe(dark);
  await page.getByRole('button', { name: 'Switch to the light theme' }).click();
  await page.reload();
  await expectBackground().toBe(light);
});

test('in a narrow window nothing sticks out, and the menu opens on demand', async ({ page, start }) => {
  const { orca, at } = await start();
  await (await submitBars(orca)).trades.append(tradesFrom(0, 5));
  await page.setViewportSize({ width: 340, height: 700 });
  const overflow = () =>
    page.locator('html, main').evaluateAll((all) => all.map((each) => each.scrollWidth - each.clientWidth));

  await page.goto(at('#/orca/graphs/minuteBars'));
  await node(page, 'minutes').click();
  await page.getByLabel('Formulas').waitFor();
  expect(await overflow()).toEqual([0, 0]);

  const link = page.getByRole('banner').getByRole('link', { name: 'trades' });
  expect(await link.isVisible()).toBe(false);
  await page.getByRole('button', { name: 'Menu' }).click();
  await link.click();
  await page.getByRole('link', { name: 'Chart' }).click();
  await page.locator('canvas').first().waitFor();
  expect(await link.isVisible()).toBe(false);
  expect(await overflow()).toEqual([0, 0]);
});
