import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { expectText, figure, node, test } from './fixtures.js';

test('the flights example prints an address at which they flow, and leaves nothing behind', async ({
  page,
  cleanups,
}) => {
  const temporary = mkdtempSync(join(tmpdir(), 'orcastream-example-'));
  cleanups.push(() => rmSync(temporary, { recursive: true }));
  const command = ['--import', 'tsx', 'examples/flights/main.ts', '--console', '--port', '0'];
  const child = spawn(process.execPath, command, { env: { ...process.env, TMPDIR: temporary }, stdio: [0, 'pipe', 2] });
  cleanups.push(() => child.kill('SIGKILL'));
  const [line] = await once(createInterface(child.stdout), 'line');

  await page.goto(/http\S+/.exec(line)[0]);
  await expectText(figure(page, 'Input')).toMatch(/^[1-9]/);
  await node(page, 'Anomaly detection').click();
  await expectText(page.getByLabel('Formulas')).toContain('a flight over 12 hours late delay > 12 * 60');
  await node(page, 'Sparse reactive state').click();
  await expectText(page.getByLabel('Formulas')).toContain('ORD · mean delay of the last 100 mavg(delay, 100)');

  await page.goto('about:blank');
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(readdirSync(temporary).filter((name) => name.startsWith('orcastream'))).toEqual([]);
});
