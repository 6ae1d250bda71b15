/** Every test gets a real server and a real page. It fails if the page logs an error or asks any other host. */
/* eslint-disable no-empty-pattern -- a fixture must name what it needs, even if that is nothing */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import axe from 'axe-core';
import { openRuntime } from 'orcastream';
import { serve } from 'orcastream/server';
import { chromium } from 'playwright-core';
import { test as base, expect, inject } from 'vitest';

/** Chromium itself logs every request that fails, whatever the page makes of it. */
export const FAILED_REQUEST = /^Failed to load resource/;

/** The console must work under any path, so the tests put it under one. */
export const PREFIX = '/ops/stream';

export const test = base.extend({
  browser: [
    async ({}, use) => {
      const browser = await chromium.launch({ executablePath: inject('chromium') });
      await use(browser);
      await browser.close();
    },
    { scope: 'worker' },
  ],

  /** Functions to call after the test, last first. */
  cleanups: ({}, use) => use([]),

  /** Starts a runtime with the catalog `orca`, and a server for it. */
  start: async ({ cleanups }, use) => {
    await use(async ({ isDurable = false, ...options } = {}) => {
      const dir = isDurable ? mkdtempSync(join(tmpdir(), 'orcastream-browser-')) : undefined;
      if (dir) cleanups.push(() => rmSync(dir, { recursive: true }));
      const runtime = await openRuntime({ dir });
      cleanups.push(() => runtime.close());
      const server = await serve(runtime, { port: 0, prefix: PREFIX, ...options });
      cleanups.push(() => server.close());
      return { runtime, server, orca: await runtime.createCatalog('orca'), at: (hash) => `${server.url}/${hash}` };
    });
  },

  /** Patterns of what the page may log. */
  mayLog: ({}, use) => use([]),

  page: async ({ browser, mayLog, cleanups }, use) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, reducedMotion: 'reduce' });
    const page = await context.newPage();
    const log = [];
    page.on('console', (message) => log.push(message.text()));
    page.on('pageerror', (error) => log.push(error.stack));
    page.on('dialog', (dialog) => log.push(`dialog: ${dialog.message()}`));
    page.on('request', (request) => new URL(request.url()).hostname === '127.0.0.1' || log.push(request.url()));
    await use(page);
    await context.close();
    // Only now, or the page would see its server go.
    for (const cleanup of cleanups.reverse()) await cleanup();
    expect(log.filter((line) => !mayLog.some((pattern) => pattern.test(line)))).toEqual([]);
  },
});

/** Waits until the text of what the locator finds, with its spaces made single, passes the matcher. */
export const expectText = (locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' ').trim());

export const expectFocus = (page) =>
  expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent.trim()));

/** A figure of the page, or of a part of it, by its label. */
export const figure = (within, label) => within.locator(`.stat:has(dt:text-is("${label}")) dd`).first();

export const node = (page, name) => page.getByRole('group', { name: 'Topology' }).getByRole('link', { name });

/** The cells of a table's body, row by row. */
export const cellsOf = (table) =>
  table.locator('tbody tr').evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** Runs axe-core's checks, contrast among them, in both themes. */
export async function expectAccessible(page) {
  await page.evaluate(axe.source);
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
    const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ['violations'] }));
    expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme} ${id}: ${html}`))).toEqual([]);
  }
}

export const TRADE = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' };

/** trades -> "minutes" -> bars */
export async function submitBars(catalog) {
  const graph = catalog.createStreamGraph('minuteBars');
  const trades = graph.source('trades', TRADE);
  const metrics = { vwap: 'wavg(price, qty)', volume: 'sum(qty)' };
  trades
    .timeSeriesEngine({ windowSize: 60_000, step: 60_000, timeColumn: 'time', keyColumn: 'sym', metrics })
    .setEngineName('minutes')
    .sink('bars');
  await graph.submit();
  return { graph, trades };
}

/** One a minute from `first` on, of A and B in turn. A's price is its minute, and B's the negative of it. */
export const tradesFrom = (first, count) =>
  Array.from({ length: count }, (_, i) => first + i).map((minute) => ({
    time: minute * 60_000,
    sym: minute % 2 ? 'B' : 'A',
    price: minute % 2 ? -minute : minute,
    qty: 1,
  }));

/** Calls `append` again and again until the test ends. */
export function keepCalling(cleanups, append) {
  let round = 0;
  const timer = setInterval(() => append(round++), 50);
  cleanups.push(() => clearInterval(timer));
}
