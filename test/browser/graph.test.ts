import { expect } from 'vitest';
import { times } from '../ml/support.js';
import { cellsOf, expectAccessible, expectFocus, expectText, figure, keepCalling, node } from './fixtures.js';
import { submitBars, test, TRADE, tradesFrom } from './fixtures.js';

const GRAPH = '#/orca/graphs/minuteBars';
const status = (page) => page.locator('.page-header [role=status]');

/** The names of the nodes that lie wholly inside the frame. */
const nodesInView = (page) =>
  page.locator('.node').evaluateAll((nodes) => {
    const frame = document.querySelector('.frame').getBoundingClientRect();
    const isInside = ({ left, right, top, bottom }) =>
      left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
    return nodes
      .filter((each) => isInside(each.getBoundingClientRect()))
      .map((each) => each.querySelector('a').ariaLabel);
  });

test('edges show rates, then lag once the graph is stopped, and none once it is started', async ({
  page,
  start,
  cleanups,
}) => {
  const { orca, at } = await start();
  const { graph, trades } = await submitBars(orca);
  keepCalling(cleanups, (round) => trades.append(tradesFrom(10 * round, 10)));
  await page.goto(at('#/'));
  await page.getByRole('main').getByRole('link', { name: 'minuteBars' }).click();

  const edge = page.locator('.edge-label', { hasText: 'trades to minutes' });
  await expectText(edge).toMatch(/: [1-9]\d+\/s$/);
  await expectText(figure(page, 'Input')).toMatch(/^[1-9]\d+ rows\/s$/);

  await page.getByRole('button', { name: 'Stop', exact: true }).click();
  await page.getByRole('button', { name: 'Cancel' }).click();
  expect(graph.status).toBe('running');
  await page.getByRole('button', { name: 'Stop', exact: true }).click();
  await page.getByRole('button', { name: 'Stop the graph' }).click();
  await expectText(status(page)).toBe('Stopped');
  expect(graph.status).toBe('stopped');
  await expectText(edge).toMatch(/: 0\/s lag [1-9]/);
  await expectAccessible(page);

  await page.getByRole('button', { name: 'Start' }).click();
  await expectText(status(page)).toBe('Running');
  await expectText(edge).not.toContain('lag');
});

test("a node's details hold its formulas, keys, schema, state and late rows, and survive a reload", async ({
  page,
  start,
}) => {
  const { orca, at } = await start();
  const { trades } = await submitBars(orca);
  await trades.append(tradesFrom(0, 10));
  await trades.append(tradesFrom(0, 3));
  await page.goto(at(GRAPH));
  await node(page, 'minutes').click();
  await page.reload();

  const details = page.getByRole('region', { name: 'Details of minutes' });
  await expectText(details.getByLabel('Formulas')).toBe('vwap wavg(price, qty) volume sum(qty)');
  await expectText(details.getByLabel('Keys')).toBe('keyColumn sym');
  await expectText(details.getByLabel('Schema')).toBe('time TIMESTAMP sym SYMBOL vwap DOUBLE volume LONG');
  await expectText(figure(details, 'Keys')).toBe('2');
  await expectText(figure(details, 'Late rows')).toBe('3');
  await expectText(figure(details, 'State')).toMatch(/^[1-9][\d.]* [kM]?B$/);
  await expectAccessible(page);

  await page.getByRole('link', { name: 'Nodes' }).click();
  await expect.poll(async () => (await cellsOf(page)).find(([name]) => name === 'minutes')?.at(-1)).toBe('3');
});

test('the details of an engine follow a change of its rules', async ({ page, start }) => {
  const { orca, at } = await start();
  const graph = orca.createStreamGraph('watch');
  graph
    .source('trades', TRADE)
    .ruleEngine({ ruleSets: [{ key: null, rules: ['qty > 5'] }], ruleSetColumn: 'sym', outputColumns: ['sym'] })
    .setEngineName('limits')
    .sink('hits');
  await graph.submit();
  await page.goto(at('#/orca/graphs/watch'));
  await node(page, 'limits').click();
  await expectText(page.getByLabel('Formulas')).toBe('Formula 1 qty > 5');
  await graph.updateRule('limits', '<b>A</b>', ['price < 3']);
  await expectText(page.getByLabel('Formulas')).toBe('Formula 1 qty > 5 <b>A</b> price < 3');
});

test('the details of a predict engine follow a swap of its model', async ({ page, start }) => {
  const { orca, at } = await start();
  const graph = orca.createStreamGraph('watch');
  graph.source('trades', TRADE).predict(times(2, 'qty')).setEngineName('scorer').sink('scores');
  await graph.submit();
  await page.goto(at('#/orca/graphs/watch'));
  await node(page, 'scorer').click();
  await expectText(page.getByLabel('Options')).toMatch(/model ols · [\da-f]{8} features qty/);
  await orca.updateModel('scorer', times(2, 'price'));
  await expectText(page.getByLabel('Options')).toMatch(/features price/);
});

test('the keyboard alone reaches a node, its details, its table and the stop button', async ({ page, start }) => {
  const { orca, at } = await start();
  const { graph } = await submitBars(orca);
  await page.goto(at(`${GRAPH}?flow=right`));
  await node(page, 'trades').waitFor();
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };

  await press('Tab');
  await expectFocus(page).toBe('Skip to content');
  await press('Enter', 'Tab', 'Enter');
  await expectFocus(page).toBe('Cancel');
  await press('Tab', 'Enter');
  await expectText(status(page)).toBe('Stopped');
  await expectFocus(page).toBe('Start');
  await press('Space');
  await expect.poll(() => graph.status).toBe('running');

  await press('Tab', 'Tab', 'Tab', 'Tab');
  await expectFocus(page).toBe('trades, table');
  expect(await page.evaluate(() => getComputedStyle(document.activeElement.closest('.node')).outlineStyle)).toBe(
    'solid',
  );
  await press('+', '+', '+');
  expect(await nodesInView(page)).not.toContain('bars, table');
  await press('ArrowRight', 'ArrowRight');
  await expectFocus(page).toBe('bars, table');
  expect(await nodesInView(page)).toContain('bars, table');
  await press('0');
  expect(await nodesInView(page)).toHaveLength(3);

  await press('Enter');
  await expectFocus(page).toBe('Details of bars');
  await press('Escape');
  await expectFocus(page).toBe('bars, table');
  expect(await page.locator('.inspector').count()).toBe(0);
  await press('Enter');
  await expectFocus(page).toBe('Details of bars');
  await press('Tab', 'Tab', 'Tab', 'Enter');
  await expectText(page.locator('h1')).toBe('bars');
  expect(await page.evaluate(() => document.activeElement.tagName)).toBe('MAIN');
});

test('a failed graph shows its reason as text, and runs on when resubmitted', async ({ page, start }) => {
  const { orca, at } = await start();
  const graph = orca.createStreamGraph('fragile');
  let isBroken = true;
  const trades = graph.source('trades', TRADE);
  const checked = trades
    .map((batch) => {
      if (isBroken) throw new Error('<img src=x onerror=alert(1)> is no price');
      return batch;
    })
    .sink('checked');
  await graph.submit();
  await page.goto(at('#/orca/graphs/fragile'));
  await expectText(status(page)).toBe('Running');

  await trades.append(tradesFrom(0, 2));
  await expectText(page.getByRole('alert')).toContain('<img src=x onerror=alert(1)> is no price');
  await expectText(status(page)).toBe('Failed');
  await expectAccessible(page);

  isBroken = false;
  await page.getByRole('button', { name: 'Resubmit' }).click();
  await expectText(status(page)).toBe('Running');
  expect(await page.getByRole('alert').count()).toBe(0);
  await expect.poll(async () => (await checked.read()).length).toBe(2);
});

test('checkpoints are listed newest first, and can be taken', async ({ page, start }) => {
  const { orca, at } = await start({ isDurable: true });
  const { trades } = await submitBars(orca);
  await orca.setOrcaCheckpointConfig('minuteBars', { enable: false });
  await page.goto(at(`${GRAPH}?view=checkpoints`));
  const ids = () => orca.getOrcaCheckpointJobInfo('minuteBars').map(({ checkpointId }) => `${checkpointId}`);
  const before = ids().length;
  for (const round of [1, 2]) {
    await trades.append(tradesFrom(10 * round, 10));
    await page.getByRole('button', { name: 'Take one now' }).click();
    await expect.poll(async () => (await cellsOf(page)).length).toBe(before + round);
  }
  const listed = async () => (await cellsOf(page)).map(([id, outcome]) => [id, outcome]);
  await expect.poll(listed).toEqual(
    ids()
      .reverse()
      .map((id) => [id, 'Kept']),
  );
  await expectAccessible(page);
});

test('a graph of several tasks lists their owners and lag', async ({ page, start }) => {
  const { orca, at } = await start();
  await submitBars(orca);
  await page.goto(at(GRAPH));
  await expectText(page.getByRole('navigation', { name: 'Views' })).toBe('Topology Nodes Checkpoints');

  // As a cluster's server would answer.
  const stats = await (await fetch(at('v1/catalogs/orca/graphs/minuteBars/stats'))).json();
  const [task] = stats.graph.tasks;
  stats.graph.tasks = [
    { ...task, id: 0, stage: 0, partition: 0, owner: 'worker-a', lag: 1200 },
    { ...task, id: 1, stage: 0, partition: 1, owner: null, lag: 34, status: 'error', reason: 'no broker' },
  ];
  const info = { ...(await (await fetch(at('v1/info'))).json()), backend: 'cluster' };
  await page.route('**/info', (route) => route.fulfill({ json: info }));
  await page.route('**/stats', (route) => route.fulfill({ json: stats }));
  await page.getByRole('link', { name: 'Tasks' }).click();
  await expect
    .poll(() => cellsOf(page))
    .toEqual([
      ['0', 'Running', '0', '0', 'worker-a', '1,200', ''],
      ['1', 'Error', '0', '1', 'Unassigned', '34', 'no broker'],
    ]);
  await expectText(figure(page, 'Lag')).toBe('1,234 offsets');
  expect(await page.getByRole('button', { name: 'Stop' }).count()).toBe(0);
  await page.goto(at('#/orca/tables/trades'));
  await expect
    .poll(() => page.locator('.stats dt').allTextContents())
    .toEqual(['Rate', 'Offsets appended', 'Offsets kept']);
});

test('a hundred nodes open at a readable size, do not overlap, and can be found, dragged and fitted', async ({
  page,
  start,
}) => {
  const { orca, at } = await start();
  const graph = orca.createStreamGraph('wide');
  const trades = graph.source('trades', TRADE);
  for (let i = 0; i < 33; i++) {
    trades
      .map((batch) => batch)
      .reactiveStateEngine({ keyColumn: 'sym', metrics: { mean: `mavg(price, ${i + 2})` } })
      .sink(`mean${i}`);
  }
  await graph.submit();
  await page.goto(at('#/orca/graphs/wide'));
  await expect.poll(() => nodesInView(page)).toContain('trades, table');

  const boxes = await page.locator('.node').evaluateAll((all) => all.map((n) => n.getBoundingClientRect().toJSON()));
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  expect(boxes).toHaveLength(100);
  expect(boxes.filter((a) => boxes.some((b) => a !== b && overlap(a, b)))).toEqual([]);
  expect(boxes[0].height).toBeGreaterThan(40);

  expect(await nodesInView(page)).not.toContain('mean32, table');
  await page.getByLabel('Find a node').fill('mean32');
  await page.keyboard.press('Enter');
  await expectFocus(page).toBe('mean32, table');
  const before = await node(page, 'mean32').boundingBox();
  expect(await nodesInView(page)).toContain('mean32, table');

  await page.mouse.move(before.x + 10, before.y + 10);
  await page.mouse.down();
  await page.mouse.move(before.x - 40, before.y - 20);
  await page.mouse.up();
  expect((await node(page, 'mean32').boundingBox()).x).toBeCloseTo(before.x - 50, 0);
  expect(page.url()).not.toContain('node=');

  await page.getByRole('button', { name: 'Fit the graph' }).click();
  expect(await nodesInView(page)).toHaveLength(100);
});
